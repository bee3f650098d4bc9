"""The built-in reference field: PROJ's EGM96 geoid grid, analysed into spherical harmonics."""

from __future__ import annotations

import hashlib
import os
import tempfile
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import numpy as np

from ...core.gravity.harmonics import analyse
from ...core.gravity.models import BUILT_IN_DEGREE, BUILT_IN_NAME, HarmonicModel
from ...core.grid import Grid
from ...core.messages import AltigridError, tr
from ...core.progress import Progress
from ..gdal_calls import osr
from ..rasters.grids import read_grid

_NAMES = ("us_nga_egm96_15.tif", "egm96_15.gtx")
_analysed: dict[str, np.ndarray] = {}


def proj_folders() -> list[Path]:
    variables = [os.environ.get(key, "") for key in ("PROJ_DATA", "PROJ_LIB")]
    listed = [*(osr.GetPROJSearchPaths() or []), *variables]
    return [Path(part) for entry in listed for part in entry.split(os.pathsep) if part]


def builtin_egm96(cache: str | Path | None = None, progress: Progress = None) -> HarmonicModel:
    """EGM96, from the geoid grid that comes with PROJ. It is analysed once in each process.

    Args:
        cache: A folder in which to keep the analysis for later processes.
        progress: Gets the fraction done, 0 to 1, and returns True to cancel.

    Returns:
        The model, for `remove_reference`, `geoid_to_gravity` or `tracks_to_gravity`.
    """
    path = _grid_file()
    if path is None:
        raise AltigridError(
            tr(
                "PROJ's EGM96 grid is not installed. Put us_nga_egm96_15.tif, from https://cdn.proj.org, "
                "in one of these folders: {folders}. Or give a MODEL_FILE from https://icgem.gfz.de."
            ).format(folders=", ".join(map(str, proj_folders())))
        )
    key = hashlib.sha256(path.read_bytes()).hexdigest()[:16]
    if key not in _analysed:
        stored = None if cache is None else Path(cache) / f"egm96-{key}.npy"
        coefficients = _load(stored)
        _analysed[key] = _analyse(path, stored, progress) if coefficients is None else coefficients
    return HarmonicModel(BUILT_IN_NAME, _analysed[key])


def rough_geoid(lon: np.ndarray, lat: np.ndarray) -> np.ndarray | None:
    """EGM96 (m) straight from PROJ's grid, with no analysis; None if that is not installed."""
    path = _grid_file()
    return None if path is None else _read_once(path).sample(lon, lat)


def _grid_file() -> Path | None:
    candidates = (folder / name for folder in proj_folders() for name in _NAMES)
    return next((path for path in candidates if path.is_file()), None)


def _read(path: Path) -> Grid:
    return read_grid(path, crs="EPSG:4326", masked=False)  # GTX's nodata, -88.8888, can be a height


_read_once = lru_cache(maxsize=1)(_read)


def _load(stored: Path | None) -> np.ndarray | None:
    if stored is not None:
        with suppress(OSError, ValueError, EOFError):
            coefficients = np.load(stored)
            whole = coefficients.shape == (2, BUILT_IN_DEGREE + 1, BUILT_IN_DEGREE + 1)
            if whole and np.isfinite(coefficients).all():
                return coefficients
    return None


def _analyse(path: Path, stored: Path | None, progress: Progress) -> np.ndarray:
    grid = _read(path)
    if grid.geometry.rows != 721 or grid.geometry.columns < 1440:
        raise AltigridError(
            tr("'{path}' is not the global 15' grid. Install it again.").format(path=path)
        )
    coefficients = analyse(
        grid.values[:, :1440], np.radians(grid.geometry.x[0]), BUILT_IN_DEGREE, progress
    )
    if stored is not None:
        with suppress(OSError):  # a cache that cannot be written only costs time
            stored.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=stored.parent, delete=False) as file:
                np.save(file, coefficients)
            os.replace(file.name, stored)
    return coefficients
