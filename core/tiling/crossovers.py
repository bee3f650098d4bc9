"""One network of crossovers for a whole stored survey, found tile by tile."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..progress import Progress, advance, portion
from ..tracks.crossovers.adjustment import Network
from ..tracks.crossovers.search import Crossovers, Leg, expected_crossovers
from ..tracks.passes import Passes
from ..tracks.tracks import Tracks
from .plan import Plan
from .runners import Runner
from .tiles import Tile
from .zones import Chart

_MOST_CROSSOVERS = 2_000_000
_MOST_SOUGHT, _HAND = 1_000_000, 500
_FEWEST_A_VISIT = 4
"""However large the survey, a pass keeps about this many crossovers in each tile."""


def tiled_network(
    parts: Iterable[tuple[Tracks, np.ndarray]],
    plan: Plan,
    passes: Passes,
    visits: int,
    runner: Runner,
    max_gap_km: float | None,
    progress: Progress,
) -> Network | None:
    """`parts` has each tile's tracks and their terms. `visits` counts the passes of all the tiles."""
    quota = max(_MOST_CROSSOVERS / max(visits, 1), _FEWEST_A_VISIT)
    jobs = (
        (number, partial(_search, tracks, terms, chart, tile, quota, max_gap_km))
        for number, ((chart, tile), (tracks, terms)) in enumerate(zip(plan.tiles, parts))
        if len(tracks) > 3
    )
    found: dict[int, Network | None] = {}
    count = len(plan.tiles)
    found.update(runner.run(jobs, lambda: advance(progress, len(found) / count)))
    whole = _joined([found[number] for number in sorted(found)])
    return replace(whole, crossovers=replace(whole.crossovers, passes=passes)) if whole else None


def _joined(parts: list[Network | None]) -> Network | None:
    if not (networks := [each for each in parts if each and each.found]):
        return None
    whole = _columnwise(partial(np.concatenate, axis=-1), networks)
    noise = float(np.median([each.noise for each in networks]))
    return replace(whole, noise=noise, found=sum(each.found for each in networks))


def _search(
    tracks: Tracks,
    terms: np.ndarray,
    chart: Chart,
    tile: Tile,
    quota: float,
    max_gap_km: float | None,
    progress: Progress,
) -> Network | None:
    """The crossovers on a tile's own cells, thinned at random to about `quota` a pass.

    Near a pole every pass crosses every other. So where there are very many, they are dealt into
    hands, and only those in one hand are tried together.
    """
    hands = min(int(expected_crossovers(tracks) / _MOST_SOUGHT), len(tracks.passes) // _HAND) + 1
    hand, found = np.random.default_rng(0).integers(0, hands, len(tracks.passes)), []
    for number in range(hands):
        own = hand[tracks.pass_index] == number
        stage = portion(progress, number / hands, (number + 1) / hands)
        if own.sum() > 3:
            found.append(
                _thinned(tracks.take(own), terms[:, own], chart, tile, quota, max_gap_km, stage)
            )
    whole = _joined([*found])
    return replace(whole, found=whole.found * hands) if whole else None


def _thinned(
    tracks: Tracks,
    terms: np.ndarray,
    chart: Chart,
    tile: Tile,
    quota: float,
    max_gap_km: float | None,
    progress: Progress,
) -> Network:
    network = Network.of(tracks, terms, max_gap_km, progress=progress)
    found = network.crossovers
    inside, passes = (
        chart.owns(tile, found.x, found.y),
        np.array([found.a.pass_index, found.b.pass_index]),
    )
    crossings = np.bincount(passes[:, inside].ravel(), minlength=len(tracks.passes))
    chance = np.random.default_rng(0).random(len(found))
    keep = inside & (chance * crossings[passes].min(axis=0) < 2 * quota)
    x, y = chart.projection(found.x, found.y) if chart.projection else (found.x, found.y)
    a, b = (
        replace(leg, pass_index=tracks.passes.track[leg.pass_index]) for leg in (found.a, found.b)
    )
    network = replace(
        network, crossovers=replace(found, x=x, y=y, a=a, b=b), found=int(inside.sum())
    )
    return _columnwise(lambda columns: columns[0][..., keep], [network])


def _columnwise(combine: Callable[[list[np.ndarray]], np.ndarray], parts: list[Any]) -> Any:
    """One network from some, with each of their arrays combined and all else from the first."""
    first = parts[0]
    if not isinstance(first, (Network, Crossovers, Leg)):
        return combine(parts) if isinstance(first, np.ndarray) else first
    columns = {name: [getattr(part, name) for part in parts] for name in vars(first)}
    return replace(first, **{name: _columnwise(combine, each) for name, each in columns.items()})
