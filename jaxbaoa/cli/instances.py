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
    from jaxbaoa.problems.knapsack import catalog as knapsacks

    def source_of(file: str, otherwise: str = "download") -> str:
        if file == "demo" or file in loading.STEINER:
            return "built in"
        if loading.local_file(file):
            return "JAXBAOA_DATA"
        return "cache" if download.cached_path(file).exists() else otherwise

    layout = "{:<10}{:<6}{:>7}{:>9}{:>10}{:>12}  {}"
    print(layout.format("name", "set", "rows", "columns", "nonzeros", "best known", "source"))
    for entry in catalog.entries().values():
        best = f"{entry.best_known}{'*' if entry.proved else ' '}"
        print(layout.format(*entry[:5], best, source_of(entry.name)))
    print("* proved optimal. Those not built in are from J. E. Beasley's OR-Library.")
    layout = "{:<24}{:>8}{:>12}{:>10}  {}"
    print(layout.format("knapsacks", "items", "capacities", "problems", "source"))
    for file, (first, *others) in knapsacks.by_file().items():
        source = source_of(file, "your own copy" if first.is_pisingers else "download")
        print(layout.format(file, first.items, first.capacities, 1 + len(others), source))
    print("One of a file's problems is named as in mknapcb1-03. The knapPI files are Pisinger's.")


@app.command()
def fetch(
    names: Annotated[
        list[str],
        typer.Argument(
            help="Names, sets such as 4, NRE or mknapcb1, paper, or all for set covering."
        ),
    ],
) -> None:
    """Download what is missing, for work without a network."""
    from jaxbaoa.covering import catalog
    from jaxbaoa.io import loading
    from jaxbaoa.problems.knapsack import catalog as knapsacks

    wanted = []
    for name in map(str.lower, names):
        members = list(catalog.entries()) if name == "all" else catalog.members(name)
        members = members or [entry.name for entry in knapsacks.in_file(name)[:1]]
        if not members and name not in catalog.entries() | knapsacks.entries():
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
