"""`jaxbaoa instances list | fetch | generate`"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from jaxbaoa._errors import InputError, choose
from jaxbaoa._files import write_atomically
from jaxbaoa.cli.common import flag

app = typer.Typer(rich_markup_mode=None)


@app.callback(invoke_without_command=True)
def _default(context: typer.Context) -> None:
    """List, fetch or generate instances."""
    if context.invoked_subcommand is None:
        list_instances()


@app.command("list")
def list_instances() -> None:
    """Show the named instances, and where each would come from."""
    from jaxbaoa.covering import catalog
    from jaxbaoa.io import download, loading

    layout = "{:<10}{:<6}{:>7}{:>9}{:>10}{:>12}  {}"
    print(layout.format("name", "set", "rows", "columns", "nonzeros", "best known", "source"))
    for entry in catalog.entries().values():
        if entry.name == "demo" or entry.name in loading.STEINER:
            source = "built in"
        elif loading.local_file(entry.name):
            source = "JAXBAOA_DATA"
        else:
            source = "cache" if download.cached_path(entry).exists() else "download"
        best = f"{entry.best_known}{'*' if entry.proved else ' '}"
        print(layout.format(*entry[:5], best, source))
    print("* proved optimal. Those not built in are from J. E. Beasley's OR-Library.")


@app.command()
def fetch(
    names: Annotated[
        list[str], typer.Argument(help="Names, sets such as 4 or NRE, paper, or all.")
    ],
) -> None:
    """Download what is missing, for work without a network."""
    from jaxbaoa.covering import catalog
    from jaxbaoa.io import loading

    wanted = []
    for name in map(str.lower, names):
        members = list(catalog.entries()) if name == "all" else catalog.members(name)
        if not members and name not in catalog.entries():
            raise InputError(f"unknown instance or set {name!r}; see jaxbaoa instances list")
        wanted += members or [name]
    for name in dict.fromkeys(wanted):
        loading.load(name)
        print(f"{name} is ready")


@app.command()
def generate(
    kind: Annotated[
        str, typer.Argument(help="random, cyc (hypercube) or stn (Steiner system).")
    ] = "random",
    rows: Annotated[int, flag("For random. [200]")] = 200,
    columns: Annotated[int, flag("For random. [1000]")] = 1000,
    density: Annotated[float, flag("For random: the share of ones. [0.02]")] = 0.02,
    max_cost: Annotated[int, flag("For random: costs go from 1 to this. [100]")] = 100,
    seed: Annotated[int, flag("For random. [0]")] = 0,
    dimension: Annotated[
        int | None, flag("For cyc and stn: of the hypercube, or k in AG(k, 3).")
    ] = None,
    format: Annotated[str, flag("OR-Library's rows or columns. [rows]")] = "rows",
    out: Annotated[Path | None, flag("A new file. [standard output]")] = None,
) -> None:
    """Write a generated instance."""
    from jaxbaoa.covering import generators
    from jaxbaoa.io.numbered import orlib

    writers = {"rows": orlib.write_rows, "columns": orlib.write_columns}
    write, kind = (
        writers[choose("format", format, writers)],
        choose("kind", kind, ("random", "cyc", "stn")),
    )
    if out and out.exists():
        raise InputError(f"{out} exists; remove it, or choose another name")
    if (kind == "random") != (dimension is None):
        raise InputError("cyc and stn need --dimension, and random takes --rows and --columns")
    if dimension is None:
        problem = generators.random_problem(rows, columns, density, seed=seed, max_cost=max_cost)
    else:
        problem = (generators.hypercube if kind == "cyc" else generators.steiner)(dimension)
    if out:
        write_atomically(out, write(problem).encode())
    else:
        sys.stdout.write(write(problem))
