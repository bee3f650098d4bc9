"""Passes that repeat one ground track, stacked to mean profiles."""
