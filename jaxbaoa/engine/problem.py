"""What the engine asks of a problem: its size, and how to evaluate a population."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray, Shaped

from jaxbaoa._errors import InputError
from jaxbaoa.engine.config import Config, Iteration, Plan
from jaxbaoa.operators.error_flags import split_flags

# A fitness is an array of any shape and type. Only its problem knows what it means.
Fitness = Shaped[Array, "..."]
# It gets the indices of k columns, their bits in the population, (k, P), and their bits in the best
# solution. It returns their new cells, (k, P), which may carry error flags.
DrawColumns = Callable[[Int[Array, " k"], Bool[Array, "k P"], Bool[Array, " k"]], Array]


class Draw(NamedTuple):
    """How an iteration draws columns. Calling it draws them in the way that suits the iteration."""

    first: DrawColumns  # in iteration 0, which wants all real columns
    later: DrawColumns
    iteration: Iteration

    def __call__(self, *some: Array) -> Array:
        return self.iteration.first_or_later(lambda: self.first(*some), lambda: self.later(*some))


class Population(Protocol):
    """A population in the layout that its problem prefers.

    A layout may have room to spare, so some methods take the number of individuals as `size`.
    """

    @classmethod
    def of(cls, bits: Bool[Array, "P n"]) -> Self: ...

    @classmethod
    def with_flags(cls, cells: Shaped[Array, "P n"]) -> tuple[Self, Int[Array, ""]]:
        """Split cells into a population and their error flags, as `split_flags` does."""

    @classmethod
    def empty(cls, size: int, columns: int) -> Self: ...

    @staticmethod
    def bytes_for(size: int, columns: int) -> int: ...

    def bits(self, size: int) -> Bool[Array, "P n"]: ...

    def view(self, size: int) -> Bool[Array, "... P n"]:
        """Return the same as `bits`. It may be quicker if few cells are read, and else slower."""

    def individual(self, index: Int[Array, ""]) -> Bool[Array, " n"]: ...


class Dense(NamedTuple):
    """The plain layout, with a row for each individual. Under `minimize` its cells are floats."""

    cells: Shaped[Array, "P n"]

    @classmethod
    def of(cls, bits: Bool[Array, "P n"]) -> "Dense":
        return cls(bits)

    @classmethod
    def with_flags(cls, cells: Shaped[Array, "P n"]) -> tuple["Dense", Int[Array, ""]]:
        bits, flags = split_flags(cells)
        return cls(bits), flags

    @classmethod
    def empty(cls, size: int, columns: int) -> "Dense":
        return cls(jnp.zeros((size, columns), bool))

    @staticmethod
    def bytes_for(size: int, columns: int) -> int:
        return size * columns

    def bits(self, size: int) -> Bool[Array, "P n"]:
        return self.cells

    def view(self, size: int) -> Bool[Array, "... P n"]:
        return self.cells

    def individual(self, index: Int[Array, ""]) -> Bool[Array, " n"]:
        return self.cells[index]


class Evaluated(NamedTuple):
    """A population of feasible solutions, with the fitness of each."""

    solutions: Population
    fitness: Fitness  # its first axis is for the individuals
    disagreements: Float[Array, ""] | None = None  # as in `Survey`, if they were counted on the way
    errors: Int[Array, ""] | int = 0  # the flags of what a user's operators have got wrong


class Survey(NamedTuple):
    """What a run keeps of a population."""

    best_solution: Array
    best_fitness: Fitness
    mean_cost: Float[Array, ""]
    disagreements: Float[Array, ""]  # the sum over the columns of ones · zeros


class Initial(NamedTuple):
    """The solution that a run starts from. Unless it is given, any other beats its fitness."""

    solution: Array
    fitness: Fitness
    is_given: Bool[Array, ""]


class Columns(NamedTuple):
    """Which columns to draw new bits for."""

    real: Bool[Array, " n"]  # those that are not padding
    wanted: Bool[Array, " n"] | None = None  # some of the real ones, or None for all
    most: int | None = None  # a number that the wanted ones never exceed, if one is known


class AbstractProblem(ABC):
    """A problem as the engine sees it. A subclass is a pytree that defines `size` and `evaluate`.

    All else has a default that works. Each variable of a problem is a *column* of the population.
    """

    kind: ClassVar[str | None] = None  # which of a config's plans it gets, if not the usual one

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of columns, with any padding at their end."""

    @abstractmethod
    def evaluate(self, key: PRNGKeyArray, bits: Any, config: Config) -> Evaluated:
        """Make each individual feasible, and compute its fitness. `bits` are in the `layout`.

        The key is the iteration's. An algorithm leaves the labels from 2**16 on to this method.
        """

    # By default a fitness is one float32, and less is better.

    def less(self, a: Fitness, b: Fitness) -> Bool[Array, "..."]:
        return a < b

    def argmin(self, fitness: Fitness) -> Int[Array, ""]:
        """Return the index of the best individual. Among equals, it is the first."""
        return jnp.argmin(fitness)

    def argsort(self, fitness: Fitness) -> Int[Array, " P"]:
        """Return the individuals' indices, best first. Equals keep their order."""
        return jnp.argsort(fitness).astype(jnp.int32)

    def value(self, fitness: Fitness) -> Float[Array, "..."]:
        """Return the cost that operators and histories see. It may be rounded."""
        return fitness

    def start(self) -> Initial:
        return Initial(jnp.zeros(self.size, bool), jnp.float32(jnp.inf), jnp.bool_(False))

    # The public operators `cost` and `repair` need these.

    def fitness_of(self, bits: Bool[Array, "P n"]) -> Fitness:
        """Return the fitness of bits as they are, feasible or not."""
        raise InputError("jb.cost can't be used on this problem")

    def repaired(self, bits: Bool[Array, "P n"]) -> Bool[Array, "P n"]:
        raise InputError("jb.repair is for set covering and the knapsack; call your own repair")

    # By default there is no padding.

    @property
    def real_size(self) -> Int[Array, ""] | int:
        return self.size

    @property
    def real_columns(self) -> Bool[Array, " n"]:
        return jnp.arange(self.size) < self.real_size

    # The rest changes no result. A problem overrides it to run faster.

    @property
    def layout(self) -> type[Population]:
        return Dense

    @property
    def stays_on_device(self) -> bool:
        """Whether an iteration must have no loop or branch, at which a GPU waits for the host."""
        return False

    @property
    def skips_columns(self) -> bool:
        """Whether binarizing only the wanted columns of a whole move is quicker than all."""
        return False

    def adapted_to(self, plan: Plan) -> Self:
        """Return the problem as a run with this plan computes on it."""
        return self

    def most_ones(self, plan: Plan) -> int | None:
        """Return a number of ones that no evaluated solution exceeds, if `redraw` can use one."""
        return None

    def redraw(
        self, draw: Draw, old: Any, size: int, best: Bool[Array, " n"], columns: Columns
    ) -> tuple[Population, Int[Array, ""]]:
        """Draw new bits in some columns, and give the others zeros. Also return the error flags."""
        wanted = columns.real if columns.wanted is None else columns.wanted
        cells = draw(jnp.arange(self.size, dtype=jnp.int32), old.bits(size).T, best)
        return self.layout.with_flags(jnp.where(wanted[None], cells.T, False))

    def survey(
        self, new: Evaluated, best_solution: Array, best_fitness: Fitness, errors: Int[Array, ""]
    ) -> Survey:
        """Measure a population, and keep the best solution. After an error the old one stays."""
        size, leader = len(new.fitness), self.argmin(new.fitness)
        is_better = self.less(new.fitness[leader], best_fitness) & (errors == 0)
        if (disagreements := new.disagreements) is None:
            ones = jnp.count_nonzero(new.solutions.bits(size), axis=0).astype(jnp.float32)
            disagreements = (ones * (size - ones)).sum()
        return Survey(
            jnp.where(is_better, new.solutions.individual(leader), best_solution),
            jnp.where(is_better, new.fitness[leader], best_fitness),
            self.value(new.fitness).mean(),
            disagreements,
        )

    def population_of(self, cells: Shaped[Array, "P n"]) -> tuple[Population, Int[Array, ""]]:
        """Return the bits and the error flags of some cells. Those in the padding are ignored."""
        return self.layout.with_flags(jnp.where(self.real_columns[None], cells, False))


class TwoLimbs(AbstractProblem):
    """A problem whose fitness is two int32 *limbs*, of which the first counts most.

    That holds more digits than a float32 does, and needs no 64-bit type. The runtime takes these.
    """

    @staticmethod
    def less(a: Int[Array, "... 2"], b: Int[Array, "... 2"]) -> Bool[Array, "..."]:
        return (a[..., 0] < b[..., 0]) | ((a[..., 0] == b[..., 0]) & (a[..., 1] < b[..., 1]))

    def argmin(self, fitness: Int[Array, "P 2"]) -> Int[Array, ""]:
        high, low = fitness.T
        return jnp.argmin(jnp.where(high == high.min(), low, 2**31 - 1))

    def argsort(self, fitness: Int[Array, "P 2"]) -> Int[Array, " P"]:
        return jnp.lexsort((fitness[:, 1], fitness[:, 0])).astype(jnp.int32)
