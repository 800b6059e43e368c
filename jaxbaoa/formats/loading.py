"""From a path, a name, an open file or a DataFrame to a problem."""

import dataclasses
import difflib
import logging
import os
import re
import sys
from pathlib import Path
from typing import IO, Any

from jaxbaoa._errors import InputError, choose
from jaxbaoa.formats import detection, download
from jaxbaoa.formats.cells.records import ValueTable
from jaxbaoa.formats.hints import Hints
from jaxbaoa.formats.source import Source
from jaxbaoa.formats.text.unpacking import unpack
from jaxbaoa.problem import catalog, generators
from jaxbaoa.problem.model import Problem
from jaxbaoa.problem.sets import is_frame, is_series

STEINER = {f"stn{3**k}": k for k in (2, 3, 4, 5)}

log = logging.getLogger(__name__)


def load(
    source: Any,
    format: str | None = None,
    *,
    sets: str | None = None,
    header: bool | None = None,
    set_column: str | int | None = None,
    element_column: str | int | None = None,
    cost_column: str | int | None = None,
    cost_row: str | int | None = None,
    sheet: str | int | None = None,
) -> Problem:
    """Read a problem from a path, an open file, a DataFrame, `-` for standard input, or a name.

    A name is built in, or is looked for in `JAXBAOA_DATA`, then in the cache, and is then
    downloaded. A layout is told from the content, and the result's `reading` says what was found.
    The options are for input that can be read in several ways:

    format: the layout's name, such as rows, pairs, lists or matrix.
    sets: "across" if each column of a table is a set, or "down" if each line is.
    header: whether the first line is a header.
    set_column, element_column, cost_column, cost_row: a title, or a number counted from 1.
        The last two may be "none".
    sheet: a workbook's sheet, by its name or its number.
    """
    if format is not None:
        choose("format", format, detection.FORMATS)
    hints = Hints(format, sets, header, set_column, element_column, cost_column, cost_row, sheet)
    if is_frame(source) or is_series(source):
        return _from_frame(source, hints)
    if hasattr(source, "read"):
        origin = getattr(source, "name", None)
        return _read(source, origin if isinstance(origin, str) else "problem", hints)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"load takes a path, a name, an open file or a DataFrame, not {type(source).__name__}; "
            "see Problem and Problem.from_sets"
        )
    if "\n" in os.fspath(source):
        raise InputError("this is a file's text, not its path; wrap it in io.StringIO")
    if source == "-":
        return _read(sys.stdin.buffer, "stdin", hints)
    path, name = Path(source), os.fspath(source).lower()
    if path.exists() and not path.is_dir():
        return _read_file(path, hints)
    if name in STEINER:
        return generators.steiner(STEINER[name])
    entry = catalog.entries().get(name)
    if found := local_file(os.fspath(source)) or local_file(name):
        problem = _read_file(found, hints)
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
    paths = []
    if name == "demo":  # in a wheel, and in a checkout
        paths = [catalog.DATA / "demo.txt", Path(__file__).parents[2] / "instances" / "demo.txt"]
    if (folder := os.environ.get("JAXBAOA_DATA")) and Path(name).name == name:
        paths += [Path(folder) / f"{name}{suffix}" for suffix in (".txt", ".txt.gz", ".gz", "")]
    return next((path for path in paths if path.is_file()), None)


def _read_file(path: Path, hints: Hints) -> Problem:
    with path.open("rb") as file:
        return _read(file, str(path), hints)


def _read(stream: IO[Any], origin: str, hints: Hints) -> Problem:
    try:
        problem = detection.parse(Source(unpack(stream), hints))
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    problem.name = Path(re.sub(r"(\.(tar|gz|bz2|xz|zip))+$", "", origin)).stem
    return problem


def _from_frame(frame: Any, hints: Hints) -> Problem:
    """Read a DataFrame as the table that `to_csv` would write. Labels keep their types."""
    if is_series(frame):
        frame = frame.rename_axis("set").to_frame(
            "element" if frame.index.has_duplicates else "elements"
        )
    if frame.index.nlevels > 1:
        frame = frame.reset_index(allow_duplicates=True)
    rows = [list(frame.columns), *frame.itertuples(index=False, name=None)]
    if frame.index.name is not None or list(frame.index) != list(range(len(frame))):
        labels = [frame.index.name, *frame.index]
        rows = [[label, *row] for label, row in zip(labels, rows, strict=True)]
    table = ValueTable(rows, "a DataFrame", labels=True)
    return detection.parse(Source(table, dataclasses.replace(hints, header=True)))


def _not_found(path: Path) -> str:
    if path.is_dir():
        return f"{path} is a folder; name a file in it"
    close = difflib.get_close_matches(path.name.lower(), catalog.entries(), 1, 0.7)
    hint = f"did you mean {close[0]}?" if close else "see jaxbaoa instances list"
    return f"{path} is neither a file nor a known instance; {hint}"
