"""Temporary: deleted when the importers have moved to the three modules below."""

# ruff: noqa: F401
from .conversion import Conversion, geoid_to_gravity
from .height_checks import height_warnings, held_reference, not_held, track_warnings, tracks_hold
from .remove_restore import reference_grid, remove_reference, restore_reference
