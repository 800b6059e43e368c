"""The roles that columns can have, and what several layouts look for: distances and costs."""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

from jaxbaoa._errors import InputError
from jaxbaoa._wording import spell
from jaxbaoa.covering.places import titles
from jaxbaoa.covering.places.options import PlaceOptions
from jaxbaoa.covering.places.table import Column, PlaceTable

Beside = Mapping[str, PlaceTable]  # the tables of the "clients" and the "sites", if there are any

ENDS = {"clients": "element_column", "sites": "set_column"}  # the option that names each


class Roles(NamedTuple):
    layout: str  # "points" has a place on each line, "long" a pair, and "wide" a row of distances
    clients: Column | None = None  # their names
    sites: Column | None = None
    coordinates: Sequence[Column] = ()  # x and y, or one column of shapes
    metric: str = ""  # that the coordinates' titles show; none if they go by their order
    distances: Sequence[Column] = ()
    sets: str = "across"  # which way the sites go in a wide table
    costs: Column | None = None
    cost_line: int | None = None  # its index
    warnings: Sequence[str] = ()
    unless_symmetric: Sequence[str] = ()  # warnings that symmetric distances would settle

    @property
    def columns(self) -> list[Column]:
        """All that have a role."""
        single = filter(None, (self.clients, self.sites, self.costs))
        return [*single, *self.coordinates, *self.distances]


def titled_as_distances(columns: list[Column]) -> list[Column]:
    """Return the columns whose titles have a word for a distance or a time."""
    return [column for column in columns if titles.has_word(column.title, titles.DISTANCE)]


def costs_among(
    table: PlaceTable, options: PlaceOptions, columns: list[Column]
) -> tuple[Column | None, list[str]]:
    """Return the column of the sites' costs, and warnings."""
    if options.cost_column is not None:
        return table.find(options.wanted("cost_column")), []
    found = [x for x in columns if titles.may_be_costs(x.title, x.cells)]
    if len(found) > 1:
        raise InputError(
            f"are the costs in {found[0].title!r} or {found[1].title!r}? "
            f"Say which with {spell('cost_column')}"
        )
    if not found:
        return None, []
    is_replaced = options.costs is not None
    return found[0], [] if is_replaced else doubts_about_costs(found[0].title, "cost_column")


def doubts_about_costs(label: Hashable, option: str) -> list[str]:
    warning = (
        f"{label!r} is read as what a site costs; if it is, use {spell(option, label)}, and if "
        f"not, {spell(option, 'none')}"
    )
    return [] if titles.says_cost(label) else [warning]


def unused_costs(column: Column) -> str:
    return (
        f"every site costs 1, though there is a {column}; use {spell('cost_column', column.key)}, "
        f"or {spell('cost_column', 'none')}"
    )
