"""Units as files and people spell them, and their conversion to each quantity's base unit."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from .messages import AltigridError, tr


class Unit(NamedTuple):
    """A unit that equals `size` times its `base` unit: m, mGal, Eötvös, µrad or nT."""

    base: str
    size: float = 1.0


_METRE = "m|met(er|re|ro)s?|metern|metri|mtrs?"
_PER_SECOND_SQUARED = r"(/s(ec|econd)?2|s(ec)?-2|/s/s|persecond(2|squared))"
_PREFIXABLE = {
    _METRE: Unit("m"),
    "gal(ileo)?s?": Unit("mGal", 1e3),
    f"({_METRE}){_PER_SECOND_SQUARED}": Unit("mGal", 1e5),
    "rad(ian)?s?": Unit("µrad", 1e6),
}
_PREFIXES = {
    "": 1.0,
    "k|kilo": 1e3,
    "d|deci": 0.1,
    "c|[cz]enti": 0.01,
    "m|mill?i": 1e-3,
    "u|\u03bc|mu|micro": 1e-6,
    "n|nano": 1e-9,
}
_PLAIN = {
    "(international)?(ft|feet|foot)|pieds?|pies|fuss": Unit("m", 0.3048),
    "us-?(survey)?(ft|feet|foot)|(ft|feet|foot)-?us": Unit("m", 1200 / 3937),
    "fathoms?|fm|fms|faths?|fthms?|ftms?|brasses?|brazas?|faden": Unit("m", 1.8288),
    "inch(es)?": Unit("m", 0.0254),
    "yards?|yds?": Unit("m", 0.9144),
    "m[ab]sl|\u043c": Unit("m"),
    "gu|gravityunits?": Unit("mGal", 0.1),
    "e|eu|eo|eotvoe?s|eoetvoes": Unit("Eötvös"),
    r"1?/s2|s-2": Unit("Eötvös", 1e9),
    "arc-?sec(ond)?s?": Unit("µrad", 4.84813681109536),
    "nt|nano-?teslas?|gammas?": Unit("nT"),
    "(u|\u03bc)t|micro-?teslas?": Unit("nT", 1e3),
    "teslas?": Unit("nT", 1e9),
}
# A leading factor, such as "0.1", "1e-5 x" or "10^-5", and then the unit.
_SCALE = re.compile(
    r"(?:10(?:\^|\*\*|(?=-))\(?([-+]?\d+)\)?|(\d*\.?\d+(?:e[-+]?\d+)?))\s*[x*]?\s*(\D.*)"
)


@lru_cache(maxsize=1024)
def unit_named(text: str) -> Unit | None:
    """The unit that a text such as "Centimetres", "m s-2" or "0.1 mGal" names; None if unknown."""
    text = unicodedata.normalize("NFKD", text).casefold().replace("\u2212", "-").strip(" []()")
    scale = 1.0
    if match := _SCALE.fullmatch(text):
        scale, text = float(match[2] or f"1e{match[1]}"), match[3]
    # Drop separators, accents, and the hyphen in a word such as "milli-gal".
    text = re.sub(r"[\s_.*^·\u0300-\u036f]|(?<=[a-z]{4})-(?=[a-z]{3})", "", text)
    if not 0 < scale < 1e30:
        return None
    for pattern, unit in _PLAIN.items():
        if re.fullmatch(pattern, text):
            return Unit(unit.base, scale * unit.size)
    for prefix, size in _PREFIXES.items():
        for pattern, unit in _PREFIXABLE.items():
            if re.fullmatch(f"({prefix})({pattern})", text):
                return Unit(unit.base, float(f"{scale * size * unit.size:.12g}"))
    return None


def required_unit(text: str, parameter: str) -> Unit:
    """The unit that a user has named, which must be known."""
    if (unit := unit_named(text)) is None:
        raise AltigridError(
            tr(
                "{name} is '{text}', which is no known unit. Write one such as m, cm, ft, mGal, "
                "m/s2, Eotvos or nT."
            ).format(name=parameter, text=text)
        )
    return unit


def conversion_note(text: str, unit: Unit) -> list[str]:
    """A line for the log if the unit needed converting, or else none."""
    note = tr("Converted from '{given}' to {unit}.").format(given=text, unit=unit.base)
    return [note] * (unit.size != 1)
