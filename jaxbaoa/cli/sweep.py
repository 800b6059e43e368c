"""`jaxbaoa sweep`"""

import re
import sys
import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

import jaxbaoa as jb
from jaxbaoa._errors import InputError
from jaxbaoa.cli.common import READING_FLAGS, Device, flag, with_flags
from jaxbaoa.options import OPTIONS, Option

NamesFlag = Annotated[str | None, flag("Names with commas between them, or all.")]
Numbers = Annotated[str | None, flag("As for solve; commas separate values.", metavar="NUMBERS")]

_TEXT = ["preset", "scheduler", "shard", "out", "device", *READING_FLAGS]
_TEXT += [name for name, option in OPTIONS.items() if option.kind is str]


def _axis(option: Option) -> Any:
    if option.kind is bool:
        return Annotated[bool | None, flag(option.help)]
    return Annotated[
        str | None, flag(option.help, metavar="NAMES" if option.kind is str else "NUMBERS")
    ]


@with_flags(READING_FLAGS | {name: _axis(option) for name, option in OPTIONS.items()})
def sweep(
    context: typer.Context,
    instances: Annotated[
        list[str] | None,
        typer.Argument(
            help="Files, names, or sets: 4 to 6, A to E, NRE to NRH, paper, or mknapcb1 to 9."
        ),
    ] = None,
    out: Annotated[str | None, flag("The study's folder. Run again to resume or extend.")] = None,
    config: Annotated[Path | None, flag("A TOML file of these options; flags override it.")] = None,
    runs: Annotated[int | None, flag("Seeds for each instance and method. [31]")] = None,
    seed: Annotated[int | None, flag("The first seed. [0]")] = None,
    preset: NamesFlag = None,
    time_limit: Annotated[str | None, flag("Seconds for each run.", metavar="NUMBERS")] = None,
    target: Numbers = None,
    unicost: Annotated[bool | None, flag("Give every column the cost 1.", "--unicost")] = None,
    piece_runs: Annotated[int | None, flag("Runs that are stored together. [8]")] = None,
    device: Device = None,
    workers: Annotated[int | None, flag("Threads. [one for each core or device]")] = None,
    shard: Annotated[
        str | None, flag("Do part I of N, counted from 0 or from 1.", metavar="I/N")
    ] = None,
    scheduler: Annotated[str | None, flag("A Dask scheduler.", metavar="ADDRESS")] = None,
    **axes: Any,
) -> None:
    """Run a study: instances × methods × seeds. The status is 1 if a piece failed.

    Each option of a method takes several values, with commas between them, and a named one
    also takes all.
    """
    flags = {
        name: v
        for name, v in context.params.items()
        if v not in (None, (), []) and name != "config"
    }
    settings = (_read_config(config) if config else {}) | {
        name: _parse(name, v) for name, v in flags.items()
    }
    if "out" not in settings:
        raise InputError("a sweep needs a folder; give --out")
    if "device" in settings:
        settings["devices"] = str(settings.pop("device"))
    if "shard" in settings:
        settings["shard"] = _shard(settings["shard"])
    try:
        table = jb.sweep(settings.pop("instances", []), progress=True, **settings)
    except KeyboardInterrupt:
        print("interrupted; the same command resumes the sweep", file=sys.stderr)
        raise typer.Exit(130) from None
    print(f"{len(table):,} runs in {Path(settings['out']) / 'runs.csv'}")
    if failures := table.attrs["failures"]:
        print(
            f"{len(failures)} of the pieces failed; the same command tries them again",
            file=sys.stderr,
        )
        raise typer.Exit(1)
    print(f"next: jaxbaoa report {settings['out']}")


def _parse(name: str, value: Any) -> Any:
    if name in _TEXT or not isinstance(value, str):
        return value
    try:
        return [
            int(word) if re.fullmatch(r"\s*-?\d+\s*", word) else float(word)
            for word in value.split(",")
        ]
    except ValueError:
        raise InputError(
            f"--{name.replace('_', '-')} takes numbers with commas between them, not {value!r}"
        ) from None


def _shard(text: Any) -> tuple[int, int]:
    if not (match := re.fullmatch(r"(\d+)/(\d+)", str(text))):
        raise InputError(f"--shard takes I/N, such as 0/4, not {text!r}")
    return int(match[1]), int(match[2])


def _read_config(path: Path) -> dict[str, Any]:
    """Paths in the file are relative to the file."""
    from jaxbaoa.io.text.decoding import read_text

    try:
        with path.open("rb") as file:
            settings = {
                key.replace("-", "_"): v for key, v in tomllib.loads(read_text(file)).items()
            }
    except (tomllib.TOMLDecodeError, InputError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    if "progress" in settings:
        raise InputError(f"{path}: unknown option 'progress'")
    listed = settings.get("instances", [])
    names = map(str, listed if isinstance(listed, list) else [listed])
    settings["instances"] = [path.parent / n if (path.parent / n).is_file() else n for n in names]
    if "costs" in settings and (path.parent / str(settings["costs"])).is_file():
        settings["costs"] = path.parent / settings["costs"]
    if "out" in settings:
        settings["out"] = path.parent / str(settings["out"])
    return settings
