"""The Binary Arithmetic Optimization Algorithm for set covering, as a JAX array program.

The names below are the public interface. Each is imported on first use, so that importing
the package is instant, changes no JAX setting and starts no backend.
"""

from typing import TYPE_CHECKING, Any

from jaxbaoa import _fork  # noqa: F401 (it must be there before any fork)
from jaxbaoa._version import __version__ as __version__

if TYPE_CHECKING:
    from jaxbaoa._errors import InputError as InputError
    from jaxbaoa.api import configure as configure
    from jaxbaoa.api import solve as solve
    from jaxbaoa.formats.loading import load as load
    from jaxbaoa.kernels.instance import Instance as Instance
    from jaxbaoa.methods.loop import Record as Record
    from jaxbaoa.methods.loop import State as State
    from jaxbaoa.methods.loop import init as init
    from jaxbaoa.methods.loop import run as run
    from jaxbaoa.methods.loop import step as step
    from jaxbaoa.methods.protocol import Config as Config
    from jaxbaoa.ops import moves as moves
    from jaxbaoa.ops import rules as rules
    from jaxbaoa.ops import transfers as transfers
    from jaxbaoa.ops.covers import cost as cost
    from jaxbaoa.ops.covers import prune as prune
    from jaxbaoa.ops.covers import repair as repair
    from jaxbaoa.ops.method import Method as Method
    from jaxbaoa.ops.params import Params as Params
    from jaxbaoa.ops.pieces import cheapest_columns as cheapest_columns
    from jaxbaoa.ops.pieces import coverage as coverage
    from jaxbaoa.ops.pieces import gains as gains
    from jaxbaoa.ops.pieces import to_bits as to_bits
    from jaxbaoa.ops.pieces import uniform as uniform
    from jaxbaoa.ops.swarm import Swarm as Swarm
    from jaxbaoa.ops.traits import Move as Move
    from jaxbaoa.ops.traits import Rule as Rule
    from jaxbaoa.ops.traits import Steering as Steering
    from jaxbaoa.problem.catalog import best_known as best_known
    from jaxbaoa.problem.model import Problem as Problem
    from jaxbaoa.runtime.preparation import prepare as prepare
    from jaxbaoa.solver.continuous import Minimum as Minimum
    from jaxbaoa.solver.continuous import minimize as minimize
    from jaxbaoa.solver.result import Result as Result
    from jaxbaoa.study.report.page import report as report
    from jaxbaoa.study.report.tabulation import tables as tables
    from jaxbaoa.study.runs import read_runs as read_runs
    from jaxbaoa.study.sweeping import sweep as sweep

# The public names that each module defines.
_MODULES = {
    "_errors": ["InputError"],
    "api": ["configure", "solve"],
    "formats.loading": ["load"],
    "kernels.instance": ["Instance"],
    "methods.protocol": ["Config"],
    "methods.loop": ["Record", "State", "init", "run", "step"],
    "ops": ["moves", "rules", "transfers"],
    "ops.covers": ["cost", "prune", "repair"],
    "ops.method": ["Method"],
    "ops.params": ["Params"],
    "ops.pieces": ["cheapest_columns", "coverage", "gains", "to_bits", "uniform"],
    "ops.swarm": ["Swarm"],
    "ops.traits": ["Move", "Rule", "Steering"],
    "problem.catalog": ["best_known"],
    "problem.model": ["Problem"],
    "runtime.preparation": ["prepare"],
    "solver.continuous": ["Minimum", "minimize"],
    "solver.result": ["Result"],
    "study.report.page": ["report"],
    "study.report.tabulation": ["tables"],
    "study.runs": ["read_runs"],
    "study.sweeping": ["sweep"],
}
__all__ = sorted(name for names in _MODULES.values() for name in names)


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            # As `from module import name`, which also finds a submodule.
            return getattr(__import__(f"jaxbaoa.{module}", fromlist=[name]), name)
    raise AttributeError(f"module 'jaxbaoa' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
