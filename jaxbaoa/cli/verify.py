"""`jaxbaoa verify`"""

from pathlib import Path
from typing import Annotated, Any

import typer

import jaxbaoa as jb
from jaxbaoa.cli.common import READING_FLAGS, CoverFormat, Source, Unicost, with_flags


@with_flags(READING_FLAGS)
def verify(
    instance: Source,
    file: Annotated[Path, typer.Argument(help="What solve --out wrote, or a list of columns.")],
    unicost: Unicost = False,
    cover_format: CoverFormat = None,
    **hints: Any,
) -> None:
    """Check stored covers and their costs. The status is 1 if one is wrong."""
    from jaxbaoa.formats import covers
    from jaxbaoa.formats.text.decoding import read_text
    from jaxbaoa.formats.text.numbers import plain_number

    problem = jb.load(instance, **hints)
    with file.open("rb") as stream:
        checks = covers.verify(problem, read_text(stream), unicost=unicost, format=cover_format)
    for check in checks:
        cost, uncovered = plain_number(check.cost), check.uncovered
        if uncovered:
            some = ", ".join(map(str, uncovered[:10])) + (", ..." if len(uncovered) > 10 else "")
            outcome = (
                f"NOT A COVER: {len(uncovered)} uncovered row{'s' * (len(uncovered) > 1)}: {some}"
            )
        elif not check.cost_matches:
            outcome = f"WRONG COST: it is {cost}, not {check.claim.cost}"
        else:
            outcome = f"valid, cost {cost}"
        print(f"{check.claim.label}: {outcome}")
    if any(check.uncovered or not check.cost_matches for check in checks):
        raise typer.Exit(1)
