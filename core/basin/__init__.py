"""Regions too large for memory: points on disk, one adjustment, and overlapping tiles."""
