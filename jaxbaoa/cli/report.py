"""`jaxbaoa report` and `jaxbaoa export`, which write out a study."""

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


def export(
    folder: Annotated[Path, typer.Argument(help="The --out of a sweep.")],
    out: Annotated[Path, flag("The folder to write to.")],
    format: Annotated[str, flag("ioh, for IOHanalyzer and iohinspector. [ioh]")] = "ioh",
) -> None:
    """Write a study's runs in another tool's format."""
    print(jb.export(folder, out, format))
