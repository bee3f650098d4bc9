"""Where a workflow sends its messages, and the messages that several workflows share."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Mapping

import numpy as np

from ..core.geometry import GridGeometry
from ..core.messages import Message, tr
from ..core.quantities import HEIGHT, in_words
from ..core.tracks.flags import Flag, flag_reasons
from ..core.tracks.tracks import Tracks
from ..formats.imports.batch import Imported


class Log:
    """Sends notes to the logger "altigrid", and warnings to `warnings.warn`.

    Subclass it to send them elsewhere, as the dialogs do.
    """

    def log(self, *lines: str) -> None:
        """Record what was read, assumed or estimated.

        Args:
            lines: Sentences for the user.
        """
        for line in lines:
            logging.getLogger("altigrid").info("%s", line)

    def warn(self, *lines: str) -> None:
        """Record a doubt about the data or the result.

        Args:
            lines: Sentences for the user.
        """
        for line in lines:
            warnings.warn(line, stacklevel=2)

    def log_facts(self, facts: Mapping[str, str]) -> None:
        """Record some figures, one to a line.

        Args:
            facts: Values by label.
        """
        self.log(*(f"{name}: {value}" for name, value in facts.items()))


def log_tracks(log: Log, tracks: Tracks) -> None:
    text = tr("{points:# point|# points} on {passes:# pass|# passes}.")
    log.log(text.format(points=len(tracks), passes=len(tracks.passes)))
    if tracks.quantity != HEIGHT:
        log.log(tr("The tracks hold {found}.").format(found=in_words(tracks.quantity, tracks.unit)))
    for flag, reason in flag_reasons().items():
        if count := np.count_nonzero(tracks.flag & int(flag)):
            say = log.warn if flag == Flag.MISSING else log.log
            text = tr("{count:# point is|# points are} flagged, and kept but not used: {reason}.")
            say(text.format(count=count, reason=reason))


def log_import(log: Log, imported: Imported) -> None:
    log.log(*imported.notes)
    log.warn(*(Message(tr("Skipped"), reason) for reason in imported.skipped))
    log.warn(*imported.warnings)


def log_cells(log: Log, cells: GridGeometry) -> None:
    text = tr(
        "Grid: {columns:,} x {rows:,} cells of {size:.6g}; x {0:g} to {1:g}, y {2:g} to {3:g}."
    )
    edges = (round(edge, 9) + 0.0 for edge in cells.extent)
    log.log(text.format(*edges, columns=cells.columns, rows=cells.rows, size=cells.dy))
