"""The layout of *Print a map*: the map sheet's projection, its layers, and its page."""
