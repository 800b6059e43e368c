"""Finding the columns that points and distances have in common."""

from collections.abc import Sequence

from jaxbaoa._errors import InputError
from jaxbaoa._wording import spell
from jaxbaoa.io.cells import headers
from jaxbaoa.io.cells.records import Record, column_of
from jaxbaoa.io.hints import Hints


def named_index(option: str, hints: Hints, titles: Sequence[str], width: int) -> int | None:
    """That of the column which an option such as `set_column` names, if it is given."""
    wanted = getattr(hints, option)
    if wanted is None or str(wanted).lower() == "none":
        return None
    return headers.index_of(wanted, titles, width, option)


def is_about_costs(title: str, cells: Sequence[str]) -> bool:
    """Beside points and clients, a weight is theirs, and no set's cost."""
    return headers.labels_costs(title, cells) and not title.lower().startswith("weight")


def cost_index(titles: Sequence[str], body: Sequence[Record], hints: Hints) -> int | None:
    if hints.cost_column is not None:
        return named_index("cost_column", hints, titles, max(len(row.cells) for row in body))
    found = [k for k, title in enumerate(titles) if is_about_costs(title, column_of(body, k))]
    if len(found) > 1:
        first, second = (titles[k] for k in found[:2])
        raise InputError(
            f"are the costs in {first!r} or {second!r}? Say which with {spell('cost_column')}"
        )
    return found[0] if found else None
