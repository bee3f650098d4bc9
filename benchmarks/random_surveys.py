"""Tracks to gravity on default settings, for surveys that are drawn at random.

The arguments are the first seed and the number of surveys; by default 1000 and 210. Constants are
chosen on seeds under 100, so that these are a blind test.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import harness  # noqa: F401
import numpy as np

from altigrid import core
from support.random_surveys import error_given_the_noise, mapped, random_survey, score


def trial(seed):
    survey = random_survey(seed)
    try:
        found, best = score(survey, mapped(survey)), error_given_the_noise(survey)
    except core.AltigridError as refusal:
        print(f"Seed {seed} is refused: {refusal}", flush=True)
        return None
    figures = found.error / found.reference, found.error / best, found.within
    if figures[0] > 1 or figures[1] > 1.5 or figures[2] < 0.7:
        print(
            f"Seed {seed}: {figures[0]:.4f} of the reference's {found.reference:.1f} mGal, "
            f"{figures[1]:.2f} of the error given the noise, {figures[2]:.0%} within 2 sigma of "
            f"{found.stated:.1f}; {len(survey.tracks)} points; {survey.about}",
            flush=True,
        )
    return figures, survey.kinds


def row(title, figures):
    to_reference, to_best, within = figures.T
    print(
        f"| {title} | {len(figures)} | {to_reference.mean():.2f}, {to_reference.max():.3f} "
        f"| {to_best.mean():.2f}, {to_best.max():.2f} | {within.mean():.0%}, {within.min():.0%} |"
    )


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:] or (1000, 210))
    with ProcessPoolExecutor() as pool:
        scored = filter(None, pool.map(trial, range(first, first + count)))
        figures, kinds = map(np.array, zip(*scored))
    for column in kinds.T:
        for kind in np.unique(column):
            row(kind, figures[column == kind])
    row("all", figures)
