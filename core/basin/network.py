"""One crossover adjustment for a whole stored survey, from crossovers found tile by tile."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..grid import GridGeometry
from ..progress import Progress, advance, portion
from ..statistics import rms, white_noise
from ..tracks.adjustment import crossover_design, free_terms
from ..tracks.crossovers import find_crossovers
from ..tracks.network import fit_network
from ..tracks.tracks import Tracks
from .runners import Job, Runner
from .survey import StoredSurvey
from .tiles import Tile

_MOST_CROSSOVERS = 2_000_000
_FEWEST_A_VISIT = 4
"""However large the survey, a pass keeps about this many crossovers in each tile."""


@dataclass(frozen=True)
class Levelling:
    """How many crossovers there are and how many were fitted, with the rms (m) of those."""

    found: int
    used: int
    rms_before: float
    rms_after: float
    converged: bool


def adjust_survey(
    survey: StoredSurvey,
    geometry: GridGeometry,
    tiles: Sequence[Tile],
    runner: Runner,
    max_gap_km: float | None,
    progress: Progress,
) -> Levelling | None:
    """Sets the survey's `parameters`, unless it has no crossovers."""
    quota = max(_MOST_CROSSOVERS / max(survey.visits, 1), _FEWEST_A_VISIT)

    def jobs() -> Iterator[tuple[int, Job]]:
        for number, tile in enumerate(tiles):
            if len(records := survey.records(tile)) > 3:
                tracks, own = survey.tracks(records), tile.owned(geometry)
                yield number, partial(_rows, tracks, records["terms"], own, quota, max_gap_km)

    found: dict[int, dict[str, np.ndarray]] = {}
    for number, part in runner.run(
        jobs(), lambda: advance(progress, 0.7 * len(found) / len(tiles))
    ):
        found[number] = part
    if not sum(len(part["difference"]) for part in found.values()):
        return None
    rows = {
        name: np.concatenate([found[number].pop(name) for number in sorted(found)], axis=-1)
        for name in list(found[min(found)])
    }
    difference = rows["difference"]
    free = free_terms(np.bincount(rows["passes"].ravel(), minlength=survey.passes), survey.terms)
    terms = [np.ones(rows["passes"].shape), *rows["terms"]][: survey.terms]
    design = crossover_design(rows["passes"], terms, survey.passes)[:, free.ravel()]
    fit = fit_network(
        design,
        difference,
        rows["weight"],
        np.nonzero(free)[0],
        noise_guess=float(np.nan_to_num(np.median(rows["noise"]))),
        errors=False,
        progress=portion(progress, 0.7, 1),
    )
    survey.parameters = np.zeros(free.shape)
    survey.parameters[free] = fit.values
    after = rms(difference - design @ fit.values)
    return Levelling(
        int(rows["found"].sum()), len(difference), rms(difference), after, fit.converged
    )


def _rows(
    tracks: Tracks,
    terms: np.ndarray,
    own: GridGeometry,
    quota: float,
    max_gap_km: float | None,
    progress: Progress,
) -> dict[str, np.ndarray]:
    """The crossovers on a tile's own cells, thinned at random to about `quota` a pass."""
    found = find_crossovers(tracks, max_gap_km=max_gap_km, progress=progress)
    legs, inside = (found.a, found.b), own.contains(found.x, found.y)
    passes = np.array([leg.pass_index for leg in legs])
    crossings = np.bincount(passes[:, inside].ravel(), minlength=len(tracks.passes))
    chance = np.random.default_rng(0).random(len(found))
    keep = inside & (chance * crossings[passes].min(axis=0) < 2 * quota)
    variance = tracks.relative_variance()
    return {
        "passes": tracks.passes.track[passes[:, keep]],
        "terms": np.array([[leg.sample(term)[keep] for leg in legs] for term in terms.T]),
        "difference": found.difference[keep],
        "weight": 2 / (found.a.sample(variance) + found.b.sample(variance))[keep],
        "noise": np.array([white_noise(tracks.height, tracks.links(max_gap_km))] * int(keep.any())),
        "found": np.array([inside.sum()]),
    }
