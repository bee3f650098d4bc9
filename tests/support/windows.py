"""Windows's rules for open files, imposed on Linux."""

import errno
import io
import os
from contextlib import contextmanager, suppress
from unittest import mock

_IN_USE = "The process cannot access the file because it is being used by another process"


def is_open(path, dir_fd=None):
    """Whether this process has the file open, through Python, GDAL, QGIS or anything else."""
    with suppress(OSError):
        file = os.lstat(path, dir_fd=dir_fd)
        for descriptor in os.listdir("/proc/self/fd"):
            with suppress(OSError):
                if os.path.samestat(file, os.fstat(int(descriptor))):
                    return True
    return False


@contextmanager
def irreplaceable_open_files():
    """An open file cannot be renamed, replaced or deleted, by `os`, `pathlib` or `shutil`."""

    def refusing(call):
        def guarded(*paths, **options):
            for path in paths:
                if is_open(path, options.get("dir_fd")):
                    raise PermissionError(errno.EACCES, _IN_USE, os.fspath(path))
            return call(*paths, **options)

        return guarded

    names = "replace", "rename", "unlink", "remove"
    with mock.patch.multiple(os, **{name: refusing(getattr(os, name)) for name in names}):
        yield


@contextmanager
def locked(path, readable=True):
    """Hold a file as Excel does: no other program may write it, and perhaps none may read it."""
    usual = io.open

    def guarded(file, mode="r", *arguments, **options):
        reading = not set(mode) & set("wax+")
        if str(file) == str(path) and not (readable and reading):
            raise PermissionError(errno.EACCES, "Permission denied", str(path))
        return usual(file, mode, *arguments, **options)

    with path.open("rb"), mock.patch("io.open", guarded), mock.patch("builtins.open", guarded):
        yield
