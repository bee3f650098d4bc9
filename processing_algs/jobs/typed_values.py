"""Parameters that QGIS cannot convert, and would silently take as empty, zero or true."""

from __future__ import annotations

import math
import re
from typing import Any

from ...core.messages import AltigridError, listing, tr
from .inputs import Inputs

_EXTREME = 1e9
_UNBOUNDED = ("RIGIDITY", "SEED")


def require_readable(job: Inputs) -> None:
    for parameter in job.algorithm.parameterDefinitions():
        name = parameter.name()
        if job.given(name) and (advice := _fault(job, parameter, job.value(name))):
            text = tr("{name} is '{text}'.").format(name=name, text=job.value(name))
            raise AltigridError(f"{text} {advice}")


def extreme_numbers(job: Inputs) -> str:
    """A sentence on the parameters that are large or small enough to overflow a calculation."""
    found = []
    for parameter in job.algorithm.parameterDefinitions():
        name = parameter.name()
        size = abs(_number(job.value(name))) if parameter.type() == "number" else 0
        most = _EXTREME**3 if name in _UNBOUNDED else _EXTREME
        if size and math.isfinite(size) and not 1 / _EXTREME < size < most:
            found.append(f"{name} = {_number(job.value(name)):g}")
    text = tr("These values are far outside their usual range: {values}.")
    return text.format(values=listing(found)) if found else ""


def _fault(job: Inputs, parameter: Any, value: Any) -> str:
    kind, name = parameter.type(), parameter.name()
    if kind == "number":
        number = _number(value)
        if not math.isfinite(number):
            return tr("It must be a number: write it with a decimal point, and without a unit.")
        if parameter.dataType() == type(parameter).Type.Integer and not (
            number.is_integer() and abs(number) < 2**31
        ):
            return tr("It must be a whole number, of at most nine digits.")
        if not parameter.minimum() <= number <= parameter.maximum():
            low = number < parameter.minimum()
            text = (
                tr("It must be at least {limit:g}.") if low else tr("It must be at most {limit:g}.")
            )
            return text.format(limit=parameter.minimum() if low else parameter.maximum())
    elif kind in ("enum", "band"):
        values = (
            value
            if isinstance(value, list)
            else str(int(value) if isinstance(value, int) else value).split(",")
        )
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


def _number(value: Any) -> float:
    try:
        return math.nan if isinstance(value, str) and "_" in value else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
