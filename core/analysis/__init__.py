"""Finished grids compared with measurements, shaded, and cut into sections."""
