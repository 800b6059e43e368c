"""`jaxbaoa report`"""

from pathlib import Path
from typing import Annotated

import typer

import jaxbaoa as jb
from jaxbaoa.cli.common import flag


def report(
    folder: Annotated[Path, typer.Argument(help="The --out of a sweep.")],
    focus: Annotated[str | None, flag("The method that the study is about. [the best]")] = None,
) -> None:
    """Write a study's report.html, with its tables and figures."""
    print(jb.report(folder, focus))
