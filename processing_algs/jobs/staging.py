"""Files are written beside their destinations and moved in together, so a failed run loses nothing."""

from __future__ import annotations

import os
import shutil
import tempfile
from pathlib import Path

from ...core.messages import AltigridError, tr
from ...formats.paths import STALE_SUFFIXES


class Staging:
    def __init__(self) -> None:
        self._folders: dict[Path, Path] = {}

    def reserve(self, destination: Path, parameter: str) -> None:
        """Make sure at once that `destination` can be written."""
        if destination in self._folders:
            raise AltigridError(
                tr("{name} is the same file as another output. Give each its own.").format(
                    name=parameter
                )
            )
        try:
            if destination.is_dir():
                raise IsADirectoryError(0, tr("it is a folder"))
            destination.parent.mkdir(parents=True, exist_ok=True)
            self._folders[destination] = Path(
                tempfile.mkdtemp(prefix=".altigrid-", dir=destination.parent)
            )
        except OSError as error:
            raise AltigridError(
                tr("{name} cannot be written to '{path}': {reason}. Choose another place.").format(
                    name=parameter, path=destination, reason=error.strerror
                )
            ) from None

    def path(self, destination: Path) -> Path:
        """Where to write a reserved destination for now."""
        return self._folders[destination] / destination.name

    def commit(self) -> None:
        for destination, folder in self._folders.items():
            written = sorted(folder.iterdir())
            for suffix in STALE_SUFFIXES if written else ():
                destination.with_name(destination.name + suffix).unlink(missing_ok=True)
            for path in written:
                os.replace(path, destination.with_name(path.name))

    def discard(self) -> None:
        for folder in self._folders.values():
            shutil.rmtree(folder, ignore_errors=True)
