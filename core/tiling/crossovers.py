"""The crossovers of a survey on disk, found tile by tile and joined for one adjustment."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..progress import Progress, advance, portion
from ..tracks.crossovers.adjustment import Network
from ..tracks.crossovers.search import Crossovers, Leg, expected_crossovers, leg_passes
from ..tracks.passes import Passes
from ..tracks.tracks import Tracks
from .plan import Plan
from .runners import Runner
from .tiles import Tile
from .zones import Zone

_MOST_CROSSOVERS = 2_000_000
"""More are thinned at random, to bound the adjustment's memory. The limits here are chosen by hand."""
_FEWEST_PER_PASS = 4
"""However large the survey, a pass keeps about this many crossovers in each tile."""
_MOST_PER_SEARCH, _FEWEST_PASSES_PER_SEARCH = 1_000_000, 500
"""A tile with more crossovers is searched in groups of passes, which are no smaller than this."""


def find_crossovers_in_tiles(
    parts: Iterable[tuple[Tracks, np.ndarray]],
    plan: Plan,
    passes: Passes,
    passes_in_tiles: int,
    runner: Runner,
    max_gap_km: float | None,
    progress: Progress,
) -> Network | None:
    """`parts` has each tile's tracks and basis functions. `passes_in_tiles` is a sum over the tiles."""
    quota = max(_MOST_CROSSOVERS / max(passes_in_tiles, 1), _FEWEST_PER_PASS)
    jobs = (
        (number, partial(_TileSearch(zone, tile, quota, max_gap_km).run, tracks, terms))
        for number, ((zone, tile), (tracks, terms)) in enumerate(zip(plan.tiles, parts))
        if len(tracks) > 3
    )
    found: dict[int, Network | None] = {}
    count = len(plan.tiles)
    found.update(runner.run(jobs, lambda: advance(progress, len(found) / count)))
    whole = _join([found[number] for number in sorted(found)])
    return replace(whole, crossovers=replace(whole.crossovers, passes=passes)) if whole else None


def _join(parts: Iterable[Network | None]) -> Network | None:
    if not (networks := [each for each in parts if each and each.found]):
        return None
    whole = _columnwise(partial(np.concatenate, axis=-1), networks)
    noise = float(np.median([each.noise for each in networks]))
    return replace(whole, noise=noise, found=sum(each.found for each in networks))


@dataclass(frozen=True)
class _TileSearch:
    """Finds the crossovers on a tile's own cells, thinned at random to about `quota` a pass."""

    zone: Zone
    tile: Tile
    quota: float
    max_gap_km: float | None

    def run(self, tracks: Tracks, terms: np.ndarray, progress: Progress) -> Network | None:
        """Near a pole every pass crosses every other. So where there are very many, the passes are
        split into random groups, and crossovers are only searched within each group."""
        needed = int(expected_crossovers(tracks) / _MOST_PER_SEARCH)
        groups = 1 + min(needed, len(tracks.passes) // _FEWEST_PASSES_PER_SEARCH)
        group, found = np.random.default_rng(0).integers(0, groups, len(tracks.passes)), []
        for number in range(groups):
            own = group[tracks.pass_index] == number
            stage = portion(progress, number / groups, (number + 1) / groups)
            if own.sum() > 3:
                found.append(self._search_and_thin(tracks.take(own), terms[:, own], stage))
        whole = _join(found)
        return replace(whole, found=whole.found * groups) if whole else None

    def _search_and_thin(self, tracks: Tracks, terms: np.ndarray, progress: Progress) -> Network:
        network = Network.of(tracks, terms, self.max_gap_km, progress=progress)
        found, projection, track = network.crossovers, self.zone.projection, tracks.passes.track
        inside, passes = self.zone.owns(self.tile, found.x, found.y), leg_passes(found)
        crossings = np.bincount(passes[:, inside].ravel(), minlength=len(tracks.passes))
        chance = np.random.default_rng(0).random(len(found))
        keep = inside & (chance * crossings[passes].min(axis=0) < 2 * self.quota)
        x, y = projection(found.x, found.y) if projection else (found.x, found.y)
        a, b = (replace(leg, pass_index=track[leg.pass_index]) for leg in (found.a, found.b))
        in_survey = replace(found, x=x, y=y, a=a, b=b)
        network = replace(network, crossovers=in_survey, found=int(inside.sum()))
        return _columnwise(lambda columns: columns[0][..., keep], [network])


def _columnwise(combine: Callable[[list[np.ndarray]], np.ndarray], parts: list[Any]) -> Any:
    """One network from several. Their arrays are combined, and other fields come from the first."""
    first = parts[0]
    if not isinstance(first, (Network, Crossovers, Leg)):
        return combine(parts) if isinstance(first, np.ndarray) else first
    columns = {name: [getattr(part, name) for part in parts] for name in vars(first)}
    return replace(first, **{name: _columnwise(combine, each) for name, each in columns.items()})
