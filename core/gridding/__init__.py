"""Tracks to grids. `recipe.py` has the interface that every gridder follows."""
