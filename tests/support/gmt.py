"""GMT as the peer that results are scored against."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from scipy import ndimage


def gmt(folder, *arguments):
    command = ["gmt", *map(str, arguments)]
    return subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout


def region(geometry):
    """The cell centres as gridlines: `surface` 6.4 garbles some pixel-registered grids."""
    x, y = geometry.x, geometry.y
    return [
        f"-R{x[0]:.12f}/{x[-1]:.12f}/{y[-1]:.12f}/{y[0]:.12f}",
        f"-I{geometry.dx:.15f}/{geometry.dy:.15f}",
    ]


def read_values(folder, name, shape):
    return np.frombuffer(gmt(folder, "grd2xyz", name, "-ZTLd"), float).reshape(shape)


def surface(x, y, z, geometry, tension=0.25):
    """blockmean | surface."""
    with tempfile.TemporaryDirectory() as folder:
        np.column_stack([x, y, z]).tofile(Path(folder) / "points")
        means = gmt(folder, "blockmean", "points", "-bi3d", "-bo3d", *region(geometry))
        (Path(folder) / "means").write_bytes(means)
        gmt(folder, "surface", "means", "-bi3d", *region(geometry), f"-T{tension}", "-Ggrid.nc")
        return read_values(folder, "grid.nc", geometry.shape)


def best_smoothed(values, geometry, score):
    """The lowest score of any Gaussian smoothing, which only someone with the truth could pick."""
    stretch = 1 / np.cos(np.radians(geometry.y.mean()))
    return min(
        score(ndimage.gaussian_filter(values, (sigma, sigma * stretch), mode="nearest"))
        for sigma in np.arange(0, 4.1, 0.2)
    )


def x2sys_prepare(folder, tracks):
    """A file for each pass, listed in passes.lis, under the tag T. Returns the options to run with."""
    folder, names = Path(folder), []
    (folder / "xyz.fmt").write_text(
        "#ASCII\n#SKIP 0\n#GEO\nlon a N 0 1 0 %.9f\nlat a N 0 1 0 %.9f\nz a N 0 1 0 %.6f\n"
    )
    rows = np.column_stack([tracks.x, tracks.y, tracks.height])
    for index, part in enumerate(np.split(rows, np.flatnonzero(np.diff(tracks.pass_index)) + 1)):
        names.append(f"p{index:05}.xyz")
        np.savetxt(folder / names[-1], part, "%.9f")
    home = {"X2SYS_HOME": str(folder), "HOME": str(folder), "PATH": "/usr/bin:/bin"}
    options = {"cwd": folder, "env": home, "capture_output": True, "check": True, "text": True}
    subprocess.run(["gmt", "x2sys_init", "T", "-Dxyz.fmt", "-Exyz", "-Gd", "-F"], **options)
    (folder / "passes.lis").write_text("\n".join(names) + "\n")
    return options


def x2sys_cross(folder, tracks):
    """The external crossovers' height differences, by x2sys with linear interpolation."""
    command = ["gmt", "x2sys_cross", "=passes.lis", "-TT", "-Qe", "-Il"]
    text = subprocess.run(command, **x2sys_prepare(folder, tracks)).stdout
    return np.array([float(row.split()[-2]) for row in text.splitlines() if row[0] not in "#>"])


def gravity(values, geometry):
    """grdfft -Dg, in mGal."""
    with tempfile.TemporaryDirectory() as folder:
        write_values(folder, "geoid.nc", values, geometry)
        gmt(folder, "grdfft", "geoid.nc", "-Dg", "-fg", "-Ggravity.nc")
        return read_values(folder, "gravity.nc", geometry.shape)


def write_values(folder, name, values, geometry):
    np.ascontiguousarray(values).tofile(Path(folder) / "values")
    gmt(folder, "xyz2grd", "values", "-ZTLd", *region(geometry), f"-G{name}")
