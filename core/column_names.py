"""Which column holds what, from its name in any case, and the unit that the name may carry."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

from .messages import AltigridError, listing, tr
from .units import unit_named

SYNONYMS = {
    "lon": "lon longitude long glon lng londeg",
    "lat": "lat latitude glat latdeg",
    "height": "height ssh seasurfaceheight seasurfaceheightabovereferenceellipsoid h z "
    "elevation elev geoid ssha sla sealevelanomaly depth value",
    "gravity": "gravity faa freeair freeairanomaly gravityanomaly anomaly grav mgal",
    "magnetic": "magnetic mag magneticanomaly totalfieldanomaly",
    "depth": "depth sounding bathymetry bathy elevation elev topo z height",
    "track": "track trackid pass passnumber passnr passid passno tracknumber trackno arc line lineid "
    "linenumber lineno orbit profile segment",
    "time": "time datetime timestamp utc timeutc t epoch timesec seconds sec secs date",
    "date": "date day datum",
    "mission": "mission satellite sat altimeter",
    "cycle": "cycle cyclenumber cycleno",
    "sigma": "sigma",
    "flag": "flag",
}
_UNIT = re.compile(
    r"\s*[(\[](.*)[)\]]\s*$|[ _/](mm|cm|km|m|ft|deg|s|nt|[muµ]gal|feet|fathoms?|met(?:er|re)s)$",
    re.IGNORECASE,
)


def find_column(names: Iterable[str], role: str) -> str | None:
    """The name that best fits a role in `SYNONYMS`: the earlier the synonym, the better."""
    bare: dict[str, str] = {}
    for name in sorted(names, key=lambda name: (name != role, len(name))):
        bare.setdefault(re.sub(r"[\W_]+", "", _UNIT.sub("", name).lower()), name)
    return next((bare[word] for word in SYNONYMS[role].split() if word in bare), None)


def unit_in(name: str) -> str:
    """The unit in a name such as `SSH (mm)` or `ssh_mm`, in lower case; empty if there is none."""
    match = _UNIT.search(name)
    return (match.group(1) or match.group(2) or "").strip().lower() if match else ""


def metres_per_unit(name: str) -> float:
    """The size of the unit in a name, in m or another base unit; 1 if it has none that is known."""
    unit = unit_named(unit_in(name))
    return 1.0 if unit is None else unit.size


def named_column(columns: Mapping[str, object], given: str, parameter: str) -> str:
    """The column that a parameter names, in any case."""
    name = given if given in columns else {n.lower(): n for n in columns}.get(given.lower())
    if name is None:
        raise AltigridError(
            tr("{parameter} is '{name}', but its fields are {fields}.").format(
                parameter=parameter, name=given, fields=listing(columns, 30)
            )
        )
    return name
