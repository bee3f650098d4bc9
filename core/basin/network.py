"""One network of crossovers for a whole stored survey, found tile by tile."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..grid import GridGeometry
from ..progress import Progress, advance
from ..tracks.adjustment import Network
from ..tracks.crossovers import Crossovers, Leg
from ..tracks.passes import Passes
from ..tracks.tracks import Tracks
from .plan import Plan
from .runners import Runner

_MOST_CROSSOVERS = 2_000_000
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
        (number, partial(_search, tracks, terms, tile.owned(plan.geometry), quota, max_gap_km))
        for number, (tile, (tracks, terms)) in enumerate(zip(plan.tiles, parts))
        if len(tracks) > 3
    )
    found: dict[int, Network] = {}
    found.update(runner.run(jobs, lambda: advance(progress, len(found) / len(plan.tiles))))
    if not (networks := [found[number] for number in sorted(found) if found[number].found]):
        return None
    whole = _columnwise(partial(np.concatenate, axis=-1), networks)
    noise = float(np.median([each.noise for each in networks]))
    total = sum(each.found for each in networks)
    return replace(
        whole, crossovers=replace(whole.crossovers, passes=passes), noise=noise, found=total
    )


def _search(
    tracks: Tracks,
    terms: np.ndarray,
    own: GridGeometry,
    quota: float,
    max_gap_km: float | None,
    progress: Progress,
) -> Network:
    """The crossovers on a tile's own cells, thinned at random to about `quota` a pass."""
    network = Network.of(tracks, terms, max_gap_km, progress=progress)
    found = network.crossovers
    inside, passes = (
        own.contains(found.x, found.y),
        np.array([found.a.pass_index, found.b.pass_index]),
    )
    crossings = np.bincount(passes[:, inside].ravel(), minlength=len(tracks.passes))
    chance = np.random.default_rng(0).random(len(found))
    keep = inside & (chance * crossings[passes].min(axis=0) < 2 * quota)
    a, b = (
        replace(leg, pass_index=tracks.passes.track[leg.pass_index]) for leg in (found.a, found.b)
    )
    network = replace(network, crossovers=replace(found, a=a, b=b), found=int(inside.sum()))
    return _columnwise(lambda columns: columns[0][..., keep], [network])


def _columnwise(combine: Callable[[list[np.ndarray]], np.ndarray], parts: list[Any]) -> Any:
    """One network from some, with each of their arrays combined and all else from the first."""
    first = parts[0]
    if not isinstance(first, (Network, Crossovers, Leg)):
        return combine(parts) if isinstance(first, np.ndarray) else first
    columns = {name: [getattr(part, name) for part in parts] for name in vars(first)}
    return replace(first, **{name: _columnwise(combine, each) for name, each in columns.items()})
