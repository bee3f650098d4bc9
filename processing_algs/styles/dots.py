"""Points drawn as dots in classes, and thinned on the screen where there are very many."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qgis import core as qgis

from ...core.frame import Frame
from ...core.messages import tr
from .looks import Style, number_texts
from .plain_text import column, legend_text

_FAR = 1e30
"""Beyond any value, so a class of its own for flagged points."""
_CROSS = {"name": "cross2", "outline_color": "#d7301f", "size": "1.8"}
_MOST_DRAWN = 100_000
_PRIMES = np.array([3, 5, 7, 11, 13, 17, 23, 31, 43, 61, 89, 127, 181, 251, 359, 509, 727, 1021])
"""A prime step does not fall in with the rows of a swath."""
_SCREEN_M = 0.25


class Crowd(NamedTuple):
    """How many points there are, how many are flagged, and the side of a square as full as theirs."""

    size: int
    flagged: int = 0
    side_km: float = 0.0

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray, frame: Frame, flagged: int = 0) -> Crowd:
        if len(x) <= _MOST_DRAWN:
            return cls(len(x), flagged)
        some = slice(None, None, 1 + len(x) // 2000)
        spread = np.nanvar(frame.positions(x[some], y[some]), axis=0).sum()
        return cls(len(x), flagged, float(np.sqrt(6 * spread)))


def graduated(
    expression: str,
    breaks: np.ndarray,
    colours: Sequence[str],
    sizes: Sequence[float],
    unit: str,
    crowd: Crowd | None = None,
) -> Style:
    edges = [-_FAR / 4, *breaks.tolist(), _FAR / 4]
    text = number_texts(breaks, breaks[-1] - breaks[0])
    spans = [f"< {text[0]}", *(f"{a} … {b}" for a, b in zip(text, text[1:])), f"> {text[-1]}"]
    labels = [legend_text(f"{span} {unit}") for span in spans]
    markers = list(map(_dot, colours, sizes))
    if crowd and crowd.size > _MOST_DRAWN:
        tests = [
            f"{expression} > {a!r} AND {expression} <= {b!r}" for a, b in zip(edges, edges[1:])
        ]
        return _thinned(list(zip(tests, markers, labels)), crowd)
    classes = list(zip(edges, edges[1:], markers, labels))
    if crowd and crowd.flagged:
        expression = f'if("flag" = 0, {expression}, {_FAR})'
        classes.append((_FAR / 2, 2 * _FAR, _CROSS, tr("Flagged")))

    def style(layer: qgis.QgsVectorLayer) -> None:
        ranges = [qgis.QgsRendererRange(a, b, _symbol(m), label) for a, b, m, label in classes]
        layer.setRenderer(qgis.QgsGraduatedSymbolRenderer(expression, ranges))

    return style


def categorized(field: str, names: Sequence[str], colours: Sequence[str], crowd: Crowd) -> Style:
    markers = [_dot(colours[index % len(colours)], 0.9) for index in range(len(names))]
    labels = list(map(legend_text, names))
    if crowd.size > _MOST_DRAWN:
        tests = [f"{column(field)} = {qgis.QgsExpression.quotedString(name)}" for name in names]
        return _thinned(list(zip(tests, markers, labels)), crowd._replace(flagged=0))

    def style(layer: qgis.QgsVectorLayer) -> None:
        kinds = list(map(qgis.QgsRendererCategory, names, map(_symbol, markers), labels))
        layer.setRenderer(qgis.QgsCategorizedSymbolRenderer(field, kinds))

    return style


def _dot(colour: str, size: float) -> dict[str, str]:
    return {"color": colour, "size": str(size), "outline_style": "no"}


def _symbol(marker: dict[str, str]) -> qgis.QgsMarkerSymbol:
    return qgis.QgsMarkerSymbol.createSimple(marker)


def _thinned(classes: list[tuple[str, dict[str, str], str]], crowd: Crowd) -> Style:
    """One point in several from afar, and all of them close to.

    Reading the points is what takes the time, so every filter is one that QGIS can hand to the
    GeoPackage as SQL: no functions and no variables.
    """
    step = _PRIMES[
        min(int(np.searchsorted(_PRIMES, 2 * crowd.size / _MOST_DRAWN)), len(_PRIMES) - 1)
    ]
    scale = float(f"{1000 * crowd.side_km * (_MOST_DRAWN / crowd.size) ** 0.5 / _SCREEN_M:.1g}")
    if crowd.flagged:
        classes = [(f'"flag" = 0 AND {test}', *rest) for test, *rest in classes]  # type: ignore[misc]
        classes.append(('"flag" != 0', _CROSS, tr("Flagged")))
    rare = ' OR "flag" != 0' * (0 < crowd.flagged <= _MOST_DRAWN / 10)

    def style(layer: qgis.QgsVectorLayer) -> None:
        rule = qgis.QgsRuleBasedRenderer.Rule
        keyed = any(each.name() == "fid" and each.isNumeric() for each in layer.fields())
        sample = ('"fid"' if keyed else "$id") + f" % {step} = 0{rare}"
        far = rule(None, 0, 0, sample, tr("Zoomed out: 1 point in {step}").format(step=step))
        near, root = rule(None, 0, 0, "", tr("Zoomed in: every point")), rule(None)
        far.setMaximumScale(scale)
        near.setMinimumScale(scale)
        for group in far, near:
            for test, marker, label in classes:
                group.appendChild(rule(_symbol(marker), 0, 0, test, label))
            root.appendChild(group)
        layer.setRenderer(qgis.QgsRuleBasedRenderer(root))

    return style
