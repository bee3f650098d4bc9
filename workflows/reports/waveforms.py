"""The report of retracking."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ...core.messages import tr
from ...core.numerics.statistics import white_noise
from ...core.tracks.flags import count_flags
from ...core.tracks.tracks import Tracks
from ...core.waveforms.echoes import Echoes
from ...core.waveforms.retracking import JOINT_ECHOES, Retracking
from .page import Page
from .plots import BLUE, ORANGE
from .tracks import flag_facts


def describe_retracking(
    page: Page, tracks: Tracks, example: tuple[Echoes, Retracking] | None
) -> None:
    page.facts(flag_facts(count_flags(tracks.flag)))
    if not tracks.flag.all():
        good = tracks.good()
        page.facts({tr("Noise of a point"): f"{white_noise(good.height, good.links()):.3f} m"})
    if example is None:
        return
    echoes, result = example
    ocean = np.flatnonzero(result.conforming)
    rows = ocean[len(ocean) // 2 :][:JOINT_ECHOES]
    stack = partial(_draw_stack, power=echoes.power[rows] / result.amplitude[rows, None])
    page.text(tr("Forty echoes, aligned by the tracker on board and then by the new picks."))
    page.figure(
        partial(stack, onset=np.full(len(rows), np.median(result.onset[rows])), title=tr("Before")),
        partial(stack, onset=result.onset[rows], title=tr("After")),
        partial(
            _draw_along,
            echoes=echoes,
            result=result,
            values=result.wave_height,
            title=tr("Wave height (m)"),
        ),
        partial(
            _draw_along, echoes=echoes, result=result, values=result.misfit, title=tr("Misfit")
        ),
    )


def _draw_stack(axes: Any, power: np.ndarray, onset: np.ndarray, title: str) -> None:
    axes.plot(
        (np.arange(power.shape[1]) - onset[:, None]).T,
        power.T,
        color=BLUE,
        linewidth=0.5,
        alpha=0.6,
    )
    axes.set(title=title, xlabel=tr("gates from half power"), xlim=(-12, 20), ylim=(0, 1.5))


def _draw_along(
    axes: Any, echoes: Echoes, result: Retracking, values: np.ndarray, title: str
) -> None:
    seconds = echoes.time - echoes.time[0]
    for chosen, colour, label in (
        (result.conforming, BLUE, tr("ocean")),
        (~result.conforming, ORANGE, tr("flagged")),
    ):
        axes.plot(seconds[chosen], values[chosen], ".", markersize=2, color=colour, label=label)
    axes.set(
        title=title, xlabel="s", ylim=(0, 3 * np.quantile(values[result.conforming], 0.9) + 0.01)
    )
    axes.legend(frameon=False)
