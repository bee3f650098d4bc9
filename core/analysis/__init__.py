"""Finished grids compared with measurements, and cut into sections."""
