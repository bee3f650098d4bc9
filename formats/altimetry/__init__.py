"""Altimetry products, a family to a file, and what they share."""

from .products.ers import ERS_REAPER
from .products.jason import HY_2, JASON_GDR_E, JASON_GDR_F, TOPEX_GDR_F
from .products.sentinel3 import CRYOSAT_OCEAN, ENVISAT, SENTINEL_3
from .rads import RADS

PRODUCTS = (
    JASON_GDR_E,
    JASON_GDR_F,
    SENTINEL_3,
    RADS,
    CRYOSAT_OCEAN,
    ENVISAT,
    ERS_REAPER,
    HY_2,
    TOPEX_GDR_F,
)
"""The known layouts of level-2 files. `agency.product_of` chooses among them."""
