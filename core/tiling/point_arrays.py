"""Good points as rows of one array, which is how a large survey is kept and sent."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..frame import Frame
from ..grid import Extent, GridGeometry
from ..progress import Progress
from ..tracks.crossovers.adjustment import STEP
from ..tracks.crossovers.error_models import AdjustmentModel, error_terms
from ..tracks.passes import Passes
from ..tracks.sources import numeric_attribute
from ..tracks.tracks import CROSS_TRACK, Tracks

_ATTRIBUTES = ("swh", "repeats", "eddies", CROSS_TRACK)
"""Those that the noise model reads."""
REMOVED_TOPOGRAPHY = "mdt_removed"
"""The attribute in which a tile has the correction `mdt`."""
RECORD = np.dtype("f8,f8,f8,f8,f4,f4,f4,f4,f4,f4,i4,i4,3f4")
RECORD.names = (
    "x",
    "y",
    "height",
    "time",
    "sigma",
    *_ATTRIBUTES,
    REMOVED_TOPOGRAPHY,
    "pass",
    "point",
    "terms",
)
"""`point` is the place in its batch. `terms` are the adjustment model's, which need the whole pass."""


@dataclass(frozen=True, eq=False)
class Summary:
    """What the records of a batch leave out. `terms` has the names of theirs."""

    passes: Passes
    extent: Extent
    frame: Frame
    unit: str
    quantity: str
    removed: str
    levelled: bool
    terms: list[str]


Packed = tuple[np.ndarray, Summary]


def lightened(tracks: Tracks) -> Tracks:
    """Any good points, with only the attributes that a record keeps and the name of their reference."""
    kept = {k: v for k, v in tracks.attributes.items() if k.lower() in (*_ATTRIBUTES, "reference")}
    light = tracks._revised(attributes=kept)
    return light if light.flag.all() else light.good()


def packed(
    model: AdjustmentModel | None, tracks: Tracks, progress: Progress = None
) -> tuple[Packed | None, None]:
    """A step of a feed. None if no point is good. With a `model`, any earlier adjustment is undone."""
    if tracks.flag.all():
        return None, None
    good = (tracks if model is None else tracks.without_correction(STEP)).good()
    records = np.zeros(len(good), RECORD)
    records["x"], records["y"], records["height"] = good.x, good.y, good.height
    records["sigma"] = np.nan if good.sigma is None else good.sigma
    records["time"] = np.nan if good.time is None else good.time
    for name in _ATTRIBUTES:
        records[name] = numeric_attribute(good, name)
    records[REMOVED_TOPOGRAPHY] = good.corrections.get("mdt", 0.0)
    records["pass"], records["point"] = good.pass_index, np.flatnonzero(tracks.flag == 0)
    terms = {} if model is None else error_terms(good, model)
    for column, values in enumerate(terms.values()):
        records["terms"][:, column] = values
    about = good.passes, good.extent(), good.frame, good.unit, good.quantity, good.removed
    return (records, Summary(*about, STEP in good.corrections, list(terms))), None


def unpacked(
    records: np.ndarray, like: Summary, missions: np.ndarray | None, spare: np.ndarray
) -> Tracks:
    """Labelled by the survey's pass numbers, and with the `spare` passes too, which have no points.

    `row` is each point's place in its batch.
    """
    opens = np.diff(records["pass"], prepend=-1) != 0
    numbers, index = np.r_[records["pass"][opens], spare], np.cumsum(opens) - 1
    passes = Passes(numbers, None if missions is None else missions[numbers])
    x, y, height = (records[name].astype(float) for name in ("x", "y", "height"))
    known = {
        name: records[name].astype(float)
        for name in ("time", "sigma", *_ATTRIBUTES, REMOVED_TOPOGRAPHY)
        if np.isfinite(records[name]).any()
    }
    time, sigma = known.pop("time", None), known.pop("sigma", None)
    columns = x, y, height, height, index, passes, 0 * index, records["point"].copy(), time, sigma
    return Tracks(*columns, {}, known, like.frame, like.unit, like.quantity)


def selected(records: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Several times quicker than indexing, which copies field by field."""
    return records.view(f"V{RECORD.itemsize}").compress(wanted).view(RECORD)


def inside(records: np.ndarray, window: GridGeometry) -> np.ndarray:
    return selected(records, window.contains(records["x"], records["y"]))
