"""Gravity that ships measured."""

import numpy as np


def cruise(data, name):
    """The longitude, latitude and free-air anomaly (mGal) of each record that has them."""
    path = data / "cruises" / f"{name}.m77t"
    header, *rows = (line.split("\t") for line in path.read_text().splitlines())
    places = [header.index(each) for each in ("LON", "LAT", "FREEAIR")]
    rows = [[row[at] for at in places] for row in rows if len(row) > max(places)]
    return np.array([row for row in rows if all(row)], dtype=float).T
