"""The tables that are read with a radius: `points`, and `distances` that are wide or long."""

from jaxbaoa._errors import InputError, choose
from jaxbaoa._wording import spell
from jaxbaoa.io import accounting
from jaxbaoa.io.accounting import Account
from jaxbaoa.io.reading import Reading
from jaxbaoa.io.siting import distances, points
from jaxbaoa.io.source import Source, opened

FORMATS = ("points", "distances")


def parse(source: Source) -> tuple[Reading, Account]:
    """The reading, and an account of the second table if the sites have one."""
    hints = source.hints
    if hints.format is None:
        is_told = hints.sites is not None or hints.metric is not None
        has_points = is_told or points.has_coordinates(source)
    else:
        has_points = choose("format with a radius", hints.format, FORMATS) == "points"
    if not has_points:
        if hints.sites is not None or hints.metric is not None:
            raise InputError(
                f"{spell('sites')} and {spell('metric')} go with points, and these are distances"
            )
        return distances.read(source), Account()
    if hints.sites is None:
        return points.read(source, None)[0], Account()
    with opened(hints.sites, hints.for_sites()) as table:
        sites = points.PointTable.of(table, "sets")
    reading, of_sites = points.read(source, sites)
    return reading, accounting.account_of_another(table, of_sites, table.path.name)
