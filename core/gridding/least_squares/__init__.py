"""Least-squares gridding with a roughness penalty."""
