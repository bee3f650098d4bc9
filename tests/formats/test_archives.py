import bz2
import gzip
import io
import lzma
import tarfile
import tempfile
import zipfile

import numpy as np
import pytest

from altigrid.core import AltigridError
from altigrid.formats.files import archives
from altigrid.formats.track_files import read_track_files

TABLE = b"lon,lat,ssh,pass\n140.0,-12.0,1.5,7\n140.1,-12.1,1.6,7\n"


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, each in files.items():
            archive.writestr(name, each)
    return content.getvalue()


def tarred(files):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w") as archive:
        link = tarfile.TarInfo("link")
        link.type, link.linkname = tarfile.SYMTYPE, "elsewhere"
        archive.addfile(link)
        for name, each in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(each)
            archive.addfile(entry, io.BytesIO(each))
    return content.getvalue()


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Reads some bytes as a file, and checks that nothing is left behind anywhere near."""
    scratch, path = tmp_path / "deep" / "scratch", tmp_path / "download"
    scratch.mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))

    def read(content):
        path.write_bytes(content)
        return read_track_files([path])

    yield read
    assert set(tmp_path.rglob("*")) == {path, scratch, scratch.parent}


@pytest.mark.parametrize("outer", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("pack", [zipped, tarred])
def test_members_are_read_and_named_however_they_are_nested(read, outer, pack):
    files = {
        "a/t.csv": TABLE,
        "b/t.csv": gzip.compress(TABLE),
        "notes.txt": b"Hello",
        "__MACOSX/t": b"x",
    }
    imported = read(outer(pack(files)))
    assert imported.tracks.passes.track.tolist() == ["a/t.csv:7", "b/t.csv:7"]
    assert imported.files_read == 2
    assert [each.split(":")[0] for each in imported.skipped] == ["download/notes.txt"]


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_a_members_name_never_chooses_where_it_is_written(read, tmp_path, pack):
    names = ["../../up.csv", "../../../further.csv", str(tmp_path / "absolute.csv")]
    assert read(pack(dict.fromkeys(names, TABLE))).files_read == 3


def test_netcdf_is_read_inside_an_archive(read, data):
    source = next((data / "agency-l2").glob("JA2*"))
    inside = read(gzip.compress(tarred({source.name: source.read_bytes()}), 1)).tracks
    np.testing.assert_array_equal(inside.height, read_track_files([source]).tracks.height)


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lambda b: zipped({"a": b}),
        lambda b: zipped({"a": gzip.compress(b)}),
    ],
)
def test_what_swells_past_the_limit_is_refused(read, monkeypatch, pack):
    monkeypatch.setattr(archives, "FREE_BYTES", 1e5)
    with pytest.raises(AltigridError, match="download.*limit.*unpack it yourself"):
        read(pack(bytes(3_000_000)))


@pytest.mark.parametrize(
    "content, message",
    [
        (gzip.compress(TABLE)[:-12], "cannot be unpacked"),
        (lzma.compress(TABLE)[:40], "cannot be unpacked"),
        (zipped({"a": TABLE})[:60], "cannot be unpacked"),
        (zipped({}), "no files"),
        (
            gzip.compress(gzip.compress(bz2.compress(lzma.compress(gzip.compress(TABLE))))),
            "too many times",
        ),
    ],
    ids=range(5),
)
def test_a_bad_archive_is_refused_with_its_cause(read, content, message):
    with pytest.raises(AltigridError, match=message):
        read(content)
