"""`roles_of` says what each column of a table of places holds.

The user's options come first, and evidence in the content next. What neither settles rests on a
default, and gets a warning that names the option which does.
"""

from collections.abc import Hashable, Sequence

from jaxbaoa.covering.places.options import PlaceOptions
from jaxbaoa.covering.places.roles.common import ENDS, Beside, Roles
from jaxbaoa.covering.places.roles.long import of_long
from jaxbaoa.covering.places.roles.points import has_points, of_points
from jaxbaoa.covering.places.roles.wide import of_wide
from jaxbaoa.covering.places.table import PlaceTable


def roles_of(
    table: PlaceTable,
    options: PlaceOptions,
    beside: Beside,
    side: str | None = None,
    names: Sequence[Hashable] | None = None,
) -> Roles:
    """Give the columns their roles.

    A table beside the main one has a `side`: it lists the "clients" or the "sites". If the main one
    has distances, then its `names` for that side are what this table must have.
    """
    if side:
        return of_points(table, options, [side], names)
    if has_points(table, options, beside):
        return of_points(table, options, [side for side in ENDS if side not in beside], None)
    return of_long(table, options, beside) or of_wide(table, options, beside)
