"""Crossover adjustment: the error of each pass, from the disagreements where passes cross."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..libraries import SparseMatrix, csgraph, sparse
from ..messages import AltigridError, listing, tr
from ..progress import Progress, portion
from ..statistics import rms, white_noise
from .crossovers import DEFAULT_MIN_ANGLE, Crossovers, Interpolation, find_crossovers
from .error_models import AdjustmentModel, error_terms
from .group_tie import tie_groups
from .network import NetworkFit, fit_network
from .passes import Passes, label_text
from .tracks import Tracks

STEP = "crossover"


class NoCrossovers(AltigridError):
    """There is nothing to adjust."""


@dataclass(frozen=True, eq=False)
class Adjustment:
    """The adjusted tracks, and how they got there.

    `residual` and `weights` belong to the crossovers, and `uncertainty` is the standard error of
    each point's correction. `parameters` is a table with a row for each
    pass: its terms and their standard errors (`_se`), its `group` of connected passes (1 is the
    largest), and its `status`: free, fixed, held (bias only) or uncrossed. `tie` is the part of its bias
    that joins its group to the rest; NaN if the group could not be tied.
    """

    tracks: Tracks
    crossovers: Crossovers
    residual: np.ndarray
    weights: np.ndarray
    parameters: dict[str, np.ndarray]
    uncertainty: np.ndarray
    noise: float
    damping: dict[str, float]
    warnings: tuple[str, ...]

    @property
    def rms_before(self) -> float:
        return self.crossovers.rms

    @property
    def rms_after(self) -> float:
        return rms(self.residual)

    @property
    def groups(self) -> int:
        return int(self.parameters["group"].max())


def adjust_crossovers(
    tracks: Tracks,
    model: AdjustmentModel = AdjustmentModel.BIAS_AND_TILT,
    *,
    damping: float | None = None,
    robust: bool = True,
    fixed_tracks: Iterable[object] = (),
    fixed_mission: str | None = None,
    min_crossings: int | None = None,
    tie: bool = True,
    min_angle: float = DEFAULT_MIN_ANGLE,
    max_gap_km: float | None = None,
    max_time_apart_s: float | None = None,
    interpolation: Interpolation = Interpolation.LINEAR,
    progress: Progress = None,
) -> Adjustment:
    """Fit each pass's error to the crossover differences and subtract it (Nguyen et al. 2015).

    Crossovers cannot see an error that all passes share, so of the corrections that fit, the
    smallest is taken; `damping` (estimated when None) says how strongly. Fixed tracks, or all
    those of a fixed mission, are not moved. A pass with fewer than `min_crossings` (by default
    one more than the model has terms) gets only a bias. With `tie`, groups that share no crossover
    are brought to the level of the largest, or of those with fixed tracks.
    """
    tracks = tracks.without_correction(STEP)
    good, count = tracks.good(), len(tracks.passes)
    fixed = _fixed_passes(tracks.passes, fixed_tracks, fixed_mission)
    crossovers = find_crossovers(
        tracks,
        min_angle=min_angle,
        max_gap_km=max_gap_km,
        max_time_apart_s=max_time_apart_s,
        interpolation=interpolation,
        progress=portion(progress, 0, 0.3),
    )
    if not len(crossovers):
        raise NoCrossovers(
            tr(
                "The tracks have no crossovers, so there is nothing to adjust. Include tracks "
                "in both directions, or check TRACK_FIELD, MIN_ANGLE and MAX_GAP."
            )
        )
    a, b = crossovers.a, crossovers.b
    terms = error_terms(tracks, model)
    crossings = np.bincount(np.r_[a.pass_index, b.pass_index], minlength=count)
    free = free_terms(crossings, len(terms), min_crossings)
    held, free = ~free[-1], free & ~fixed
    at_legs = [
        np.array([leg.sample(term[tracks.flag == 0]) for leg in (a, b)]) for term in terms.values()
    ]

    variance = good.relative_variance()
    fit = fit_network(
        crossover_design(np.array([a.pass_index, b.pass_index]), at_legs, count)[:, free.ravel()],
        crossovers.difference,
        2 / (a.sample(variance) + b.sample(variance)),
        np.nonzero(free)[0],
        noise_guess=white_noise(good.height, good.links(max_gap_km)),
        damping=damping,
        robust=robust,
        progress=portion(progress, 0.3, 0.9),
    )
    values, errors = np.zeros(free.shape), np.full(free.shape, np.nan)
    values[free], errors[free] = fit.values, fit.errors
    points = np.bincount(good.pass_index, minlength=count)
    group = _groups(crossovers, points)
    anchored = np.isin(group, group[fixed]) if fixed.any() else group == 1
    ties, tie_errors = np.zeros(count), np.full(count, np.nan)
    if tie and not anchored[points > 0].all():
        shift = np.einsum("tn,tn->n", values[:, tracks.pass_index], list(terms.values()))
        usual = rms(values[0, crossings > 0])
        ties, tie_errors = tie_groups(
            tracks.with_correction(STEP, shift), group, anchored, usual, portion(progress, 0.9, 1)
        )
        values[0] += ties
        errors[0] = np.where(
            np.isnan(tie_errors), errors[0], np.hypot(np.nan_to_num(errors[0]), tie_errors)
        )
    correction = np.einsum("tn,tn->n", values[:, tracks.pass_index], list(terms.values()))
    on_good = correction[tracks.flag == 0]
    residual = crossovers.difference - a.sample(on_good) + b.sample(on_good)

    status = np.select([fixed, crossings == 0, held], ["fixed", "uncrossed", "held"], "free")
    table = {"points": points, "crossings": crossings, "group": group}
    table["status"] = status.astype(object)
    for name, value, error in zip(terms, values, errors):
        table[name], table[name + "_se"] = value, error
    table["tie"] = np.where(anchored | np.isfinite(tie_errors), ties, np.nan)
    variances = np.nan_to_num(errors) ** 2
    present = np.flatnonzero(points)
    return Adjustment(
        tracks.with_correction(STEP, correction),
        crossovers,
        residual,
        fit.weights,
        {**tracks.passes.columns(present), **{k: v[present] for k, v in table.items()}},
        np.sqrt(
            np.einsum("tn,tn->n", variances[:, tracks.pass_index], np.square(list(terms.values())))
        ),
        fit.noise,
        dict(zip(terms, fit.damping.tolist())),
        _warnings(crossovers, residual, table, fit),
    )


def free_terms(crossings: np.ndarray, terms: int, min_crossings: int | None = None) -> np.ndarray:
    """Which terms of which passes are fitted. A pass with few crossings gets only its bias."""
    return np.array([crossings > 0, *[crossings >= (min_crossings or terms + 1)] * (terms - 1)])


def crossover_design(passes: np.ndarray, terms: list[np.ndarray], count: int) -> SparseMatrix:
    """Equation 13. `passes` and each of `terms` have a row for either leg. Columns go term by term."""
    rows = np.arange(passes.shape[1])
    places, shape = (np.r_[rows, rows], passes.ravel()), (len(rows), count)
    blocks = [sparse.csr_matrix((np.r_[a, -b], places), shape=shape) for a, b in terms]
    return sparse.hstack(blocks, format="csr")


def _groups(crossovers: Crossovers, points: np.ndarray) -> np.ndarray:
    """Sets of passes joined by crossovers, numbered from 1 by their number of points."""
    edges = (crossovers.a.pass_index, crossovers.b.pass_index)
    graph = sparse.csr_matrix((np.ones(len(crossovers)), edges), shape=(len(points),) * 2)
    label = csgraph.connected_components(graph, directed=False)[1]
    return np.argsort(np.argsort(-np.bincount(label, points), kind="stable"))[label] + 1


def _fixed_passes(passes: Passes, tracks: Iterable[object], mission: str | None) -> np.ndarray:
    fixed = np.zeros(len(passes), dtype=bool)
    labels = np.array([label_text(label) for label in passes.track])
    full_names = np.array(passes.names(range(len(passes))))
    for wanted in map(label_text, tracks):
        match = (labels == wanted) | (full_names == wanted)
        if not match.any():
            raise AltigridError(
                tr("FIXED_TRACKS names '{track}', but the tracks are {known}.").format(
                    track=wanted, known=listing(labels)
                )
            )
        fixed |= match
    if mission:
        names = [] if passes.mission is None else [label_text(name) for name in passes.mission]
        match = np.array([name.casefold() == mission.casefold() for name in names], dtype=bool)
        if not match.any():
            raise AltigridError(
                tr("FIXED_MISSION is '{mission}', but the missions are: {known}.").format(
                    mission=mission, known=listing(sorted(set(names))) or tr("none")
                )
            )
        fixed |= match
    return fixed


def _warnings(
    crossovers: Crossovers, residual: np.ndarray, table: dict[str, np.ndarray], fit: NetworkFit
) -> tuple[str, ...]:
    notes = []
    for status, text in (
        ("held", tr("{count} tracks have too few crossings and get only a bias: {names}.")),
        ("uncrossed", tr("{count} tracks cross no other: {names}.")),
    ):
        index = np.flatnonzero((table["status"] == status) & (table["points"] > 0))
        if len(index):
            names = listing(crossovers.passes.names(index))
            notes.append(text.format(count=len(index), names=names))
    groups = len(np.unique(table["group"][table["crossings"] > 0]))
    if groups > 1:
        notes.append(
            tr("The tracks form {count} groups that share no crossover.").format(count=groups)
        )
    if len(loose := np.flatnonzero(np.isnan(table["tie"]) & (table["points"] > 0))):
        notes.append(
            tr(
                "{count} tracks were not tied to the rest and keep their own level: {names}."
            ).format(count=len(loose), names=listing(crossovers.passes.names(loose)))
        )
    if not fit.converged:
        notes.append(tr("The adjustment did not converge. Raise DAMPING."))
    if rms(residual) > crossovers.rms * (1 + 1e-9):
        notes.append(
            tr(
                "The adjustment raised the crossover rms from {before:.3f} to {after:.3f} m. "
                "Look for spikes among the crossovers, or use a simpler MODEL."
            ).format(before=crossovers.rms, after=rms(residual))
        )
    return tuple(notes)
