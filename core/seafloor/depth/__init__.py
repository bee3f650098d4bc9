"""The depth of a region from gravity and soundings. `prediction.py` calls each stage in turn."""
