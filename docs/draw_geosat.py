"""Draws geosat.png and iterations.png: scripts/python docs/draw_geosat.py GEOSAT_FOLDER"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from altigrid import core
from altigrid.formats.track_files import files_in, read_track_files
from altigrid.processing_algs.reports.plots import draw_grid

HERE = Path(__file__).parent


def draw_map(tracks):
    grid = core.grid_least_squares(core.adjust_crossovers(tracks).tracks).grid
    slope = core.illuminate(grid).values
    figure = Figure(figsize=(8.4, 5.4), dpi=100, constrained_layout=True)
    axes = figure.add_subplot()
    draw_grid(axes, grid, "Sea surface from 58 Geosat passes, lit from the north-west")
    light = np.tanh(np.nan_to_num(slope - np.nanmedian(slope)) / 35)
    shade = np.dstack([light > 0] * 3 + [np.abs(light) * np.where(light > 0, 0.55, 0.8)])
    axes.imshow(
        shade, extent=grid.geometry.extent, aspect=axes.get_aspect(), interpolation="bilinear"
    )
    axes.text(46.0, -22.1, "Madagascar", ha="center", va="center", size=8, rotation=75)
    axes.text(60.5, -36.2, "Southwest Indian Ridge", ha="center", rotation=36, color="white")
    figure.savefig(HERE / "geosat.png")


def draw_iterations(tracks):
    figure = Figure(figsize=(11, 2.7), dpi=90, constrained_layout=True)
    for axes, count in zip(figure.subplots(1, 3), (10, 100, 5000)):
        options = core.GriddingOptions(
            fit=core.Fit.DERIVATIVE, solver=core.Solver.PLAIN, iterations=count, eps=0.06, tension=0
        )
        draw_grid(
            axes, core.grid_least_squares(tracks, options=options).grid, f"{count} iterations"
        )
    figure.savefig(HERE / "iterations.png")


if __name__ == "__main__":
    geosat = read_track_files(files_in(sys.argv[1])).tracks
    draw_map(geosat)
    draw_iterations(geosat)
