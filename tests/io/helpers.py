"""What the tests of the readers share. Most sample files hold the five trees below."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
from pathlib import Path

import pandas as pd

from tests.helpers import optimum, read

SAMPLES = {path.name: path for path in sorted(Path(__file__).parent.glob("samples/*/*"))}
TREES = {"ash": "abc", "birch": "cd", "cedar": "def", "elm": "af", "fir": "be"}
COSTS = {"ash": 7, "birch": 2, "cedar": 6.5, "elm": 3, "fir": 4}
MARKS = pd.DataFrame({s: {e: int(e in own) for e in "abcdef"} for s, own in TREES.items()})


def trusted(data, format=None, **hints):
    """The optimum of a file that is read without a warning."""
    return optimum(read(data, format, strict=True, **hints))


def sample(name):
    return SAMPLES[name].read_text()


def saved(write, *arguments, **options):
    file = io.BytesIO()
    write(file, *arguments, **options)
    return file.getvalue()


def zipped(file, *contents):
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for k, content in enumerate(contents):
            archive.writestr(f"folder/{k}.txt", content)


def _tarred(file, content):
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        entry = tarfile.TarInfo("a.txt")
        entry.size = len(content)
        archive.addfile(entry, io.BytesIO(content))


PACKINGS = [
    gzip.compress,
    bz2.compress,
    lzma.compress,
    lambda data: saved(zipped, data),
    lambda data: saved(_tarred, data),
]
