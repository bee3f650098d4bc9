"""A year of real SARAL passes to gravity, beside release 0.1.0."""

import time

from harness import DATA, released_gravity

from altigrid import core, formats
from support.saral import against_xgm, held_out, on_held_out


def ours(tracks, model):
    return core.tracks_to_gravity(tracks, model)


def as_ours(grid):
    at = grid.geometry
    return core.Grid(
        grid.values, core.GridGeometry(at.west, at.north, at.dx, at.dy, at.columns, at.rows)
    )


def main():
    tracks, model = (
        formats.read_tracks(DATA / "saral-atlantic" / "ssh-year"),
        formats.builtin_egm96(),
    )
    held = held_out(tracks)
    tests = core.edit_tracks(tracks).take(held).good()
    for title, make in (("Altigrid", ours), ("Release 0.1.0", released_gravity)):
        start = time.perf_counter()
        gravity = as_ours(make(tracks, model).gravity)
        seconds = time.perf_counter() - start
        heights, slopes = on_held_out(as_ours(make(tracks.take(~held), model).geoid), tests)
        print(
            f"| {title} | {gravity.geometry.dx:g}° | {seconds:.0f} s | {against_xgm(gravity, DATA):.2f} mGal "
            f"| {heights:.4f} m | {slopes:.2f} µrad |",
            flush=True,
        )


if __name__ == "__main__":
    main()
