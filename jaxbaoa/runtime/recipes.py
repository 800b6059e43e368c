"""How each kind of program is compiled, and the key under which the disk cache keeps it."""

import functools
import hashlib
import os
import platform
import re
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jaxlib

from jaxbaoa import _jax_internals, _terminal
from jaxbaoa._signatures import name_of
from jaxbaoa.covering.backends import portable_on
from jaxbaoa.options import OPERATORS
from jaxbaoa.runtime import contexts, programs
from jaxbaoa.runtime.audit.examination import UNSAVED
from jaxbaoa.runtime.programs import Signature
from jaxbaoa.xla import with_standard_promotion

# JAX's settings that can't change a program.
_IRRELEVANT = re.compile("cache|log|dump|debug_|traceback|platform")


class Routine(NamedTuple):
    """A small program: one of our functions, for arguments of certain shapes.

    The function takes `backend` as a keyword. `structure` and `leaves` are those of its arguments.
    """

    function: Callable[..., Any]
    structure: Any
    leaves: tuple[tuple[tuple[int, ...], Any], ...]  # each one's shape and dtype

    @classmethod
    def of(cls, function: Callable[..., Any], *arguments: Any) -> "Routine":
        leaves, structure = jax.tree.flatten(arguments)
        return cls(function, structure, tuple((x.shape, x.dtype) for x in leaves))


class Recipe(NamedTuple):
    """How a program is made, and under which `key` it is kept on the disk, if at all."""

    key: str | None
    build: Callable[[], tuple[Any, bool]]  # gives the executable, and whether it can be saved


def recipe_of(signature: Signature | Routine, device: Any) -> Recipe:
    if isinstance(signature, Routine):
        key = _key(
            signature.function.__name__, (str(signature.structure), signature.leaves), device
        )
        lower = functools.partial(_lower_routine, signature, device)
        return Recipe(
            key, lambda: _jax_internals.compile_tuned(lower, _compile, device.platform, True)
        )
    plan = jax.tree.unflatten(signature.structure, signature.leaves).config.plan

    def build() -> tuple[Any, bool]:
        lower = functools.partial(programs.lower, signature, _jax_internals.sharding_on(device))
        with _terminal.compiling():
            return _jax_internals.compile_tuned(
                lower, _compile, device.platform, plan.algorithm.one_thread(plan)
            )

    if (signature.code or "").startswith(UNSAVED):
        return Recipe(None, build)
    options = [(name, x and name_of(x) if name in OPERATORS else x) for name, x in plan.options]
    outline = re.sub(r"Plan\(.*?length=\d+\)", "", str(signature.structure), flags=re.DOTALL)
    name = "own" if plan.algorithm.source else plan.algorithm.name
    return Recipe(_key(name, (options, plan.own_roles, outline, signature[1:]), device), build)


@with_standard_promotion
def _lower_routine(routine: Routine, device: Any) -> Any:
    sharding = _jax_internals.sharding_on(device)
    specs = [jax.ShapeDtypeStruct(*leaf, sharding=sharding) for leaf in routine.leaves]
    function = functools.partial(routine.function, backend=portable_on(device))
    return jax.jit(function).lower(*jax.tree.unflatten(routine.structure, specs))


def _compile(lowered: Any, options: dict[str, Any]) -> tuple[Any, bool]:
    """Compile on a thread of its own, so that Ctrl-C need not wait for the compiler.

    Also returns whether the executable is new, and so can be saved.
    """
    outcome = Future[tuple[Any, bool]]()

    @contexts.carried
    def work() -> None:
        try:
            outcome.set_result(_jax_internals.compile_and_tell_if_new(lowered, options))
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=work).start()
    while wait([outcome], 0.1).not_done:
        pass
    return outcome.result()


def _key(name: str, description: Any, device: Any) -> str:
    """A program's name in the disk cache: a hash of everything that it depends on."""
    settings = {k: v for k, v in jax.config.values.items() if not _IRRELEVANT.search(k)}
    where = device.platform, device.device_kind, device.id, device.client.platform_version
    parts = installation(), where, os.environ.get("XLA_FLAGS"), sorted(settings.items())
    text = repr((parts, name, description))
    return f"{name}-{hashlib.sha256(text.encode()).hexdigest()[:40]}"


@functools.cache
def installation() -> tuple[Any, ...]:
    """What every program depends on: our source, the libraries and the CPU's features."""
    source = hashlib.sha256()
    package = Path(__file__).parents[1]
    for path in sorted([*package.rglob("*.py"), *package.rglob("*.ptx")]):
        source.update(path.read_bytes())
    processor: Any = platform.machine()
    try:
        first = Path("/proc/cpuinfo").read_text().split("\n\n")[0]
        processor = (
            processor,
            re.findall(r"(?im)^(?:model name|flags|features|cpu part)\b.*", first),
        )
    except OSError:  # the features are unknown, so the program stays on this machine
        processor = processor, platform.processor(), platform.node()
    return source.hexdigest(), jax.__version__, jaxlib.__version__, sys.version, processor
