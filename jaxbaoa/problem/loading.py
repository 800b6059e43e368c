"""From a path or a name to a problem."""

import os
from pathlib import Path

from jaxbaoa._errors import InputError
from jaxbaoa.problem import catalog
from jaxbaoa.problem.model import Problem
from jaxbaoa.problem.orlib import read_orlib
from jaxbaoa.problem.text import read_text


def load(source: str | os.PathLike[str]) -> Problem:
    """Read a problem from a path, an OR-Library name or a built-in name."""
    path = _find(source)
    try:
        with path.open("rb") as file:
            problem = read_orlib(read_text(file))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    problem.name = path.stem
    return problem


def _find(source: str | os.PathLike[str]) -> Path:
    folders = [catalog.DATA, Path(__file__).parents[2] / "instances"]
    folders += [Path(os.environ.get("JAXBAOA_DATA", "."))]
    for path in [Path(source), *(folder / f"{source}.txt" for folder in folders)]:
        if path.is_file():
            return path
    raise InputError(f"{source} is neither a file nor an instance in JAXBAOA_DATA")
