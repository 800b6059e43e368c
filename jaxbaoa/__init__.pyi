# The public names. `__init__.py` reads this list, and so do editors.

from ._errors import InputError as InputError
from .api import configure as configure
from .api import solve as solve
from .covering.catalog import best_known as best_known
from .covering.instance import Instance as Instance
from .covering.model import Problem as Problem
from .covering.operators import cheapest_columns as cheapest_columns
from .covering.operators import cost as cost
from .covering.operators import coverage as coverage
from .covering.operators import gains as gains
from .covering.operators import prune as prune
from .covering.operators import repair as repair
from .covering.operators import to_bits as to_bits
from .covering.operators import uniform as uniform
from .engine.config import Config as Config
from .engine.loop import Record as Record
from .engine.loop import State as State
from .engine.loop import init as init
from .engine.loop import run as run
from .engine.loop import step as step
from .io.loading import load as load
from .operators import moves as moves
from .operators import rules as rules
from .operators import transfers as transfers
from .operators.method import Method as Method
from .operators.params import Params as Params
from .operators.swarm import Swarm as Swarm
from .operators.traits import Move as Move
from .operators.traits import Rule as Rule
from .operators.traits import Steering as Steering
from .problems.binary.model import Binary as Binary
from .problems.knapsack.model import Knapsack as Knapsack
from .runtime.preparation import prepare as prepare
from .solver.continuous import Minimum as Minimum
from .solver.continuous import minimize as minimize
from .solver.result import Result as Result
from .study.ioh import export as export
from .study.outside import add_runs as add_runs
from .study.report.page import report as report
from .study.report.tabulation import tables as tables
from .study.runs import read_histories as read_histories
from .study.runs import read_runs as read_runs
from .study.sweeping import sweep as sweep

__version__: str
