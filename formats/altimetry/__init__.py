"""Altimetry products, a family to a file, and what they share."""
