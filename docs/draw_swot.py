"""Draws tutorial/swot.png: scripts/python docs/draw_swot.py MACQUARIE_SWATH"""

import io
import sys

from draw_tutorial import keep
from matplotlib.figure import Figure

from altigrid import core, formats
from altigrid.workflows.reports.plots import draw_grid

if __name__ == "__main__":
    options = core.GravityOptions(gradient=True)
    made = core.tracks_to_gravity(
        formats.read_tracks(sys.argv[1]), formats.builtin_egm2008(), None, options
    )
    figure = Figure(figsize=(9, 5.4), dpi=100, constrained_layout=True)
    for axes, grid, title in zip(
        figure.subplots(1, 2),
        (made.gravity, made.gradient),
        ("Free-air anomaly", "Vertical gradient"),
    ):
        draw_grid(axes, grid, title)
    figure.savefig(picture := io.BytesIO())
    keep(picture, "tutorial/swot.png")
