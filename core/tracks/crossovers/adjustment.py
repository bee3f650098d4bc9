"""Crossover adjustment: the error of each pass, from the disagreements where passes cross."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...libraries import SparseMatrix, csgraph, sparse
from ...messages import Advice, AltigridError, Message, listing, tr
from ...numerics.statistics import rms, white_noise
from ...progress import Progress, portion
from ..passes import Passes, label_text, pass_table, translate_pass_name
from ..sources import Source, find_sources, source_variances
from ..tracks import Tracks, require_profiles
from .error_models import AdjustmentModel, error_terms
from .group_tie import tie_groups
from .network_fit import fit_network
from .search import Crossovers, find_crossovers, leg_passes

STEP = "crossover"

# Rules of thumb, chosen by hand.
_UNDERDAMPED = 3.0  # warn if a correction is this many times the largest crossover difference
_UNSTATED_SHARE = 0.25  # the share of the sources' variance that is added to a given sigma's


class NoCrossovers(AltigridError):
    """There is nothing to adjust."""


@dataclass(frozen=True, eq=False)
class Adjustment:
    """The adjusted tracks, and how they got there.

    Attributes:
        tracks: The points, with the correction `crossover` (m). In a tiled run, a sample of them.
        crossovers: Those that were fitted.
        residual: Each one's difference after the adjustment, in m.
        weights: Each one's weight in the fit.
        parameters: A table with a row for each pass: its terms (m) and their standard errors
            (`_se`); its `group` of connected passes, 1 being the largest; its `status`, which is
            free, fixed, held (bias only) or uncrossed; and its `tie`, the part of its bias that
            joins its group to the rest, NaN if the group could not be tied.
        uncertainty: The standard error of each point's correction, in m. A tiled run leaves it out.
        noise: The noise of a crossover difference, in m.
        damping: The damping of each term, for the mission with the most points.
        warnings: What the user should be told.
        values: The terms again, a row for each and a column for each pass of `tracks.passes`.
        found: How many crossovers there are. A very large survey fits only some.
        converged: Whether the solver converged.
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
    values: np.ndarray
    found: int
    converged: bool

    @property
    def used(self) -> int:
        """How many crossovers were fitted."""
        return len(self.crossovers)

    @property
    def rms_before(self) -> float:
        """The rms of their differences before the adjustment, in m."""
        return self.crossovers.rms

    @property
    def rms_after(self) -> float:
        """The rms of their differences after it, in m."""
        return rms(self.residual)

    @property
    def groups(self) -> int:
        """How many groups of passes there are that share no crossover."""
        return int(self.parameters["group"].max())


@dataclass(frozen=True, eq=False)
class Network:
    """The observation equations of the crossovers, with a first guess at their `noise` (m).

    `terms` has the error model's terms, by term, leg and crossover. `given_variance` (m²) is that of
    each difference from its legs' `sigma`, or zero. `found` counts the crossovers before any thinning.
    """

    crossovers: Crossovers
    terms: np.ndarray
    weights: np.ndarray
    given_variance: np.ndarray
    noise: float
    found: int

    @classmethod
    def of(
        cls, good: Tracks, terms: np.ndarray, max_gap_km: float | None = None, **search: Any
    ) -> Network:
        """Find the crossovers of unflagged points. `terms` has a row for each term at those points."""
        found = find_crossovers(good, max_gap_km=max_gap_km, **search)
        a, b, variance = found.a, found.b, good.relative_variance()
        at_legs = np.array([[a.sample(term), b.sample(term)] for term in terms])
        noise = white_noise(good.height, good.links(max_gap_km))
        sigma = np.zeros(len(good)) if good.sigma is None else np.nan_to_num(good.sigma, posinf=0)
        weights = 2 / (a.sample(variance) + b.sample(variance))
        given = a.sample(sigma**2) + b.sample(sigma**2)
        return cls(found, at_legs, weights, given, noise, len(found))

    def reweigh(self, legs: np.ndarray, sources: int, residual: np.ndarray | None) -> np.ndarray:
        """Inverse variances with a median of 1, from the residuals. `legs` has each leg's source."""
        if residual is None or sources == 1:
            return self.weights
        measured = source_variances(residual, legs, sources)[legs].sum(axis=0)
        variance = np.maximum(measured, self.given_variance + _UNSTATED_SHARE * measured)
        return np.median(variance) / variance

    def design(self) -> SparseMatrix:
        """Equation 13 of Nguyen et al. The columns go term by term, and within a term by pass."""
        found, rows = self.crossovers, np.arange(len(self.crossovers))
        places = np.r_[rows, rows], leg_passes(found).ravel()
        shape = len(rows), len(found.passes)
        blocks = [sparse.csr_matrix((np.r_[a, -b], places), shape=shape) for a, b in self.terms]
        return sparse.hstack(blocks, format="csr")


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
    errors: bool = True,
    progress: Progress = None,
    **search: Any,
) -> Adjustment:
    """Fit each pass's error to the crossover differences and subtract it (Nguyen et al. 2015).

    Crossovers cannot see an error that all passes share, so of the corrections that fit, the
    smallest is taken.

    Args:
        tracks: The points, with heights in m. An earlier adjustment is replaced.
        model: The shape of each pass's error.
        damping: How strongly small corrections are preferred. None estimates it.
        robust: Whether outlying crossovers lose weight.
        fixed_tracks: The tracks that are not to move, by label or as in "SARAL cycle 20 pass 72".
        fixed_mission: A mission whose tracks are not to move.
        min_crossings: A pass with fewer gets only a bias. By default one more than the model has terms.
        tie: Whether groups that share no crossover are brought to the level of the largest, or
            of those with fixed tracks.
        errors: Whether to find the standard errors. Without them it is quicker.
        progress: Called with the fraction done; returns True to cancel.
        min_angle: Crossings at a smaller angle are left out, in degrees; by default 3.
        max_gap_km: The longest step along a track that is not a gap, in km. None estimates it.
        max_time_apart_s: Crossings of passes further apart in time are left out, in s.
        interpolation: How heights are read between samples; by default linearly.

    Returns:
        The adjusted tracks, the crossovers before and after, and each pass's parameters.

    Example:
        >>> from altigrid import core
        >>> made = core.adjust_crossovers(core.simulate_survey((50, 52, -36, -34)).tracks)
        >>> made.rms_after < 0.1 < 0.5 < made.rms_before
        True
    """
    require_profiles(tracks, only=False)
    tracks = tracks.without_correction(STEP)
    fixed = _fixed_passes(tracks.passes, fixed_tracks, fixed_mission)
    terms = error_terms(tracks, model)
    at_good = np.array(list(terms.values()))[:, tracks.flag == 0]
    network = Network.of(tracks.good(), at_good, progress=portion(progress, 0, 0.3), **search)
    options = {"damping": damping, "robust": robust, "errors": errors}
    stage = portion(progress, 0.3, 1)
    return adjust_passes(tracks, terms, network, stage, fixed, min_crossings, tie, **options)


def adjust_passes(
    tracks: Tracks,
    terms: dict[str, np.ndarray],
    network: Network | None,
    progress: Progress,
    fixed: np.ndarray,
    min_crossings: int | None = None,
    tie: bool = True,
    **options: Any,
) -> Adjustment:
    """Solve a network of crossovers, and tie its unconnected groups of passes together.

    `tracks` may be a sample of the survey, with `terms` at its points. `options` go to `fit_network`.
    """
    if network is None or not network.found:
        problem = tr("The tracks have no crossovers, so there is nothing to adjust.")
        advice = tr(
            "Include tracks in both directions, or check TRACK_FIELD, MIN_ANGLE and MAX_GAP."
        )
        raise NoCrossovers(Message(problem, Advice(advice, "MIN_ANGLE")))
    good, count, crossovers = tracks.good(), len(tracks.passes), network.crossovers
    shapes, design, legs = np.array(list(terms.values())), network.design(), leg_passes(crossovers)
    crossings = np.bincount(legs.ravel(), minlength=count)
    bias_only = crossings < (min_crossings or len(terms) + 1) if len(terms) > 1 else crossings == 0
    free = np.array([crossings > 0, *[~bias_only] * (len(terms) - 1)]) & ~fixed

    # Each source has its own noise, which sets its weights, and its own damping for each term.
    (sources, source), (term, of_pass) = find_sources(good), np.nonzero(free)
    kinds, kind = np.unique(term * len(sources) + source[of_pass], return_inverse=True)
    # Missions may also differ by a constant. Left to the passes' own terms, it would bend the surface.
    members = _later_missions(sources, source) * free[0] * (options.get("damping") is None)
    members = members[members.any(axis=1)]
    offsets = design[:, :count] @ sparse.csr_matrix(members.T, dtype=float)
    fit = fit_network(
        sparse.hstack([design[:, free.ravel()], offsets], format="csr"),
        crossovers.difference,
        partial(network.reweigh, source[legs], len(sources)),
        np.r_[kind, len(kinds) + np.arange(len(members))],
        network.noise,
        portion(progress, 0, 0.85),
        **options,
    )
    values, errors = np.zeros(free.shape), np.full(free.shape, np.nan)
    values[free], errors[free] = fit.values[: len(kind)], fit.errors[: len(kind)]
    values[0] += fit.values[len(kind) :] @ members
    errors[0] = np.hypot(errors[0], fit.errors[len(kind) :] @ members)
    corrected = adjusted(tracks, shapes, values)
    largest = float(np.abs(corrected.corrections[STEP][tracks.flag == 0]).max())

    points = np.bincount(good.pass_index, minlength=count) * ~tracks.swaths
    group = _connected_groups(legs, points)
    anchored = np.isin(group, group[fixed]) if fixed.any() else group == 1
    ties, tie_errors = np.zeros(count), np.full(count, np.nan)
    if tie and not anchored[points > 0].all():
        typical_bias, stage = rms(values[0, crossings > 0]), portion(progress, 0.85, 1)
        profiles = corrected.take(~tracks.swaths[tracks.pass_index])
        ties, tie_errors = tie_groups(profiles, group, anchored, typical_bias, stage)
        values[0] += ties
        corrected = adjusted(tracks, shapes, values)
        with_tie = np.hypot(np.nan_to_num(errors[0]), tie_errors)
        errors[0] = np.where(np.isnan(tie_errors), errors[0], with_tie)
    residual = crossovers.difference - design @ values.ravel()

    status = np.select([fixed, crossings == 0, bias_only], ["fixed", "uncrossed", "held"], "free")
    table = {"points": points, "crossings": crossings, "group": group}
    table["status"] = status.astype(object)
    for name, value, error in zip(terms, values, errors):
        table[name], table[name + "_se"] = value, error
    table["tie"] = np.where(anchored | np.isfinite(tie_errors), ties, np.nan)
    damping: dict[str, float] = {}
    for each, value in zip(kinds // len(sources), fit.damping.tolist()):
        damping.setdefault(list(terms)[each], value)
    warnings = _pass_warnings(tracks.passes, table)
    warnings += _fit_warnings(crossovers, rms(residual), fit.converged, largest, tracks.unit)
    return Adjustment(
        tracks=corrected,
        crossovers=crossovers,
        residual=residual,
        weights=fit.weights,
        parameters=pass_table(tracks.passes, table),
        uncertainty=np.linalg.norm(np.nan_to_num(errors)[:, tracks.pass_index] * shapes, axis=0),
        noise=fit.noise,
        damping=damping,
        warnings=tuple(warnings),
        values=values,
        found=network.found,
        converged=fit.converged,
    )


def adjusted(tracks: Tracks, terms: np.ndarray, values: np.ndarray) -> Tracks:
    """Subtract each pass's error. `terms` has a column for each point, and `values` for each pass."""
    return tracks.with_correction(STEP, np.einsum("tn,tn->n", values[:, tracks.pass_index], terms))


def _later_missions(sources: list[Source], source: np.ndarray) -> np.ndarray:
    """A row for each mission but the first source's, which is True at its passes."""
    names = np.array([each.mission for each in sources])
    return names[source] == np.unique(names[names != names[0]])[:, None]


def _connected_groups(legs: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Each pass's group of passes that crossovers connect. Group 1 has the most points."""
    graph = sparse.csr_matrix((np.ones(legs.shape[1]), tuple(legs)), shape=(len(points),) * 2)
    label = csgraph.connected_components(graph, directed=False)[1]
    return np.argsort(np.argsort(-np.bincount(label, points), kind="stable"))[label] + 1


def _fixed_passes(passes: Passes, tracks: Iterable[object], mission: str | None) -> np.ndarray:
    fixed = np.zeros(len(passes), dtype=bool)
    labels = np.array([label_text(label) for label in passes.track])
    every = range(len(passes))
    spellings = np.array([labels, passes.names(every), passes.keys(every)])
    for wanted in map(label_text, tracks):
        match = np.isin(spellings, [wanted, translate_pass_name(wanted)]).any(axis=0)
        if not match.any():
            raise AltigridError(
                tr("FIXED_TRACKS names '{track}', but the tracks are {known}.").format(
                    track=wanted, known=listing(spellings[1])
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


def _pass_warnings(passes: Passes, table: dict[str, np.ndarray]) -> list[str]:
    """Warnings of passes that have too few crossovers, or are not tied to the rest."""

    def naming(marked: np.ndarray, text: str) -> list[str]:
        index = np.flatnonzero(marked & (table["points"] > 0))
        names = passes.names(index)
        return [text.format(count=len(names), names=listing(names))] if names else []

    held = tr(
        "{count:# track has|# tracks have} too few crossings and {count:gets|get} "
        "only a bias: {names}."
    )
    uncrossed = tr("{count:# track crosses|# tracks cross} no other: {names}.")
    untied = tr(
        "{count:# track was|# tracks were} not tied to the rest and {count:keeps "
        "its|keep their} own level: {names}."
    )
    notes = naming(table["status"] == "held", held)
    notes += naming(table["status"] == "uncrossed", uncrossed)
    if (groups := len(np.unique(table["group"][table["crossings"] > 0]))) > 1:
        text = tr("The tracks form {count} groups that share no crossover.")
        notes.append(text.format(count=groups))
    return notes + naming(np.isnan(table["tie"]), untied)


def _fit_warnings(
    crossovers: Crossovers, rms_after: float, converged: bool, largest: float, unit: str
) -> list[str]:
    """Warnings of a poor fit. `largest` is the largest correction before the groups were tied."""
    notes: list[str] = []
    if not converged:
        advice = Advice(tr("Raise DAMPING."), "DAMPING")
        notes.append(Message(tr("The adjustment did not converge."), advice))
    if largest > _UNDERDAMPED * (most := np.abs(crossovers.difference).max()):
        problem = tr(
            "The corrections reach {largest:.3g} {unit}, though no crossover differs by over "
            "{most:.3g}. The crossovers leave them loose, and the surface is bent."
        ).format(largest=largest, unit=unit, most=most)
        notes.append(Message(problem, Advice(tr("Raise DAMPING, or leave it empty."), "DAMPING")))
    if rms_after > crossovers.rms * (1 + 1e-9):
        problem = tr(
            "The adjustment raised the crossover rms from {before:.3f} to {after:.3f} {unit}. "
            "Look for spikes among the crossovers."
        ).format(before=crossovers.rms, after=rms_after, unit=unit)
        notes.append(Message(problem, Advice(tr("A simpler MODEL may help."), "MODEL")))
    return notes
