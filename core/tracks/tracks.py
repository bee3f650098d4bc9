"""The `Tracks` type: along-track points as columns, with the record of what was done to them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any

import numpy as np

from ..frame import GLOBE, Frame, longitude_range
from ..geometry import Extent
from ..messages import Advice, AltigridError, Message, tr
from ..quantities import HEIGHT, HIGHEST_GEOID_M, SEAFLOOR, in_words, quantity_named
from ..units import Unit, required_unit
from .data_frames import read_data_frame, to_data_frame
from .flags import Flag
from .passes import Passes, one_label, with_nadir_apart
from .places import Places
from .record import CORRECTION_PREFIX, UNIT_COLUMNS, as_column
from .sorting import flag_unusable, sort_into_passes

CROSS_TRACK = "cross_track_distance"
"""The attribute, in km, that makes a pass a swath."""
_COLUMNS = ("x", "y", "height", "height_raw", "pass_index", "flag", "row", "time", "sigma")
_LEAST_SPACING_KM = 0.05
"""Less than the spacing of any altimeter's samples, which is 0.09 km at 80 Hz."""
SIGMA_RATIO_LIMITS = (1e-2, 1e4)
"""Bounds on a point's `sigma` over the typical one, which keep weights finite (rule of thumb)."""


@dataclass(frozen=True, eq=False)
class Tracks:
    """Points sorted by pass and time, with the record of what was done to them. It is immutable.

    Make one with `from_arrays` or `from_pandas`. Always `height = height_raw - sum(corrections)`, a
    NaN correction counting as zero. Every array has a value for each point, and is read-only.

    Attributes:
        x: East coordinates, in the frame's units: by default longitude, degrees.
        y: North coordinates, in the frame's units: by default latitude, degrees.
        height: The current height, m.
        height_raw: The height before any correction, m.
        pass_index: Each point's index into `passes`.
        passes: The `track`, `mission` and `cycle` labels of each pass.
        flag: The bits of `Flag`; 0 for a good point.
        row: Each point's place in the arrays that it came from.
        time: Seconds since 2000-01-01 UTC, or None.
        sigma: The standard deviation of the noise, m, or None.
        corrections: What each step subtracted, m, by the step's name and in the order of the steps.
        attributes: Other columns, by name, which are carried along.
        frame: The coordinate system.
        unit: The unit of the heights, corrections and `sigma`. Where it is not "m", as for a ship's
            gravity, it stands for metres in every result.
        quantity: What the heights are, such as "height", "depth" or "gravity".
    """

    x: np.ndarray
    y: np.ndarray
    height: np.ndarray
    height_raw: np.ndarray
    pass_index: np.ndarray
    passes: Passes
    flag: np.ndarray
    row: np.ndarray
    time: np.ndarray | None = None
    sigma: np.ndarray | None = None
    corrections: Mapping[str, np.ndarray] = field(default_factory=dict)
    attributes: Mapping[str, np.ndarray] = field(default_factory=dict)
    frame: Frame = GLOBE
    unit: str = "m"
    quantity: str = HEIGHT

    def __post_init__(self) -> None:
        for name in _COLUMNS:
            if getattr(self, name) is not None:
                object.__setattr__(self, name, _read_only(getattr(self, name)))
        for name in ("corrections", "attributes"):
            columns = {key: _read_only(values) for key, values in getattr(self, name).items()}
            object.__setattr__(self, name, MappingProxyType(columns))

    def __reduce__(self) -> tuple[Any, ...]:
        values = (getattr(self, each.name) for each in fields(self))
        return Tracks, tuple(dict(v) if isinstance(v, MappingProxyType) else v for v in values)

    @classmethod
    def from_arrays(
        cls,
        x: Any,
        y: Any,
        height: Any,
        track: Any = None,
        time: Any = None,
        *,
        corrections: Mapping[str, np.ndarray] | None = None,
        attributes: Mapping[str, np.ndarray] | None = None,
        frame: Frame = GLOBE,
        unit: str | Unit = "m",
        quantity: str | None = None,
        **columns: Any,
    ) -> Tracks:
        """Sort points into passes, and flag those that cannot be used. No point is dropped.

        Each column is an array with a value for each point, or one value for all.

        Args:
            x: East coordinates, in the frame's units: by default longitude, degrees.
            y: North coordinates, in the frame's units: by default latitude, degrees.
            height: Heights with the `corrections` already subtracted, m.
            track: A label for each pass. Without it, passes are split at time gaps, jumps and
                turns.
            time: Seconds since 2000-01-01 UTC. Without it, the given order is that along each
                track.
            corrections: What has been subtracted, m, by name.
            attributes: Other columns, by name.
            frame: The coordinate system.
            unit: The unit of the heights, corrections and `sigma`, if not m. Lengths are converted
                to m, gravity to mGal and magnetic fields to nT.
            quantity: What the heights are; by default what the unit suggests.
            mission: The altimeter's name.
            cycle: The number of the repeat cycle.
            sigma: The standard deviation of the noise, m.
            flag: Bits of `Flag` that are already set.
            height_raw: The height before the corrections, m; by default `height` plus their sum.

        Returns:
            The tracks.

        Example:
            >>> from altigrid import core
            >>> lon, lat = [50.0, 50.1, 51.0, 51.1], [-35.0, -35.1, -35.0, -35.1]
            >>> tracks = core.Tracks.from_arrays(lon, lat, [1.0, 1.1, 2.0, 2.1], track=[7, 7, 3, 3])
            >>> tracks.track.tolist(), tracks.row.tolist()
            ([3, 3, 7, 7], [2, 3, 0, 1])
        """
        optional = ("mission", "cycle", "sigma", "flag", "height_raw")
        mission, cycle, sigma, flag, height_raw = (columns.pop(name, None) for name in optional)
        if columns:
            raise TypeError(f"from_arrays() got unexpected keyword arguments: {', '.join(columns)}")
        count = np.size(x)
        x, y, height = (as_column(values, count, float) for values in (x, y, height))
        time, sigma, height_raw = (
            None if values is None else as_column(values, count, float)
            for values in (time, sigma, height_raw)
        )
        labels = {"track": track, "mission": mission, "cycle": cycle}
        labels = {k: as_column(v, count) for k, v in labels.items() if v is not None}
        if "mission" in labels and CROSS_TRACK in (attributes or {}):
            across = as_column((attributes or {})[CROSS_TRACK], count)
            labels["mission"] = with_nadir_apart(labels["mission"], across)
        corrections = {k: as_column(v, count, float) for k, v in (corrections or {}).items()}
        base, size = required_unit(unit, "unit") if isinstance(unit, str) else unit
        if size != 1:
            height, corrections = size * height, {k: size * v for k, v in corrections.items()}
            sigma, height_raw = (None if v is None else size * v for v in (sigma, height_raw))
        if time is not None and not np.isfinite(time).any():
            time = None
        if height_raw is None:
            height_raw = height + sum(map(np.nan_to_num, corrections.values()))
        flags = as_column(0 if flag is None else flag, count, np.int64)
        by_pass = sort_into_passes(x, y, time, labels, frame)
        unsorted = cls(
            x=x,
            y=y,
            height=height,
            height_raw=height_raw,
            pass_index=by_pass.pass_index,
            passes=by_pass.passes,
            flag=flags | np.where(by_pass.valid & np.isfinite(height), 0, int(Flag.MISSING)),
            row=np.arange(count),
            time=time,
            sigma=sigma,
            corrections=corrections,
            attributes={_own_name(k): as_column(v, count) for k, v in (attributes or {}).items()},
            frame=frame,
            unit=base,
            quantity=quantity or quantity_named("", base),
        )
        new = unsorted.take(by_pass.order)
        flags = flag_unusable(new.flag, by_pass.pass_index, new.x, new.y, new.height, new.time)
        return replace(new, pass_index=by_pass.pass_index, flag=flags)

    @classmethod
    def from_pandas(
        cls,
        table: Any,
        x: str | None = None,
        y: str | None = None,
        height: str | None = None,
        track: str | None = None,
        time: str | None = None,
        frame: Frame | None = None,
    ) -> Tracks:
        """Tracks from a `pandas.DataFrame` with a row for each point.

        A column that is not named here is found by its usual names, in any case, as in a track
        layer. So are `mission`, `cycle`, `sigma` and `flag`; `height_raw` brings the `corr_<step>`
        columns with it. The rest become attributes. Named index levels count as columns.

        Args:
            table: The DataFrame.
            x: The column of east coordinates: by default lon, longitude, x or easting.
            y: The column of north coordinates: by default lat, latitude, y or northing.
            height: The column of heights: m, unless its name gives a unit, as in "ssh_mm".
            track: The column of pass labels. With none, passes are split at time gaps, jumps and
                turns.
            time: The column of datetimes, which are UTC unless they have a zone, or of seconds.
            frame: The coordinate system. It is needed only where the table leaves doubt: for x and
                y, for eastings that could be degrees, and for a projection, unless `to_pandas` made
                the table in this Python process. Other eastings are taken as metres on a plane.

        Returns:
            The tracks, whose `row` gives each point's place in the table.

        Example:
            >>> import pandas
            >>> from altigrid import core
            >>> table = pandas.DataFrame({"lon": [50, 50.1], "lat": [-35, -35.1], "ssh_mm": [900, 950]})
            >>> core.Tracks.from_pandas(table).height.round(3).tolist()
            [0.9, 0.95]
        """
        names = {"x": x, "y": y, "height": height, "track": track, "time": time}
        return cls.from_arrays(**read_data_frame(table, names, frame))

    def to_pandas(self) -> Any:
        """These tracks as a `pandas.DataFrame`, from which `from_pandas` makes them again.

        Returns:
            A copy of the points in the order in which they came, indexed by `row`. The columns are
            longitude and latitude (or easting and northing), the fields of a track layer with
            `time` in seconds since 2000, and the attributes. An attribute with a reserved name gets
            `in_` before it. The frame is in `attrs`.
        """
        columns = record_columns(self)
        return to_data_frame((self.x, self.y), columns, self.attributes, self.row, self.frame)

    def __len__(self) -> int:
        return len(self.x)

    @property
    def track(self) -> np.ndarray:
        """Each point's track label."""
        return self.passes.track[self.pass_index]

    @property
    def mission(self) -> np.ndarray | None:
        """Each point's mission, where known."""
        return None if self.passes.mission is None else self.passes.mission[self.pass_index]

    @property
    def removed(self) -> str:
        """The name of the reference field that has been taken out of the heights, if one has."""
        if "reference" not in self.corrections:
            return ""
        names = self.attributes.get("reference", np.zeros(0))
        return " + ".join(sorted({str(name) for name in set(names.tolist()) if name})) or "?"

    def take(self, selection: np.ndarray) -> Tracks:
        """Some of the points. Pass indices do not change.

        Args:
            selection: A boolean for each point, or ascending indices.

        Returns:
            The selected points, with their whole record.
        """
        return self._select(np.asarray(selection))

    def good(self) -> Tracks:
        """The points that have no flag. It is an error if there are none.

        Returns:
            Those points, with their whole record.
        """
        if self.flag.all():
            problem = tr(
                "{count:The only point cannot be used: it|None of the # points can be used: "
                "each} is flagged, lacks a position or a height, or is alone on its track."
            ).format(count=len(self))
            advice = tr("Check the flag field, HEIGHT_FIELD and TRACK_FIELD.")
            raise AltigridError(Message(problem, Advice(advice, "HEIGHT_FIELD")))
        return self._unflagged if self.flag.any() else self

    def spread(self, used: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Values at some points as a whole column, for use as a correction.

        Args:
            used: A boolean for each point.
            values: A value for each used point, in any unit.

        Returns:
            A value for every point. A flagged point takes the value before it on its pass, or else
            the one after. Other unused points get 0.
        """
        nearest, same_pass = nearest_used(self, used)
        return np.where(used | (self.flag != 0) & same_pass, values[nearest], 0.0)

    def with_correction(self, step: str, values: np.ndarray) -> Tracks:
        """Subtract a correction and record it, in place of any earlier one of the same name.

        Args:
            step: The correction's name.
            values: What to subtract at each point, m. NaN counts as zero.

        Returns:
            The corrected tracks.
        """
        base = self.without_correction(step)
        corrections = {**base.corrections, step: values}
        return base._revised(height=base.height - np.nan_to_num(values), corrections=corrections)

    def without_correction(self, *steps: str) -> Tracks:
        """Add some corrections back to the heights, and drop them from the record.

        Args:
            steps: Their names. One that was never made is passed over.

        Returns:
            The tracks without those corrections.
        """
        undone = [np.nan_to_num(v) for step, v in self.corrections.items() if step in steps]
        if not undone:
            return self
        others = {step: values for step, values in self.corrections.items() if step not in steps}
        return self._revised(height=self.height + sum(undone), corrections=others)

    def with_flag(self, reason: Flag, where: np.ndarray | bool) -> Tracks:
        """Set one flag at some points, and clear it at the rest.

        Args:
            reason: The bit to change.
            where: A boolean for each point, or one for all.

        Returns:
            The tracks with the new flags.
        """
        bits = int(reason) * np.asarray(where, dtype=bool)
        flag = self.flag & ~int(reason) | bits
        return self if np.array_equal(flag, self.flag) else self._revised(flag=flag)

    def with_attributes(self, **columns: np.ndarray) -> Tracks:
        """Add or replace attributes.

        Args:
            columns: Arrays by name, each with a value for each point in the tracks' own order.

        Returns:
            The tracks with those attributes.
        """
        revise = partial(replace, self) if CROSS_TRACK in columns else self._revised
        return revise(attributes={**self.attributes, **columns})

    @property
    def positions(self) -> np.ndarray:
        """Cartesian positions, km."""
        return self._places.positions

    @property
    def swaths(self) -> np.ndarray:
        """Which passes are wide swaths: those whose `cross_track_distance` changes from point to point."""
        return self._places.swaths

    @property
    def step_km(self) -> np.ndarray:
        """Ground distance from each point to the next, km; NaN from one pass to another, and in swaths."""
        return self._places.step_km

    @property
    def distance_km(self) -> np.ndarray:
        """Distance along each pass from its first point, gaps included, km."""
        return self._places.distance_km

    @property
    def spacing_km(self) -> np.ndarray:
        """Median sample spacing of each pass, km; NaN for one that never moves."""
        return self._places.spacing_km

    def links(self, max_gap_km: float | None = None) -> np.ndarray:
        """Whether each point is joined to the next: on the same pass, with no gap between.

        Args:
            max_gap_km: The longest step that is no gap, km. By default five times the pass's median
                sample spacing, or five times the spacing nearby where that is coarser.

        Returns:
            A boolean for each point but the last.
        """
        return self._places.links if max_gap_km is None else self.step_km <= max_gap_km

    def extent(self) -> Extent:
        """The box round the good points.

        Returns:
            West, east, south and north, in the frame's units. Across 180°, east is above 180.
        """
        good = self.good()
        geographic = self.frame.geographic
        west, east = longitude_range(good.x) if geographic else (good.x.min(), good.x.max())
        return float(west), float(east), float(good.y.min()), float(good.y.max())

    def relative_variance(self) -> np.ndarray:
        """The noise variance of each point, from `sigma`, over that of the median point.

        Returns:
            A ratio for each point; 1 where `sigma` is unknown.
        """
        if self.sigma is None:
            return np.ones(len(self))
        known = np.isfinite(self.sigma) & (self.sigma > 0)
        typical = np.median(self.sigma[known]) if known.any() else 1.0
        return np.where(known, np.clip(self.sigma / typical, *SIGMA_RATIO_LIMITS), 1.0) ** 2

    @cached_property
    def _places(self) -> Places:
        cross = self.attributes.get(CROSS_TRACK)
        return Places(self.x, self.y, self.pass_index, len(self.passes), self.frame, cross)

    @cached_property
    def _unflagged(self) -> Tracks:
        return self._select(self.flag == 0, cache=True)

    def _revised(self, geometry: Places | None = None, **changes: Any) -> Tracks:
        """`dataclasses.replace` that keeps the cached geometry, or takes the one given."""
        changed = replace(self, **changes)
        vars(changed)["_places"] = geometry or self._places
        return changed

    def _select(self, selection: np.ndarray, cache: bool = False) -> Tracks:
        if selection.dtype == bool and selection.shape == self.x.shape and selection.all():
            return self
        subset, columns = self._places.subset(selection, cache), vars(self)
        return self._revised(
            subset.geometry,
            corrections={key: subset.select(values) for key, values in self.corrections.items()},
            attributes={key: subset.select(values) for key, values in self.attributes.items()},
            **{key: subset.select(columns[key]) for key in _COLUMNS if columns[key] is not None},
        )


def pass_edges(tracks: Tracks) -> np.ndarray:
    """The index of each pass's first point, and then the number of points."""
    return np.searchsorted(tracks.pass_index, np.arange(len(tracks.passes) + 1))


def from_altimeter(tracks: Tracks) -> np.ndarray:
    """Which passes could be a nadir altimeter's. Swaths and the dense records of ships are not."""
    moving = tracks.step_km > _LEAST_SPACING_KM
    index, count = tracks.pass_index[1:], len(tracks.passes)
    return np.bincount(index, moving, count) > np.bincount(index, None, count) / 4


def nearest_used(tracks: Tracks, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each point, the `used` point at or before it on its pass, or else the next one.

    Returns its index among the used points, and whether it is on the same pass.
    """
    passes = tracks.pass_index[used]
    before = np.maximum(np.cumsum(used) - 1, 0)
    nearest = np.minimum(before + (passes[before] < tracks.pass_index), len(passes) - 1)
    return nearest, passes[nearest] == tracks.pass_index


def add_flag(tracks: Tracks, reason: Flag, where: np.ndarray) -> Tracks:
    """Set a flag at some points. Unlike `Tracks.with_flag`, it is not cleared at the others."""
    return tracks.with_flag(reason, where | (tracks.flag & int(reason) > 0))


def record_columns(tracks: Tracks) -> dict[str, np.ndarray]:
    """The fields of a track layer, without the positions and the attributes."""
    record = {
        **tracks.passes.columns(tracks.pass_index),
        "time": tracks.time,
        "height": tracks.height,
        "height_raw": tracks.height_raw,
        **{CORRECTION_PREFIX + step: values for step, values in tracks.corrections.items()},
        "flag": tracks.flag,
        "sigma": tracks.sigma,
    }
    if (tracks.unit, tracks.quantity) != ("m", HEIGHT):
        for name, label in zip(UNIT_COLUMNS, (tracks.unit, tracks.quantity)):
            record[name] = one_label(label, len(tracks))
    return {name: values for name, values in record.items() if values is not None}


def require_sea_surface(tracks: Tracks) -> None:
    """Refuse tracks of gravity, depth or the like, for a step that works on the sea surface."""
    deep = tracks.quantity in SEAFLOOR and (np.abs(tracks.good().height) > HIGHEST_GEOID_M).any()
    if tracks.unit != "m" or deep:
        raise AltigridError(
            tr(
                "The tracks hold {found}, and this step needs sea-surface heights. Check "
                "HEIGHT_FIELD."
            ).format(found=in_words(tracks.quantity, tracks.unit))
        )


def require_profiles(tracks: Tracks, only: bool = True) -> None:
    """Refuse tracks that contain swaths. With `only` False, refuse them only if all are swaths."""
    if tracks.swaths.any() and (only or tracks.swaths[tracks.good().pass_index].all()):
        raise AltigridError(
            tr(
                "This step works along nadir profiles, and means nothing for wide swaths. Select "
                "the other passes, or give the swaths straight to a gridder or to Tracks to "
                "gravity, which level them as they fit."
            )
        )


def _own_name(attribute: str) -> str:
    """Stacking reads these attributes back, and some formats store names in upper case."""
    return attribute.lower() if attribute.lower() in ("repeats", "eddies") else attribute


def _read_only(values: np.ndarray) -> np.ndarray:
    if isinstance(values, np.ndarray) and not values.flags.writeable:
        return values
    view = np.asanyarray(values).view()
    view.flags.writeable = False
    return view
