"""An import holds one quantity: which, and which files do not fit in."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..core.messages import AltigridError, listing, tr
from ..core.quantities import ANOMALY, HEIGHT, TOPOGRAPHY, in_words, unit_of
from .altimetry.anomalies import sized_as_anomalies, sized_as_heights
from .records import Records


class OneQuantity:
    """Sea-surface heights win over their anomalies and topography. Any other mixture is refused."""

    def __init__(self) -> None:
        self._files: dict[str, list[Path]] = {}
        self._ranges: dict[str, tuple[float, float]] = {}
        self._plain: dict[Path, np.ndarray] = {}
        self._settled: dict[str, list[Path]] = {}

    def add(self, path: Path, records: Records, kept: np.ndarray) -> None:
        """Take note of a file, of whose points some are `kept`."""
        some = np.flatnonzero(kept)[:: 1 + np.count_nonzero(kept) // 1000]
        values = records.height[some]
        values = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
        if records.quantity == HEIGHT and records.mission is None:
            self._plain[path] = np.array(
                [records.lon[some], records.lat[some], records.height[some]]
            )
            return
        self._files.setdefault(records.quantity, []).append(path)
        low, high = self._ranges.get(records.quantity, (np.inf, -np.inf))
        self._ranges[records.quantity] = min(low, values.min()), max(high, values.max())

    def settle(self) -> tuple[str, dict[Path, str]]:
        """The quantity of the files noted since the last call, and the files that hold another."""
        files, plain, self._files, self._plain = self._files, self._plain, {}, {}
        # Beside true sea-surface heights, a table whose "heights" lack the geoid holds anomalies.
        sea = HEIGHT in files or (
            len(plain) > 1 and any(sized_as_heights(*p) for p in plain.values())
        )
        for path in [path for path in plain if sea and sized_as_anomalies(*plain[path])]:
            files.setdefault(ANOMALY, []).append(path)
            del plain[path]
        # A table that says only "height" or "z" holds what its neighbours hold, if its values agree.
        for path, (_, _, values) in plain.items():
            median = np.median(np.nan_to_num(values))
            alike = (
                each
                for each, (low, high) in self._ranges.items()
                if unit_of(each) == "m" and abs(median - (low + high) / 2) <= high - low
            )
            files.setdefault(HEIGHT if HEIGHT in files else next(alike, HEIGHT), []).append(path)
        others = {}
        for each in (ANOMALY, TOPOGRAPHY) if HEIGHT in (*files, *self._settled) else ():
            others.update(dict.fromkeys(files.pop(each, ()), each))
        self._settled = {**files, **self._settled}
        if len(self._settled) > 1:
            kinds = (
                f"{in_words(each, unit_of(each))}: {listing((path.name for path in paths), 2)}"
                for each, paths in self._settled.items()
            )
            raise AltigridError(
                tr(
                    "The files hold different quantities ({kinds}), and one map can hold only one. "
                    "Read them apart. Or choose one with VARIABLE."
                ).format(kinds="; ".join(kinds))
            )
        return next(iter(self._settled)), others
