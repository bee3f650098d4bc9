"""The choice of the one quantity that an import holds, and of the files that hold another."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...core.messages import Advice, AltigridError, Message, listing, tr
from ...core.quantities import ANOMALY, HEIGHT, TOPOGRAPHY, in_words, unit_of
from ..altimetry.anomalies import sized_as_anomalies, sized_as_heights
from ..records import Records
from .earlier_steps import REFERENCE_STEPS

_SAMPLED_POINTS = 1000  # of each file; chosen by hand


class QuantityChooser:
    """Sea-surface heights take precedence over anomalies and dynamic topography.

    Any other mixture is refused. A file is "unlabelled" if it only calls its values height or z.
    """

    def __init__(self) -> None:
        self._files: dict[str, list[Path]] = {}  # by quantity, in this batch
        self._unlabelled: dict[Path, np.ndarray] = {}  # rows of sampled lon, lat and values
        self._ranges: dict[str, tuple[float, float]] = {}  # of the values of each quantity
        self._chosen: dict[str, list[Path]] = {}  # in all batches so far

    def add(self, path: Path, records: Records) -> None:
        """Sample a file. Residuals are judged by the heights that they came from."""
        sample = slice(None, None, 1 + len(records.height) // _SAMPLED_POINTS)
        removed = (records.corrections.get(step) for step in REFERENCE_STEPS)
        values = records.height[sample] + sum(each[sample] for each in removed if each is not None)
        if records.quantity == HEIGHT and records.mission is None:
            self._unlabelled[path] = np.array([records.lon[sample], records.lat[sample], values])
            return
        values = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
        self._files.setdefault(records.quantity, []).append(path)
        low, high = self._ranges.get(records.quantity, (np.inf, -np.inf))
        self._ranges[records.quantity] = min(low, values.min()), max(high, values.max())

    def choose(self) -> tuple[str, dict[Path, str]]:
        """The quantity of the files added since the last call, and the files that hold another."""
        files, unlabelled, self._files, self._unlabelled = self._files, self._unlabelled, {}, {}
        # Beside true sea-surface heights, a table whose "heights" lack the geoid holds anomalies.
        has_heights = HEIGHT in files or (
            len(unlabelled) > 1 and any(sized_as_heights(*each) for each in unlabelled.values())
        )
        for path in [p for p in unlabelled if has_heights and sized_as_anomalies(*unlabelled[p])]:
            files.setdefault(ANOMALY, []).append(path)
            del unlabelled[path]
        # Any other unlabelled table gets the quantity of the files whose values are like its own.
        for path, (_, _, values) in unlabelled.items():
            median = np.median(np.nan_to_num(values))
            alike = (
                each
                for each, (low, high) in self._ranges.items()
                if unit_of(each) == "m" and abs(median - (low + high) / 2) <= high - low
            )
            files.setdefault(HEIGHT if HEIGHT in files else next(alike, HEIGHT), []).append(path)
        others = {}
        for each in (ANOMALY, TOPOGRAPHY) if HEIGHT in (*files, *self._chosen) else ():
            others.update(dict.fromkeys(files.pop(each, ()), each))
        self._chosen = {**files, **self._chosen}
        if len(self._chosen) > 1:
            kinds = "; ".join(
                f"{in_words(each, unit_of(each))}: {listing((path.name for path in paths), 2)}"
                for each, paths in self._chosen.items()
            )
            problem = tr(
                "The files hold different quantities ({kinds}), and one map can hold only one. "
                "Read them apart."
            )
            advice = Advice(tr("Or choose one with VARIABLE."), "VARIABLE")
            raise AltigridError(Message(problem.format(kinds=kinds), advice))
        return next(iter(self._chosen)), others
