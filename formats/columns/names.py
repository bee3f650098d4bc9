"""Which column holds what, from its name. Data frames follow the same rules, so core has them."""

from ...core.column_names import (
    SYNONYMS,
    bare_name,
    find_column,
    metres_per_unit,
    unit_in,
    words_in,
)

__all__ = ["SYNONYMS", "bare_name", "find_column", "metres_per_unit", "unit_in", "words_in"]
