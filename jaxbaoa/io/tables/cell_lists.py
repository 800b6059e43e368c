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
    """Return whether a cell is in brackets, as in `[1, 2]` or `c(1, 2)`."""
    return bool(_WRAPPED.fullmatch(cell))


def separator_in(cells: Iterable[str]) -> str | None:
    """Return the character that separates the names in these cells.

    A space does only if no other does.
    """
    characters = set("".join(cells))
    return next((character for character in _SEPARATORS if character in characters), None)


def split_all(cells: list[str]) -> list[list[str]]:
    """Return the names in each of a column's cells.

    People mix separators. A weaker one counts too, if it joins names that also stand by themselves.
    """
    separator = separator_in(cells)
    lists = [split(cell, separator) for cell in cells]
    bare = "".join(cell for cell in cells if not is_wrapped(cell))
    for weaker in (other for other in _SEPARATORS[:-1] if other != separator and other in bare):
        names = {name for own in lists for name in own}
        if any(len(names.intersection(_parts(name, weaker)) - {name}) > 1 for name in names):
            lists = [
                own if is_wrapped(cell) else [x for name in own for x in _parts(name, weaker)]
                for cell, own in zip(cells, lists, strict=True)
            ]
    return lists


def split(cell: str, separator: str | None) -> list[str]:
    """Return the names in a cell. `separator` is for a cell that has no brackets."""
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


def are_lists(cells: Iterable[str]) -> bool:
    """Return whether a column's cells are lists, by their content alone. Spaces don't show that."""
    distinct = list(set(cells) - {""})
    if distinct and all(cell[0] != "(" and is_wrapped(cell) for cell in distinct):
        return True
    if (separator := separator_in(distinct)) in (None, " "):
        return False
    lists = split_all(distinct)
    names = [name for own in lists for name in own]
    if separator != ",":
        return len(set(names)) < len(names)
    alone = {own[0] for own in lists if len(own) == 1}
    return are_mixed(lists) or any(alone.intersection(own) for own in lists if len(own) > 1)


def are_mixed(lists: Iterable[list[str]]) -> bool:
    """Return whether some name occurs at different indices in the lists, which suggests real lists.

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
