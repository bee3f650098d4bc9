"""The header of the point files of ICGEM's calculation service, which numbers the columns."""

from __future__ import annotations

import re

_LONGEST_HEADER = 200  # lines; the service writes under 60
_COLUMN = re.compile(r"\s*(\d{1,2})\s+([A-Za-z]\S*)[^\[]*(?:\[([^\]]*)\])?")


def with_plain_header(lines: list[str]) -> list[str]:
    """The lines with a row of names in place of ICGEM's header. Any others come back as they are."""
    top = [" ".join(line.lower().split()) for line in lines[:_LONGEST_HEADER]]
    start, end = (
        next((at for at, line in enumerate(top) if line.startswith(words)), None)
        for words in ("description of columns", "end_of_head")
    )
    if start is None or end is None:
        return lines
    units = {each[2]: each[3] for each in map(_COLUMN.match, lines[start:end]) if each}
    names = [f"{name} ({unit})" if unit else name for name, unit in units.items()]
    if any(name.startswith(("gravity_anomaly", "gravity_disturbance")) for name in names):
        # ICGEM's `gravity` is the whole of it, and must not be preferred to these.
        names = [re.sub("^gravity ", "absolute_gravity ", name) for name in names]
    return ["  ".join(names), *lines[end + 1 :]]
