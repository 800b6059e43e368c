"""The Binary Arithmetic Optimization Algorithm for set covering, as a JAX array program.

The names below are the public interface. Each is imported on first use, so that importing
the package is instant, changes no JAX setting and starts no backend.
"""

from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from jaxbaoa._errors import InputError as InputError
    from jaxbaoa.formats.loading import load as load
    from jaxbaoa.kernels.layout import prepare as prepare
    from jaxbaoa.methods.config import Config as Config
    from jaxbaoa.methods.configuring import configure as configure
    from jaxbaoa.methods.loop import Record as Record
    from jaxbaoa.methods.loop import State as State
    from jaxbaoa.methods.loop import init as init
    from jaxbaoa.methods.loop import run as run
    from jaxbaoa.methods.loop import step as step
    from jaxbaoa.ops import moves as moves
    from jaxbaoa.ops import rules as rules
    from jaxbaoa.ops import transfers as transfers
    from jaxbaoa.ops.covers import cost as cost
    from jaxbaoa.ops.covers import prune as prune
    from jaxbaoa.ops.covers import repair as repair
    from jaxbaoa.ops.swarm import Move as Move
    from jaxbaoa.ops.swarm import Params as Params
    from jaxbaoa.ops.swarm import Swarm as Swarm
    from jaxbaoa.problem.catalog import best_known as best_known
    from jaxbaoa.problem.model import Problem as Problem
    from jaxbaoa.runtime.continuous import Minimum as Minimum
    from jaxbaoa.runtime.continuous import minimize as minimize
    from jaxbaoa.runtime.interface import solve as solve
    from jaxbaoa.runtime.result import Result as Result
    from jaxbaoa.study.report.page import report as report
    from jaxbaoa.study.report.tabulation import tables as tables
    from jaxbaoa.study.runs import read_runs as read_runs
    from jaxbaoa.study.sweeping import sweep as sweep

_HOMES = {
    "_errors": ["InputError"],
    "formats.loading": ["load"],
    "methods.config": ["Config"],
    "methods.loop": ["Record", "State", "init", "run", "step"],
    "methods.configuring": ["configure"],
    "kernels.layout": ["prepare"],
    "ops": ["moves", "rules", "transfers"],
    "ops.covers": ["cost", "prune", "repair"],
    "ops.swarm": ["Move", "Params", "Swarm"],
    "problem.catalog": ["best_known"],
    "problem.model": ["Problem"],
    "runtime.continuous": ["Minimum", "minimize"],
    "runtime.result": ["Result"],
    "runtime.interface": ["solve"],
    "study.report.page": ["report"],
    "study.report.tabulation": ["tables"],
    "study.runs": ["read_runs"],
    "study.sweeping": ["sweep"],
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            # As `from home import name`, which also finds a submodule.
            return getattr(__import__(f"jaxbaoa.{home}", fromlist=[name]), name)
    raise AttributeError(f"module 'jaxbaoa' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
