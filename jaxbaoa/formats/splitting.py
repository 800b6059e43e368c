"""A list of names in one cell: as Python, NumPy, R or JSON write one, or with a separator."""

import ast
import re
import warnings
from collections.abc import Iterable

from jaxbaoa._errors import InputError, blamed_on_input

_WRAPPED = re.compile(r"(?:c|array|set|frozenset|list)?\((.*)\)|\[(.*)\]|\{(.*)\}", re.DOTALL)
_QUOTED = r"'(?:[^'\\]|\\.)*'|" + r'"(?:[^"\\]|\\.)*"'
_ITEM = re.compile(
    rf"(?:np\.\w+\(({_QUOTED}|[^()]*)\)|({_QUOTED}|\([^()]*\)|[^\s,'\"()\[\]]+))\s*,?\s*"
)
_SEPARATORS = "\n;|, "


def is_wrapped(cell: str) -> bool:
    return bool(_WRAPPED.fullmatch(cell))


def separator(cells: Iterable[str]) -> str | None:
    """What parts the names in these cells. A space does only if nothing else is there."""
    characters = set("".join(cells))
    return next((mark for mark in _SEPARATORS if mark in characters), None)


def split(cell: str, mark: str | None) -> list[str]:
    """The names in a cell. `mark` is the separator of cells that have no brackets."""
    if not is_wrapped(cell):
        return _parts(cell, mark)
    inner = _inside(cell)
    if cell[0].isalpha() and inner[:1] in "[{" and is_wrapped(inner):  # as in frozenset({1, 2})
        inner = _inside(inner)
    if "..." in inner.replace(",", " ").split():
        raise InputError(f"the list {cell[:40]} was shortened when it was printed")
    if not re.search(r"""['"(\[]""", inner):
        inner = " ".join(inner.split())  # NumPy breaks long lines
        return _parts(inner, separator([inner]))
    names, at = [], 0
    while at < len(inner):
        if not (item := _ITEM.match(inner, at)):
            raise InputError(f"cannot tell the names in the list {cell[:40]} apart")
        names.append(_unquoted(item[1] or item[2] or ""))
        at = item.end()
    return [name for name in names if name]


def are_mixed(lists: Iterable[list[str]]) -> bool:
    """Whether some name stands at different places. Those in `Paris, TX` keep theirs."""
    places: dict[str, int] = {}
    return any(places.setdefault(name, k) != k for own in lists for k, name in enumerate(own))


def _parts(text: str, mark: str | None) -> list[str]:
    return [name for name in map(str.strip, text.split(mark) if mark else [text]) if name]


def _inside(cell: str) -> str:
    return re.sub(r"^\w*.", "", cell[:-1]).strip()


def _unquoted(name: str) -> str:
    if not name.startswith(("'", '"')):
        return name
    if "\\" not in name:
        return name[1:-1].strip()
    with blamed_on_input(f"cannot read the name {name[:40]}"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # JSON writes a rare character as two halves.
        return ast.literal_eval(name).encode("utf-16", "surrogatepass").decode("utf-16").strip()
