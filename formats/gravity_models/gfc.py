"""Gravity models in ICGEM's .gfc format."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...core.earth.harmonics import MAX_DEGREE
from ...core.earth.models import HarmonicModel
from ...core.messages import AltigridError, tr
from ...core.progress import Progress, advance
from ..files.archives import only_member
from ..files.paths import existing_file
from ..files.text import best_decoding

# Rules of thumb. Beyond degree 0, the Earth's largest coefficient is C20, at -4.8e-4.
_LARGEST_COEFFICIENT = 1e-2
# EGM2008 has degree 2190 but order 2159. Any model of such a degree may lack this many orders.
_HIGH_DEGREE, _MOST_MISSING_ORDERS = 2000, 40
_STATIC, _VARYING = ("gfc", "gfct"), ("trnd", "dot", "acos", "asin")


class _Damage(Exception):
    """What is wrong with the line that was read last."""


def read_gfc(
    path: str | Path, max_degree: int | None = None, progress: Progress = None
) -> HarmonicModel:
    """Read a gravity model in ICGEM's .gfc format. Time-variable terms are left out.

    Args:
        path: The file, or a zip, gzip or tar file that holds it.
        max_degree: The highest degree to read; by default the file's, and never above 2190.
        progress: Gets the fraction done, 0 to 1, and returns True to cancel.

    Returns:
        The model, less the WGS84 ellipsoid.
    """
    with only_member(existing_file(path), ".gfc") as file:
        return _read_model(file, max_degree, progress)


def _read_model(path: Path, max_degree: int | None, progress: Progress) -> HarmonicModel:
    number = 0
    with path.open("rb") as file:
        encoding = best_decoding(file.read(4096)).encoding

    def lines() -> Iterator[tuple[list[str], bool]]:
        nonlocal number
        with path.open(encoding=encoding, errors="replace") as file:
            for number, line in enumerate(file, 1):  # noqa: B007, the error message reads it
                if words := line.lstrip("\ufeff").lower().split():
                    yield words, line.endswith("\n")

    try:
        rows = lines()
        name, gm, radius, declared = _header(rows)
        degree = min(declared, max_degree or MAX_DEGREE, MAX_DEGREE)
        stokes = _coefficients(rows, declared, degree, progress)
    except _Damage as damage:
        message = tr("MODEL_FILE '{name}' is damaged at line {line}: {why}. Download it again.")
        raise AltigridError(message.format(name=path.name, line=number, why=damage)) from None
    return HarmonicModel.from_potential(name or path.stem, stokes, gm, radius)


def _number(word: str) -> float:
    try:
        value = float(word.replace("d", "e"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise _Damage(tr("'{word}' is not a number").format(word=word[:30]))
    return value


def _header(rows: Iterator[tuple[list[str], bool]]) -> tuple[str, float, float, int]:
    """The model's name, GM (m³/s²), radius (m) and highest degree."""
    keys = {}
    for words, _ in rows:
        if words[0].startswith("end_of_head"):
            break
        if len(words) > 1:
            key = "gravity_constant" if words[0].endswith("gravity_constant") else words[0]
            keys[key] = words[1]
    else:
        raise _Damage(tr("there is no end_of_head, so this is no ICGEM file"))
    needed = ("gravity_constant", "radius", "max_degree")
    if absent := [key for key in needed if key not in keys]:
        raise _Damage(tr("the header lacks {key}").format(key=absent[0]))
    gm, radius, degree = (_number(keys[key]) for key in needed)
    if not (3.9e14 < gm < 4.1e14 and 6.3e6 < radius < 6.4e6 and degree >= 2):
        raise _Damage(tr("the header's constants are not the Earth's"))
    if keys.get("norm", "fully_normalized") != "fully_normalized":
        raise _Damage(tr("the coefficients are not fully normalised"))
    return keys.get("modelname", "").upper(), gm, radius, int(degree)


def _coefficients(
    rows: Iterator[tuple[list[str], bool]], declared: int, degree: int, progress: Progress
) -> np.ndarray:
    """C and S by degree and order. Each of `rows` has its words, and whether the line ended."""
    stokes = np.full((2, degree + 1, degree + 1), np.nan)
    width = 0
    for count, (words, ended) in enumerate(rows):
        if words[0] in _VARYING or words[0][0] == "#":
            continue
        if words[0] not in _STATIC or len(words) < (5 if ended else max(width, 5)):
            raise _Damage(tr("a row must be gfc, degree, order, C and S"))
        n, m, c, s = map(_number, words[1:5])
        if not (0 <= m <= n <= declared and n.is_integer() and m.is_integer()):
            raise _Damage(tr("degree {n:g} and order {m:g} are out of range").format(n=n, m=m))
        if n and max(abs(c), abs(s)) > _LARGEST_COEFFICIENT:
            raise _Damage(tr("a coefficient is far too large"))
        if n <= degree:
            stokes[:, int(n), int(m)] = c, s
        width = len(words)
        if count % 50_000 == 0:
            advance(progress, 2 * count / (declared + 1) ** 2)
    missing = np.tril(np.isnan(stokes[0]))
    missing[:2] = False
    # Models from ellipsoidal harmonics, such as EGM2008, stop at a lower order than degree.
    last_order = int(np.flatnonzero(~np.isnan(stokes[0, -1])).max(initial=0))
    if degree > _HIGH_DEGREE and last_order >= degree - _MOST_MISSING_ORDERS:
        missing[:, last_order + 1 :] = False
    if missing.any():
        n, m = np.argwhere(missing)[0]
        raise _Damage(tr("it ends without degree {n}, order {m}").format(n=n, m=m))
    return np.nan_to_num(stokes)
