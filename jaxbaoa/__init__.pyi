# The public names. `__init__.py` reads this list, and so do editors.

from ._errors import InputError as InputError
from .api import configure as configure
from .api import solve as solve
from .formats.loading import load as load
from .kernels.instance import Instance as Instance
from .methods.loop import Record as Record
from .methods.loop import State as State
from .methods.loop import init as init
from .methods.loop import run as run
from .methods.loop import step as step
from .methods.protocol import Config as Config
from .ops import moves as moves
from .ops import rules as rules
from .ops import transfers as transfers
from .ops.covers import cost as cost
from .ops.covers import prune as prune
from .ops.covers import repair as repair
from .ops.method import Method as Method
from .ops.params import Params as Params
from .ops.pieces import cheapest_columns as cheapest_columns
from .ops.pieces import coverage as coverage
from .ops.pieces import gains as gains
from .ops.pieces import to_bits as to_bits
from .ops.pieces import uniform as uniform
from .ops.swarm import Swarm as Swarm
from .ops.traits import Move as Move
from .ops.traits import Rule as Rule
from .ops.traits import Steering as Steering
from .problem.catalog import best_known as best_known
from .problem.model import Problem as Problem
from .runtime.preparation import prepare as prepare
from .solver.continuous import Minimum as Minimum
from .solver.continuous import minimize as minimize
from .solver.result import Result as Result
from .study.report.page import report as report
from .study.report.tabulation import tables as tables
from .study.runs import read_runs as read_runs
from .study.sweeping import sweep as sweep

__version__: str
