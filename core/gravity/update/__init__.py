"""What tracks add to a reference field that is already good, and the dynamic topography beside it."""
