"""PEF infill of real seafloor in several layouts, and the speed of infill and collocation."""

import numpy as np
from harness import DATA, measure
from peers import verde_python, verde_spline

from altigrid import core
from support import textures


def layouts():
    for name in ("rise", "multibeam"):
        truth = textures.seafloor(DATA, name)
        for dense in ("south", "west"):
            ratios = []
            for pattern in ("steep", "diagonal", "square"):
                known = textures.coverage(truth.values.shape, dense, pattern)
                filled = core.infill_with_pef(textures.with_holes(truth, known)).grid.values
                ratios.append(
                    textures.gap_error(filled, truth, known)
                    / textures.best_smooth_error(truth, known)
                )
            result = core.grid_with_pef(textures.biased_tracks(truth, dense), truth.geometry)
            gaps = ~textures.coverage(truth.values.shape, dense)
            ours, smooth = (
                np.nanstd((g.values - truth.values)[gaps]) for g in (result.grid, result.smooth)
            )
            print(
                f"| {name}, {dense} | "
                + " | ".join(f"{r:.2f}" for r in [*ratios, ours / smooth])
                + " |"
            )


def collocation(title, extent, days, cell):
    survey, geometry = (
        core.simulate_survey(extent, days=days),
        core.GridGeometry.covering(extent, cell),
    )
    tracks, truth = core.adjust_crossovers(survey.tracks).tracks, survey.geoid(geometry).values

    def scores(result):
        error = result.grid.values - truth
        inside = np.mean(np.abs(error) < 2 * result.error.values) / result.grid.known.mean()
        return f"{np.nanstd(error):.3f} m; {inside:.0%} within 2 sigma"

    measure(f"{title}, {len(tracks):,} points", core.collocate, tracks, geometry, describe=scores)
    return tracks, geometry, truth


if __name__ == "__main__":
    if DATA.is_dir():
        layouts()
    holed = textures.with_holes(textures.random_texture(400, 6, 30), textures.coverage((400, 400)))
    measure("PEF infill, 400 x 400", core.infill_with_pef, holed)
    tracks, geometry, truth = collocation("Collocation to 200 x 200", (50, 56, -36, -30), 96, 0.03)
    measure("The same without errors", core.collocate, tracks, geometry, errors=False)
    measure(
        "Verde's spline, no errors",
        verde_spline,
        verde_python(),
        tracks,
        geometry,
        memory=False,
        describe=lambda made: f"{np.std(made[0] - truth):.3f} m; {made[1]:.1f} s without start-up",
    )
    collocation("Collocation of the standard survey", (40, 70, -40, -30), 520, 2 / 60)
