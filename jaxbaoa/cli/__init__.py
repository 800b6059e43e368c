"""The command line. Commands import JAX, pandas and the rest only once they run."""

import atexit
import gc
import logging
import os
import signal
import sys
import warnings
from typing import Annotated, Any

import typer

import jaxbaoa
from jaxbaoa import _preallocation
from jaxbaoa._errors import InputError
from jaxbaoa._wording import on_command_line, printable, printable_lines
from jaxbaoa.cli import doctor, inspection, instances, report, solve, sweep, verify

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
app.command()(solve.solve)
app.command()(inspection.inspect)
app.command()(sweep.sweep)
app.command()(report.report)
app.command()(report.export)
app.command()(verify.verify)
app.command()(doctor.doctor)
app.add_typer(instances.app, name="instances")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"jaxbaoa {jaxbaoa.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Set covering with the Binary Arithmetic Optimization Algorithm."""


class _Printable(logging.Formatter):
    """Keeps each notice to one line, whatever names it quotes."""

    def format(self, record: logging.LogRecord) -> str:
        return printable(super().format(record))


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input ends with status 2 and one message."""
    notices, handler = logging.getLogger("jaxbaoa"), logging.StreamHandler()
    handler.setFormatter(_Printable())
    notices.addHandler(handler)
    notices.setLevel(logging.INFO)
    if hasattr(sys.stdout, "reconfigure"):  # users' names may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    spelling = on_command_line.set(True)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda text, *_, **__: notices.warning("warning: %s", text)
            app(arguments, prog_name="jaxbaoa")
    except (InputError, OSError, MemoryError) as error:
        print(f"error: {printable_lines(_explain(error))}", file=sys.stderr)
        sys.exit(2)
    finally:
        notices.removeHandler(handler)
        on_command_line.reset(spelling)


def run() -> None:
    """Run `main` as a whole process.

    It collects garbage rarely, and exits without tearing JAX down. Together those would take a
    fifth of a short run. Also, after Ctrl-C a normal exit would wait for a compilation that is
    still going on. SIGTERM, with which a scheduler ends a job, does what Ctrl-C does.
    """
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    gc.set_threshold(200_000)
    _preallocation.turn_off()
    status: Any = 0
    try:
        main()
    except SystemExit as end:
        status = end.code or 0
    try:
        atexit._run_exitfuncs()
        sys.stdout.flush()
        sys.stderr.flush()
    except OSError:
        status = status or 2
    os._exit(status)


def _explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory; use a smaller problem or population, or fewer workers"
    if isinstance(error, OSError) and error.filename and error.errno:
        return f"{error.filename}: {os.strerror(error.errno)}"
    return getattr(error, "strerror", None) or str(error)
