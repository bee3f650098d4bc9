"""Groups of parameters that algorithms share. Each module declares a group and reads it."""
