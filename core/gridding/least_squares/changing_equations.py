"""Normal equations whose weights and smoothing change between solves, and their preconditioner."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...memory import release_memory
from ...numerics.multigrid import GridHierarchy, Levels
from ...numerics.roughness import Field, Roughness
from ...numerics.solvers import Solution, conjugate_gradient, inner
from ...progress import Progress, portion, together
from ..samples import Samples
from ..weights.noise_weight import JUMP
from ..weights.track_filter import TrackFilter
from .problem import DataGoal, NormalEquations

STALE = 1.0
"""A preconditioner is kept until eps or a weight has changed by this much in the logarithm."""
_FEW_VERDICTS = 100
"""Samples that gain or lose their trust spoil a preconditioner, and beyond so many it is rebuilt."""
_FEW_STIFFER = 20
"""So do cells whose eps has risen, however few beside the whole: each adds a large eigenvalue."""
_SOFTER_SHARE = 0.01
_LEAST_EPS = 1e-3
_PROBED_PARAMETERS = 4000
"""Probes that meet this many parameters in all count them to about 2%."""
_PROBE_TOLERANCE = 0.1


class ChangingEquations:
    """`goal`, `eps` and `penalty` are as they now stand. `mix` weights the orders of the roughness."""

    def __init__(
        self,
        samples: Samples,
        track_filter: TrackFilter,
        mix: Sequence[Field],
        eps: Field,
        multigrid: bool,
    ) -> None:
        self._geometry, self._mix = samples.geometry, mix
        self._hierarchy = GridHierarchy(self._geometry) if multigrid else None
        self.goal = DataGoal(samples, track_filter, self._hierarchy)
        self._equations: NormalEquations | None = None
        self._drift, self._judged, self._built_for = np.inf, _verdicts(samples), eps
        self.smooth_by(eps)

    def smooth_by(self, eps: Field) -> None:
        weight = np.maximum(eps, _LEAST_EPS if self._hierarchy else 0.0) ** 2
        self.eps, self.penalty = eps, self.roughness(weight)
        if self._equations:
            self._equations.penalty = self.penalty

    def roughness(self, weight: Field = 1.0) -> Roughness:
        return Roughness(self._geometry, self._mix, self._geometry.cell_km, weight)

    def reweigh(self, samples: Samples, track_filter: TrackFilter, drift: float = 0.0) -> None:
        """`drift` is the most that the logarithm of any source's variance has changed."""
        self.goal.reweigh(samples, track_filter)
        self._drift += drift

    def ready(self, exacting: bool, progress: Progress) -> NormalEquations:
        """With a preconditioner that suits them. A rough solve bears with changes of trust."""
        change = np.log(np.maximum(self.eps, _LEAST_EPS) / np.maximum(self._built_for, _LEAST_EPS))
        stale = np.sum(change > STALE) > _FEW_STIFFER or np.mean(change < -STALE) > _SOFTER_SHARE
        data_too = self._drift > STALE or (
            (stale or exacting)
            and np.count_nonzero(_verdicts(self.goal.samples) != self._judged) > _FEW_VERDICTS
        )
        if self._equations is None or stale or data_too:
            self._equations = None  # the old preconditioner is as large as the new one
            self._equations = self._rebuilt(data_too, progress)
            release_memory(cycles=False)  # only here: what is handed back is slow to get again
        return self._equations

    def parameters(self, about: float, progress: Progress) -> float:
        """How many the data determine, by random probes. The more there are, the fewer probes it takes."""
        probes = int(np.clip(_PROBED_PARAMETERS / max(about, 1), 1, 8))
        fits = self._random_fits(probes, False, _PROBE_TOLERANCE, 40, progress)
        # A solve that stops early falls short by the energy of its error.
        counts = [inner(right, fit.x) * (1 + np.sum(fit.history[-1:] ** 2)) for right, fit in fits]
        return float(np.mean(counts))

    def draws(self, count: int, progress: Progress) -> list[np.ndarray]:
        """Each is the fit to random errors in both goals, which has the posterior's covariance."""
        fits = self._random_fits(count, True, 0.01, 60, progress)
        return [fit.x.reshape(self._geometry.shape) for _, fit in fits]

    def _random_fits(
        self, count: int, in_penalty: bool, tolerance: float, most: int, progress: Progress
    ) -> Iterator[tuple[np.ndarray, Solution]]:
        """Right sides from random errors in the data, and perhaps in the penalty, with their solutions."""
        rng, equations = np.random.default_rng(0), self.ready(False, portion(progress, 0, 0))
        for done in range(count):
            right = self.goal.samples.interpolation.T @ self.goal.weight.draw(rng)
            if in_penalty:
                right += self.penalty.draw(rng)
            fit = conjugate_gradient(
                equations.apply,
                right,
                equations.precondition,
                tolerance=tolerance,
                max_iterations=most,
                progress=portion(progress, done / count, (done + 1) / count),
            )
            yield right, fit

    def _rebuilt(self, data_too: bool, progress: Progress) -> NormalEquations:
        goal, hierarchy = self.goal, self._hierarchy
        if data_too:
            goal.stand_ins, self._drift, self._judged = (), 0.0, _verdicts(goal.samples)
        self._built_for = self.eps

        def penalty() -> Levels:
            return hierarchy.coarsen(self.penalty.stencil()) if hierarchy else ()

        builders = [*(goal.builders() if data_too else ()), penalty]
        *data, stand_in = together(builders, self._geometry.size, portion(progress, 0, 0.8))
        goal.stand_ins = data or goal.stand_ins
        return NormalEquations(goal, self.penalty, stand_in)


def _verdicts(samples: Samples) -> np.ndarray:
    """Whether each point is doubted, and whether its step is a jump."""
    return np.array([samples.point_trust < np.exp(-STALE), samples.trust < JUMP])
