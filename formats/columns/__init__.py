"""Columns of a table or a layer as numbers, angles, positions and times."""
