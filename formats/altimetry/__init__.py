"""Altimetry products, a family to a file, and what they share."""

from .jason import JASON_GDR_E, JASON_GDR_F
from .rads import RADS
from .sentinel3 import SENTINEL_3

PRODUCTS = (JASON_GDR_E, JASON_GDR_F, SENTINEL_3, RADS)
"""A netCDF file is read as the first of these whose 1 Hz variables it has."""
