"""The seafloor from gravity. Start at `depth/prediction.py` or `seamounts/inversion.py`.

Depths are positive down, and elevations (bathymetry) negative below sea level, both in metres.
"""
