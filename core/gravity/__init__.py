"""From sea-surface heights to gravity: reference fields, transforms, and the errors of a map."""
