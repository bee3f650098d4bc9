"""Single seamounts: `detection.py` finds them, and `inversion.py` models one."""
