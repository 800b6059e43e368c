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
    from jaxbaoa.formats.text import plain_number, read_text

    problem = jb.load(instance, **hints)
    with file.open("rb") as stream:
        verdicts = covers.verify(problem, read_text(stream), unicost=unicost, format=cover_format)
    for verdict in verdicts:
        cost, bare = plain_number(verdict.cost), verdict.uncovered
        if bare:
            some = ", ".join(map(str, bare[:10])) + (", ..." if len(bare) > 10 else "")
            finding = f"NOT A COVER: {len(bare)} uncovered row{'s' * (len(bare) > 1)}: {some}"
        elif not verdict.cost_matches:
            finding = f"WRONG COST: it is {cost}, not {verdict.claim.cost}"
        else:
            finding = f"valid, cost {cost}"
        print(f"{verdict.claim.label}: {finding}")
    if any(verdict.uncovered or not verdict.cost_matches for verdict in verdicts):
        raise typer.Exit(1)
