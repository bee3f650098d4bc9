"""Which column holds what, from its name. Data frames follow the same rules, so core has them."""

from ...core.column_names import SYNONYMS, find_column, metres_per_unit, unit_in

__all__ = ["SYNONYMS", "find_column", "metres_per_unit", "unit_in"]
