"""Refuses absurd numbers, and values that QGIS would silently take as empty, zero or true."""

from __future__ import annotations

import math
import re
from typing import Any

from ...core.messages import AltigridError, tr
from .inputs import Inputs

_SMALLEST, _LARGEST = 1e-12, 1e12
"""The range of a number's size, unless it is zero. Chosen by hand, far beyond any real use: much
further out, squares and cell counts overflow."""
_LARGEST_RIGIDITY = 1e30
"""N m. A plate 100 km thick has about 1e25."""


def require_valid_values(job: Inputs) -> None:
    for parameter in job.algorithm.parameterDefinitions():
        name = parameter.name()
        if job.given(name) and (advice := _fault(job, parameter, job.value(name))):
            text = tr("{name} is '{text}'.").format(name=name, text=job.value(name))
            raise AltigridError(f"{text} {advice}")


def _fault(job: Inputs, parameter: Any, value: Any) -> str:
    """A sentence on what the value must be; empty if it is valid."""
    kind, name = parameter.type(), parameter.name()
    if kind == "number":
        return _number_fault(parameter, _number(value))
    if kind in ("enum", "band"):
        text = str(int(value) if isinstance(value, int) else value)  # an IntEnum prints its name
        values = value if isinstance(value, list) else text.split(",")
        last = len(parameter.options()) - 1 if kind == "enum" else 2**31
        if not all(_number(each).is_integer() and 0 <= _number(each) <= last for each in values):
            return tr("It must be the number of one of the choices.")
    elif kind == "boolean" and isinstance(value, str):
        if value.lower() not in ("true", "false", "1", "0", "yes"):
            return tr("It must be true or false.")
    elif kind == "crs" and job.frame(name) is None and isinstance(value, str):
        return tr("It is no known CRS. Give one such as EPSG:3031.")
    elif kind == "extent" and isinstance(value, str):
        code = re.search(r"\[(.+)\]\s*$", value)
        if job.get("Extent", name).isNull() or (code and not job.get("ExtentCrs", name).isValid()):
            return tr(
                "Give west, east, south and north with decimal points, and any CRS as [EPSG:4326]."
            )
    return ""


def _number_fault(parameter: Any, number: float) -> str:
    if not math.isfinite(number):
        return tr("It must be a number: write it with a decimal point, and without a unit.")
    whole = parameter.dataType() == type(parameter).Type.Integer
    if whole and not (number.is_integer() and abs(number) < 2**31):
        return tr("It must be a whole number, of at most nine digits.")
    if number < parameter.minimum():
        return tr("It must be at least {limit:g}.").format(limit=parameter.minimum())
    if number > parameter.maximum():
        return tr("It must be at most {limit:g}.").format(limit=parameter.maximum())
    largest = _LARGEST_RIGIDITY if parameter.name() == "RIGIDITY" else _LARGEST
    if number and not _SMALLEST <= abs(number) <= largest:
        text = tr("Its size must be from {smallest:g} to {largest:g}. Check its unit.")
        return text.format(smallest=_SMALLEST, largest=largest)
    return ""


def _number(value: Any) -> float:
    try:
        return math.nan if isinstance(value, str) and "_" in value else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
