"""The Binary Arithmetic Optimization Algorithm for set covering, as a JAX array program.

The names below are the public interface. Each is imported on first use, so that importing
the package is instant, changes no JAX setting and starts no backend.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from jaxbaoa._errors import InputError as InputError
    from jaxbaoa.engine.config import Config as Config
    from jaxbaoa.engine.config import configure as configure
    from jaxbaoa.engine.continuous import Minimum as Minimum
    from jaxbaoa.engine.continuous import minimize as minimize
    from jaxbaoa.engine.loop import Record as Record
    from jaxbaoa.engine.loop import State as State
    from jaxbaoa.engine.loop import init as init
    from jaxbaoa.engine.loop import run as run
    from jaxbaoa.engine.loop import step as step
    from jaxbaoa.engine.prepare import prepare as prepare
    from jaxbaoa.engine.result import Result as Result
    from jaxbaoa.engine.solver import solve as solve
    from jaxbaoa.ops.swarm import Move as Move
    from jaxbaoa.ops.swarm import Params as Params
    from jaxbaoa.ops.swarm import Swarm as Swarm
    from jaxbaoa.problem.catalog import best_known as best_known
    from jaxbaoa.problem.loading import load as load
    from jaxbaoa.problem.model import Problem as Problem
    from jaxbaoa.study.reporting import report as report
    from jaxbaoa.study.runs import read_runs as read_runs
    from jaxbaoa.study.sweeping import sweep as sweep
    from jaxbaoa.study.tabulation import tables as tables

_HOMES = {
    "_errors": ["InputError"],
    "engine.config": ["Config", "configure"],
    "engine.loop": ["Record", "State", "init", "run", "step"],
    "engine.prepare": ["prepare"],
    "engine.result": ["Result"],
    "engine.solver": ["solve"],
    "ops.swarm": ["Move", "Params", "Swarm"],
    "problem.catalog": ["best_known"],
    "problem.loading": ["load"],
    "problem.model": ["Problem"],
    "engine.continuous": ["Minimum", "minimize"],
    "study.reporting": ["report"],
    "study.runs": ["read_runs"],
    "study.sweeping": ["sweep"],
    "study.tabulation": ["tables"],
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"jaxbaoa.{home}"), name)
    raise AttributeError(f"module 'jaxbaoa' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
