"""A user's script for the QGIS console. It writes its files into the current folder.

It stands for scripts that cannot be changed, so mend Altigrid if it fails, and leave this as it is.
"""

from pathlib import Path

import numpy as np
import processing

from altigrid import core
from altigrid.formats import geopackage, pef_files
from altigrid.formats.egm96 import builtin_egm96
from altigrid.formats.mosaics import write_mosaic
from altigrid.formats.rasters import read_grid, write_geotiff
from altigrid.formats.records import ImportOptions
from altigrid.formats.track_files import files_in, read_track_files
from altigrid.formats.track_layers import track_features

extent, cell = (50, 53, -36, -34.8), 0.06
region = {"EXTENT": "50,53,-36,-34.8", "CELL_SIZE": cell}
model = builtin_egm96()

# Simulate a survey, and go through a text file as real passes would.
survey = core.simulate_survey(extent, days=200, rate_hz=1)
raw = survey.tracks
Path("passes").mkdir()
columns = np.c_[raw.x, raw.y, raw.height, raw.track, raw.time]
np.savetxt("passes/all.txt", columns, "%.12g", header="lon lat ssh track time", comments="")
imported = read_track_files(files_in("passes"), options=ImportOptions())
tracks = imported.tracks
print(f"{len(tracks)} points from {imported.files_read} file; skipped: {imported.skipped}")

geometry = core.default_geometry(tracks, extent, cell)
write_geotiff("true_geoid.tif", survey.geoid(geometry))
write_geotiff("true_gravity.tif", survey.gravity(geometry))

# The toolbox.
geopackage.write_geopackage("raw.gpkg", track_features(tracks))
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
write_geotiff("gravity_whole.tif", made.gravity)
adjustment = made.adjustment
misfits = {
    "toolbox": (level["RMS_BEFORE"], level["RMS_AFTER"]),
    "library": (adjustment.crossovers.rms, adjustment.rms_after),
}
print("Largest bias:", np.abs(adjustment.parameters["bias"]).max(), made.warnings)

smooth = core.GriddingOptions(roughener=core.Roughener.LAPLACIAN, eps=0.3)
gridding = core.grid_least_squares(made.tracks, geometry, smooth)
write_geotiff("geoid_whole.tif", gridding.grid)
print("Smoothing:", gridding.settings.smoothing.eps)
texture = core.learn_texture(read_grid("geoid_toolbox.tif"), size=(2, 3))
pef_files.write_pef("texture.json", texture.pef)

# The library, in tiles.
recipes = {
    "smooth": core.SmoothRecipe(smooth),
    "collocation": core.CollocationRecipe(core.CollocationOptions(), errors=True),
    "pef": core.PefRecipe(core.PefOptions(eps=1), smooth, pef=pef_files.read_pef("texture.json")),
}
tiled = {}
for name, recipe in recipes.items():
    tiling = core.TileOptions(Path(f"tiles_{name}"), extent, cell, side=32)
    tiled[name] = core.grid_in_tiles([tracks], recipe, tiling, core.AdjustmentModel.BIAS_AND_TILT)
    write_geotiff(f"geoid_{name}.tif", tiled[name].mosaics[0].whole())
errors = tiled["collocation"].mosaics[1].whole()

tiling = core.TileOptions(Path("tiles_gravity"), extent, cell, side=32)
basin = core.gravity_in_tiles([tracks], None, tiling, core.GravityOptions(microlevel=False))
write_mosaic("gravity_tiled.tif", basin.mosaics[0], {})
print(f"{basin.points} points, {basin.flagged} flagged, {basin.tiles} tiles, {basin.reused} reused")
print("Converged:", basin.levelling.converged, basin.warnings)

# Add the Earth's long wavelengths, for a map.
total = core.restore_reference(made.gravity, model, core.Quantity.GRAVITY)
print(total.values.shape, total.unit, total.geometry.extent)
