"""From a path or a name to a problem."""

import difflib
import logging
import os
import sys
from pathlib import Path
from typing import IO

from jaxbaoa._errors import InputError, choose
from jaxbaoa.formats import detection, download
from jaxbaoa.formats.text import read_text
from jaxbaoa.problem import catalog, generators
from jaxbaoa.problem.model import Problem

STEINER = {f"stn{3**k}": k for k in (2, 3, 4, 5)}

log = logging.getLogger(__name__)


def load(source: str | os.PathLike[str], format: str | None = None) -> Problem:
    """Read a problem from a path, `-` for standard input, an OR-Library name or a built-in name.

    The format of a file is told from its content, unless `format` names it: rows, columns,
    pairs, matrix, json, mps or lp. A name is looked for in `JAXBAOA_DATA`, then in the cache,
    and is then downloaded.
    """
    if format is not None:
        choose("format", format, detection.READERS)
    if source == "-":
        return _read(sys.stdin.buffer, "stdin", "standard input", format)
    path, name = Path(source), os.fspath(source).lower()
    if path.exists() and not path.is_dir():
        return _read_file(path, format)
    if name in STEINER:
        return generators.steiner(STEINER[name])
    entry = catalog.entries().get(name)
    if found := local_file(os.fspath(source)) or local_file(name):
        problem = _read_file(found, format)
        if entry and problem.fingerprint != entry.fingerprint:
            log.warning("%s is not the catalog's %s, so it has no best-known cost", found, name)
        return problem
    if entry is None:
        raise InputError(_not_found(path))
    problem = download.fetch(entry)
    problem.name = name
    return problem


def local_file(name: str) -> Path | None:
    """Where a name's file ships with the package, or lies in `JAXBAOA_DATA`."""
    places = []
    if name == "demo":  # in a wheel, and in a checkout
        places = [catalog.DATA / "demo.txt", Path(__file__).parents[2] / "instances" / "demo.txt"]
    if (folder := os.environ.get("JAXBAOA_DATA")) and Path(name).name == name:
        places += [Path(folder) / f"{name}{suffix}" for suffix in (".txt", ".txt.gz", ".gz", "")]
    return next((place for place in places if place.is_file()), None)


def _read_file(path: Path, format: str | None) -> Problem:
    with path.open("rb") as file:
        return _read(file, Path(path.name.removesuffix(".gz")).stem, str(path), format)


def _read(stream: IO[bytes], name: str, origin: str, format: str | None) -> Problem:
    try:
        problem = detection.parse(read_text(stream), format)
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    problem.name = name
    return problem


def _not_found(path: Path) -> str:
    if path.is_dir():
        return f"{path} is a folder; name a file in it"
    close = difflib.get_close_matches(path.name.lower(), catalog.entries(), 1, 0.7)
    hint = f"did you mean {close[0]}?" if close else "see jaxbaoa instances list"
    return f"{path} is neither a file nor a known instance; {hint}"
