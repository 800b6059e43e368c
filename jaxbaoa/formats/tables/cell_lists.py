"""A list of names in one cell: as Python, NumPy, R or JSON write one, or with a separator."""

import ast
import re
from collections.abc import Iterable

from jaxbaoa._errors import InputError, blamed_on_input
from jaxbaoa._warnings import ignoring

_WRAPPED = re.compile(r"(?:c|array|set|frozenset|list)?\((.*)\)|\[(.*)\]|\{(.*)\}", re.DOTALL)
_QUOTED = r"'(?:[^'\\]|\\.)*'|" + r'"(?:[^"\\]|\\.)*"'
_ITEM = re.compile(
    rf"(?:np\.\w+\(({_QUOTED}|[^()]*)\)|({_QUOTED}|\([^()]*\)|[^\s,'\"()\[\]]+))\s*,?\s*"
)
_SEPARATORS = "\n;|, "


def is_wrapped(cell: str) -> bool:
    """Whether a cell is in brackets, as in `[1, 2]` or `c(1, 2)`."""
    return bool(_WRAPPED.fullmatch(cell))


def separator_in(cells: Iterable[str]) -> str | None:
    """The character that separates the names in these cells. A space does only if no other does."""
    characters = set("".join(cells))
    return next((character for character in _SEPARATORS if character in characters), None)


def split(cell: str, separator: str | None) -> list[str]:
    """The names in a cell. `separator` is for a cell that has no brackets."""
    if not is_wrapped(cell):
        return _parts(cell, separator)
    inner = _inside(cell)
    if cell[0].isalpha() and inner[:1] in "[{" and is_wrapped(inner):  # as in frozenset({1, 2})
        inner = _inside(inner)
    if "..." in inner.replace(",", " ").split():
        raise InputError(f"the list {cell[:40]} was shortened when it was printed")
    if not re.search(r"""['"(\[]""", inner):
        inner = " ".join(inner.split())  # NumPy breaks long lines
        return _parts(inner, separator_in([inner]))
    names, at = [], 0
    while at < len(inner):
        if not (item := _ITEM.match(inner, at)):
            raise InputError(f"cannot tell the names in the list {cell[:40]} apart")
        names.append(_unquoted(item[1] or item[2] or ""))
        at = item.end()
    return [name for name in names if name]


def are_mixed(lists: Iterable[list[str]]) -> bool:
    """Whether some name occurs at different indices in the lists, which suggests real lists.

    The parts of single names, such as `Paris, TX` and `Austin, TX`, keep their indices.
    """
    indices: dict[str, int] = {}
    return any(indices.setdefault(name, k) != k for own in lists for k, name in enumerate(own))


def _parts(text: str, separator: str | None) -> list[str]:
    return [name for name in map(str.strip, text.split(separator) if separator else [text]) if name]


def _inside(cell: str) -> str:
    return re.sub(r"^\w*.", "", cell[:-1]).strip()


def _unquoted(name: str) -> str:
    if not name.startswith(("'", '"')):
        return name
    if "\\" not in name:
        return name[1:-1].strip()
    with blamed_on_input(f"cannot read the name {name[:40]}"), ignoring(module="<unknown>"):
        # JSON writes a rare character as two halves.
        return ast.literal_eval(name).encode("utf-16", "surrogatepass").decode("utf-16").strip()
