"""Rasters to grids and back."""
