"""Crossovers and gridding of the standard survey with spikes, beside GMT on the same without."""

from dataclasses import replace

from harness import measure

from altigrid import core
from support import gmt
from support.surveys import slope_error


def gridding(title, extent):
    spiked = core.simulate_survey(extent, errors=core.ErrorModel(spike_fraction=0.003))
    clean = core.adjust_crossovers(core.simulate_survey(extent).tracks).tracks
    geometry = core.GridGeometry.covering(extent, 2 / 60)
    truth = spiked.geoid(geometry)
    tracks = replace(spiked.tracks, x=(spiked.tracks.x + 180) % 360 - 180)
    print(f"{title}: {len(tracks):,} points")

    def best_of(values):
        error = gmt.best_smoothed(values, geometry, lambda smooth: slope_error(smooth, truth))
        return f"slope error {error:.2f} µrad"

    def error_of(result):
        return f"slope error {slope_error(result.grid.values, truth):.2f} µrad"

    measure("Crossover search", core.find_crossovers, tracks, describe=lambda c: f"{len(c):,}")
    measure("Adjustment, with its search", core.adjust_crossovers, tracks)
    measure("Gridding raw tracks", core.grid_least_squares, tracks, geometry, describe=error_of)
    arguments = clean.x, clean.y, clean.height, geometry
    measure("GMT blockmean, surface", gmt.surface, *arguments, describe=best_of, memory=False)


if __name__ == "__main__":
    gridding("Standard survey", (40, 70, -40, -30))
    gridding("Across 180°", (165, 195, -40, -30))
