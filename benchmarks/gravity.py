"""Tracks to gravity beside GMT's chain, micro-levelling, and the transform at size."""

import numpy as np
from harness import measure

from altigrid import core
from altigrid.formats import builtin_egm2008
from support import gmt
from support.surveys import inner_rms


def gmt_chain(tracks, geometry):
    return gmt.gravity(gmt.surface(tracks.x, tracks.y, tracks.height, geometry), geometry)


def standard_survey():
    survey = core.simulate_survey(errors=core.ErrorModel(spike_fraction=0.003))
    geometry = core.GridGeometry.covering(survey.extent, 2 / 60)
    truth, clean = (
        survey.gravity(geometry).values,
        core.adjust_crossovers(core.simulate_survey().tracks).tracks,
    )
    made = measure(
        "Raw tracks to gravity",
        core.tracks_to_gravity,
        survey.tracks,
        None,
        geometry,
        describe=lambda result: f"{inner_rms(result.gravity.values - truth):.2f} mGal",
    )

    def best_of(values):
        error = gmt.best_smoothed(values, geometry, lambda smooth: inner_rms(smooth - truth))
        return f"{error:.2f} mGal"

    measure("GMT, from adjusted tracks", gmt_chain, clean, geometry, memory=False, describe=best_of)
    quiet = core.simulate_survey(errors=core.ErrorModel(noise=0)).tracks
    left = quiet.height - quiet.attributes["geoid_true"] - made.tracks.corrections["crossover"]
    levelled = left - made.tracks.corrections["microlevel"]
    print(f"Track error: {left.std():.3f} m adjusted, {levelled.std():.3f} m micro-levelled")


def large_geoid():
    geometry = core.GridGeometry(150, 66, 1 / 60, 1 / 60, 4000, 4000)
    geoid = core.reference_grid(builtin_egm2008(), geometry, core.Quantity.GEOID)
    coast = geoid.with_values(
        np.where(geoid.values > np.quantile(geoid.values[::9, ::9], 0.85), np.nan, geoid.values)
    )
    for title, grid in (
        ("4,000 x 4,000 geoid to gravity", geoid),
        ("The same with 15% land", coast),
    ):
        measure(title, convert, grid)


def convert(geoid):
    return core.geoid_to_gravity(geoid, builtin_egm2008()).gravity.values.shape


if __name__ == "__main__":
    standard_survey()
    large_geoid()
