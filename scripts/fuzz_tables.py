"""Mangles tables and archives for a while: scripts/python scripts/fuzz_tables.py [SECONDS [SEED]]

Each must end in points or an `AltigridError`, quickly and in bounded memory. A file that does not is
kept, and its path is printed.
"""

import gzip
import io
import random
import resource
import sys
import tarfile
import tempfile
import time
import traceback
import warnings
import zipfile
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from altigrid.core import AltigridError
from altigrid.formats import DateOrder, ImportOptions
from altigrid.formats.files.archives import members
from altigrid.formats.files.text import as_text
from altigrid.formats.track_files import read_track_files
from support.typed_tables import typed_survey

MOST_CPU_S, MOST_GB = 3.0, 1.0
PIECES = [
    *"\n\r\t ,;|\"'#%/*>-+.:()[]{}°′″NSEWDTe09_\x00\x01\x1c\x85\xa0\u2212\u0663²",
    *(
        "lon",
        "lat",
        "x",
        "y",
        "h",
        "time",
        "date",
        "year",
        "doy",
        "mjd",
        "min",
        "depth",
        "(ft)",
        "(km)",
    ),
    *(
        "height_raw",
        "height",
        "corr_a",
        "flag",
        "sigma",
        "cycle",
        "mission",
        "track",
        "unit",
        "fid",
    ),
    *("1e308", "-1e17", "inf", "nan", "-9999", "0", "-0", "9" * 25, "24:60", "2015-13-45", "Mar"),
    *("\nLine 10\n", "\n> \n", "\n# missing: 0\n", "\n# col 1: lon\n", "(days since 1-1-1)"),
]
PLAIN = [
    "\n".join(f"{140 + n / 8:9.4f}{-12 - n / 8:8.4f}{4000 + n:7.1f}" for n in range(12)),
    "X,Y,Z\n" + "\n".join(f"{500000 + 30 * n},{8600000 + 50 * n},{n}" for n in range(12)),
    "/ lon lat z\nLine 1\n140 12 1\n140.1 12 *\n140.2 12 2\nTie 2\n140 13 1\n140.1 13 2",
]
OPTIONS = [
    *[{}] * 8,
    {"crs": "EPSG:32754"},
    {"encoding": "gbk"},
    {"columns": ("lon", "lat", "z")},
    {"variable": "lon", "date_order": DateOrder.DAY_FIRST},
]


def mangled_text(rng, text):
    for _ in range(rng.choice([1, 1, 2, 4, 12])):
        lines, piece = text.split("\n"), rng.choice(PIECES)
        at = rng.randrange(min(len(text), rng.choice([120, 10**6])) + 1)
        row, kind = rng.randrange(len(lines)), rng.randrange(9)
        mark = max(",;\t |", key=text.count)
        if kind < 3:
            text = text[:at] + piece + text[at + rng.choice([0, 1, 5]) :]
        elif kind == 3:
            text = text[:at] + piece * rng.choice([3, 300, 30_000]) + text[at:]
        elif kind == 4:
            text = text.replace(text[at : at + 1] or "0", piece)[:500_000]
        elif kind == 5:
            text = "\n".join(rng.choice([lines[row:], lines[: row + 1], lines + lines[:row]]))
        else:  # one column, in the header, the body or one row
            column = rng.randrange(8)
            for each in (range(2), range(2, len(lines)), [row])[kind - 6]:
                if each < len(lines) and column < len(cells := lines[each].split(mark)):
                    lines[each] = mark.join([*cells[:column], piece, *cells[column + 1 :]])
            text = "\n".join(lines)
    return text


def packed(rng, content):
    file = io.BytesIO()
    if rng.random() < 0.5:
        with zipfile.ZipFile(file, "w", rng.choice([0, 8, 12, 14])) as archive:
            archive.writestr(rng.choice(["a.csv", "xl/workbook.xml"]), content)
    else:
        with tarfile.open(fileobj=file, mode="w") as archive:
            entry = tarfile.TarInfo("é/a.csv")
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return rng.choice([bytes, gzip.compress])(file.getvalue())


def case(rng, path):
    path.write_bytes(typed_survey(rng.randrange(10**6))[0])
    texts = [as_text(member.file.read_bytes()) for member in members(path)]
    text = mangled_text(rng, rng.choice(PLAIN) if rng.random() < 0.2 else texts[0])
    content = text.encode(rng.choice(["utf-8", "utf-8", "utf-16", "cp1252"]), "replace")
    if rng.random() < 0.15:
        content = bytearray(packed(rng, content))
        for _ in range(rng.randrange(4)):
            content[rng.randrange(-120, 120) % len(content)] = rng.randrange(256)
    path.write_bytes(content)


def main(seconds=60, seed=0):
    warnings.simplefilter("error", RuntimeWarning)
    rng, folder, end = random.Random(seed), Path(tempfile.mkdtemp()), time.monotonic() + seconds
    path, outcomes, slowest = folder / "case", Counter(), 0.0
    while time.monotonic() < end:
        case(rng, path)
        options, start = rng.choice(OPTIONS), time.process_time()
        try:
            read_track_files([path], options=ImportOptions(**options))
            outcome = "points"
        except AltigridError:
            outcome = "refused"
        except Exception as error:
            ours = [
                f for f in traceback.extract_tb(error.__traceback__) if "altigrid" in f.filename
            ]
            outcome = f"{type(error).__name__} at {Path(ours[-1].filename).name}:{ours[-1].lineno}"
        slowest = max(slowest, spent := time.process_time() - start)
        outcome = "slow" if spent > MOST_CPU_S else outcome
        outcomes[outcome] += 1
        if outcome not in ("points", "refused") and outcomes[outcome] == 1:
            print(outcome, options, path.rename(folder / f"fault{len(outcomes)}"), flush=True)
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"{dict(outcomes)}; slowest {slowest:.2f} s; peak {peak_gb:.2f} GB")
    return bool(set(outcomes) - {"points", "refused"}) or peak_gb > MOST_GB


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
