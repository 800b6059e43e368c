"""`jaxbaoa report`"""

from pathlib import Path
from typing import Annotated

import typer

import jaxbaoa as jb


def report(folder: Annotated[Path, typer.Argument(help="The --out of a sweep.")]) -> None:
    """Write a study's report.html, with its tables and figures."""
    print(jb.report(folder))
