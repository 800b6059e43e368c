"""`sweep`: run whatever a study still lacks."""

import contextlib
import logging
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from jaxbaoa._errors import InputError, whole
from jaxbaoa._terminal import Show, progress_bar
from jaxbaoa.io import knapsacks
from jaxbaoa.io.hints import FOR_EVERY_PRESET
from jaxbaoa.presets import preset_of
from jaxbaoa.runtime import machine
from jaxbaoa.runtime.resources import Resources
from jaxbaoa.solver.request import seed_range
from jaxbaoa.study import design, executors
from jaxbaoa.study.design import ProblemOrPath, Task
from jaxbaoa.study.identity import digest
from jaxbaoa.study.resuming import Stored
from jaxbaoa.study.runs import warn_of_unequal_devices, write_runs
from jaxbaoa.study.store import Store
from jaxbaoa.study.variants import Variant, variants

log = logging.getLogger(__name__)


def sweep(
    instances: ProblemOrPath | Iterable[ProblemOrPath],
    out: str | os.PathLike[str],
    *,
    runs: int = 31,
    seed: int = 0,
    format: str | None = None,
    unicost: bool = False,
    piece_runs: int = 8,
    shard: tuple[int, int] | None = None,
    scheduler: str | None = None,
    devices: Sequence[Any] | str | None = None,
    workers: int | None = None,
    progress: Callable[[float, str], None] | bool | None = None,
    **axes: Any,
) -> pd.DataFrame:
    """Run every combination of options on every instance. Finished runs are never repeated.

    Args:
        instances: Problems of any kind, or paths and names as `load` takes them.
        out: The study's folder.
        runs: The number of runs of each combination on each instance.
        seed: The seed of the first run. Run i has `seed + i`.
        format: The files' format, as for `load`.
        unicost: Whether every column costs 1.
        piece_runs: The most runs of a piece, which is stored once they have all ended.
        shard: `(i, n)` does part i of n, counted from 0 or 1.
        scheduler: The address of a Dask scheduler, whose workers then make the runs.
        devices: "cpu", "gpu" or a list of JAX's devices. With a scheduler it can't be a list.
        workers: The number of threads, by default one for each device or CPU core.
        progress: A function that is called with the share that is done, and a text. True shows a
            bar in a terminal or a notebook.
        axes: Any options of `solve`, each with one value, a list, or "all". Methods and operators
            may also come in a mapping, which names them. A method there may be a dict of a preset
            and options. The options of `load` apply to every file.

    Returns:
        All runs in `out`. A piece that fails is logged and listed in `attrs["failures"]`, and the
        others go on.
    """
    part, parts = shard or (0, 1)
    whole("the shard's index", part, 0, whole("the number of shards", parts, 1))
    if not isinstance(unicost, bool):
        raise InputError(f"unicost must be true or false, not {unicost!r}")
    # A user's own option may be named `index` too.
    of_load = *FOR_EVERY_PRESET, *(["index"] if str(format).lower() == knapsacks.FORMAT else [])
    hints = {name: axes.pop(name) for name in of_load if name in axes}
    seeds, problems = seed_range(seed, runs), design.problems(instances, unicost, format, **hints)
    wanted, piece_runs = variants(axes, problems), whole("piece_runs", piece_runs, 1)
    resources = Resources(devices or _fair_devices(wanted, scheduler), workers)
    kind = resources.devices if isinstance(resources.devices, str) else None
    if scheduler and resources.devices != kind:
        raise InputError('with a scheduler, devices can only be "cpu" or "gpu"')
    if kind and not scheduler:
        machine.devices_of_kind(kind)  # refuses before a folder is made
    store = Store(Path(out), create=True)
    stored = Stored(store, problems)
    wanted = stored.resuming(wanted)
    _log_differences(store, stored.settings, wanted)
    store.write_notes(wanted)
    everything = design.tasks(stored.problems, wanted, seeds, piece_runs)
    # Tasks are dealt to shards before finished ones are removed, so all shards agree on the deal.
    tasks = [
        rest
        for task in everything[part % parts :: parts]
        for rest in design.remaining(task, stored.seeds.get(_cell(task), set()))
    ]
    failures, work, total = [], 0.0, sum(map(_effort, tasks))
    if scheduler:
        outcomes = executors.on_cluster(tasks, scheduler, kind)
    else:
        outcomes = executors.locally(tasks, resources)
    try:
        with contextlib.closing(outcomes), _reporting(progress) as show:
            for count, (task, outcome) in enumerate(outcomes, 1):
                if isinstance(outcome, bytes):
                    problem, variant, own = task
                    store.write(problem.name, problem.fingerprint, variant.settings, own, outcome)
                else:
                    failures.append(f"{task}: {type(outcome).__name__}: {outcome}")
                    log.error("failed: %s", failures[-1])
                work += _effort(task)
                if show:
                    show(work / total, f"{count} of {len(tasks)} pieces")
    except KeyboardInterrupt:
        write_runs(store)
        raise
    table = write_runs(store)
    if parts == 1:  # another shard might be redoing one right now
        store.set_aside_damaged()
    warn_of_unequal_devices(table)
    table.attrs["failures"] = failures
    return table


def _reporting(progress: Show | bool | None) -> contextlib.AbstractContextManager[Show | None]:
    if callable(progress):
        return contextlib.nullcontext(progress)
    return progress_bar("solving") if progress else contextlib.nullcontext()


def _fair_devices(wanted: list[Variant], scheduler: str | None) -> str | None:
    """Return the CPU, if some timed runs would get a GPU and others would not.

    Else no choice is made.
    """
    timed = (x.options for x in wanted if x.options["time_limit"] is not None)
    algorithms = {preset_of(options["preset"]).algorithm for options in timed}
    if len({algorithm.suits_gpu for algorithm in algorithms}) < 2:
        return None
    if scheduler or len({machine.devices_for(one)[0].platform for one in algorithms}) > 1:
        log.warning("some presets here need a CPU, so all run on one, to make their times equal")
        return "cpu"
    return None


def _cell(task: Task) -> tuple[str, str]:
    """Return the task's instance and variant, in the form of `Piece.cell`."""
    return task.problem.name, digest(task.variant.settings)


def _effort(task: Task) -> float:
    """Guess a task's work, which keeps the estimate of the time left steady."""
    settings = task.variant.settings
    budget = settings["population"] * ((settings["iterations"] or 500) + 1)
    dense = 1 if settings.get("rule") in ("ELIT", "ELITR") and settings["feedback"] else 5
    return float(len(task.seeds) * budget * dense * (task.problem.nonzeros + 10_000))


def _log_differences(
    store: Store, stored: dict[str, dict[str, Any]], wanted: list[Variant]
) -> None:
    """Say how the stored variants differ from this sweep's."""

    def revisions(everyone: Iterable[dict[str, Any]]) -> set[tuple[str, int]]:
        return {(settings["preset"], settings.get("revision", 1)) for settings in everyone}

    if others := stored.keys() - {digest(variant.settings) for variant in wanted}:
        log.warning(
            "%s also holds methods with different settings (%d); they stay apart",
            store.folder,
            len(others),
        )
    current = revisions(variant.settings for variant in wanted)
    for preset, revision in sorted(revisions(stored.values()) - current):
        if preset in (now := dict(current)):
            log.warning(
                "%s holds runs of revision %d of %s, which is now at revision %d; "
                "they are kept, apart from the new ones",
                *(store.folder, revision, preset, now[preset]),
            )
