"""Draws iterations.png: scripts/python docs/draw_geosat.py GEOSAT_FOLDER"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

from altigrid import core
from altigrid.formats.track_files import files_in, read_track_files
from altigrid.workflows.reports.plots import draw_grid

HERE = Path(__file__).parent


def draw_iterations(tracks):
    cells = core.default_geometry(tracks, cell_size=0.1)
    figure = Figure(figsize=(11, 2.7), dpi=90, constrained_layout=True)
    for axes, count in zip(figure.subplots(1, 3), (10, 100, 5000)):
        options = core.GriddingOptions(
            fit=core.Fit.DERIVATIVE, solver=core.Solver.PLAIN, iterations=count, eps=0.06, tension=0
        )
        draw_grid(axes, core.grid_least_squares(tracks, cells, options).grid, f"{count} iterations")
    figure.savefig(HERE / "iterations.png")


if __name__ == "__main__":
    geosat = read_track_files(files_in(sys.argv[1])).tracks
    draw_iterations(geosat)
