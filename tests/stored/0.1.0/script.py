"""A user's script for the QGIS console. It writes its files into the current folder.

It does what a script for 0.1.0 could, by the names that the manual has shown since 0.2.0. If it fails,
mend Altigrid. Change it only by an upgrade step of CHANGELOG.md.
"""

from pathlib import Path

import numpy as np
import processing

from altigrid import core, formats

extent, cell = (50, 53, -36, -34.8), 0.06
region = {"EXTENT": "50,53,-36,-34.8", "CELL_SIZE": cell}
model = formats.builtin_egm96()

# Simulate a survey, and go through a text file as real passes would.
survey = core.simulate_survey(extent, days=200, rate_hz=1)
raw = survey.tracks
Path("passes").mkdir()
columns = np.c_[raw.x, raw.y, raw.height, raw.track, raw.time]
np.savetxt("passes/all.txt", columns, "%.12g", header="lon lat ssh track time", comments="")
tracks = formats.read_tracks("passes", options=formats.ImportOptions())
print(f"{len(tracks)} points")

geometry = core.default_geometry(tracks, extent, cell)
formats.write_grid("true_geoid.tif", survey.geoid(geometry))
formats.write_grid("true_gravity.tif", survey.gravity(geometry))

# The toolbox.
formats.write_tracks("raw.gpkg", tracks)
level = processing.run("altigrid:crossoveradjust", {"INPUT": "raw.gpkg", "OUTPUT": "level.gpkg"})
processing.run(
    "altigrid:lsqgrid",
    {"INPUT": level["OUTPUT"], "EPS": 0.3, "ROUGHENER": 2, "OUTPUT": "geoid_toolbox.tif", **region},
)
processing.run(
    "altigrid:trackstogravity",
    {
        "INPUT": "raw.gpkg",
        "REFERENCE": 0,
        "MICROLEVEL": False,
        "OUTPUT": "gravity_toolbox.tif",
        **region,
    },
)

# The library, in one piece.
made = core.tracks_to_gravity(tracks, None, geometry, core.GravityOptions(microlevel=False))
formats.write_grid("gravity_whole.tif", made.gravity)
adjustment = made.levelling
misfits = {
    "toolbox": (level["RMS_BEFORE"], level["RMS_AFTER"]),
    "library": (adjustment.crossovers.rms, adjustment.rms_after),
}
print("Largest bias:", np.abs(adjustment.parameters["bias"]).max(), made.warnings)

smooth = core.GriddingOptions(roughener=core.Roughener.LAPLACIAN, eps=0.3)
gridding = core.grid_least_squares(made.tracks, geometry, smooth)
formats.write_grid("geoid_whole.tif", gridding.grid)
print("Smoothing:", gridding.facts())
texture = core.learn_texture(formats.read_grid("geoid_toolbox.tif"), size=(2, 3))
formats.write_pef("texture.json", texture.pef)

# The library, in tiles.
recipes = {
    "smooth": core.SmoothRecipe(smooth),
    "collocation": core.CollocationRecipe(core.CollocationOptions(), errors=True),
    "pef": core.PefRecipe(core.PefOptions(eps=1), smooth, pef=formats.read_pef("texture.json")),
}
tiled = {}
for name, recipe in recipes.items():
    tiling = core.TileOptions(Path(f"tiles_{name}"), extent, cell, side=32)
    tiled[name] = core.grid_in_tiles([tracks], recipe, tiling, core.AdjustmentModel.BIAS_AND_TILT)
    formats.write_grid(f"geoid_{name}.tif", tiled[name].mosaics[0].whole())
errors = tiled["collocation"].mosaics[1].whole()

tiling = core.TileOptions(Path("tiles_gravity"), extent, cell, side=32)
basin = core.gravity_in_tiles([tracks], None, tiling, core.GravityOptions(microlevel=False))
formats.write_grid("gravity_tiled.tif", basin.gravity)
print(f"{basin.points} points, {basin.flagged} flagged, {basin.tiles} tiles, {basin.reused} reused")
print("Converged:", basin.levelling.converged, basin.warnings)

# Add the Earth's long wavelengths, for a map.
total = core.restore_reference(made.gravity, model, core.Quantity.GRAVITY)
print(total.values.shape, total.unit, total.geometry.extent)
