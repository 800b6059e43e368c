"""A user's objective as a problem for the engine."""

from dataclasses import dataclass, field, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa.draws import derive
from jaxbaoa.engine.config import Config
from jaxbaoa.engine.problem import Dense, Evaluated, Fitness
from jaxbaoa.introspection.texts import UNSAVED
from jaxbaoa.problems.binary.code import OWN_FLAGS, HostCode, TracedCode
from jaxbaoa.problems.binary.limbs import floats_of
from jaxbaoa.problems.instance import BinaryInstance

_REPAIR = 2**16  # the label under which repair derives its key


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class ObjectiveInstance(BinaryInstance):
    """A solution's fitness is its value, negated under `maximize`, as `limbs_of` gives it."""

    data: Any  # None if the code runs on the host, which then keeps the data
    code: TracedCode | HostCode = field(metadata={"static": True})

    kind, own_flags = "binary", OWN_FLAGS

    def stand_in(self, shape: tuple[int, int]) -> "ObjectiveInstance":
        nobody: Any = np.zeros(shape[1], bool)
        return replace(self, initial=nobody)

    def evaluate(self, key: PRNGKeyArray, bits: Dense, config: Config) -> Evaluated:
        solutions, of_repair = self.code.repaired(derive(key, _REPAIR), bits.cells, self.data)
        fitness, of_objective = self.code.fitness(solutions, self.data)
        return Evaluated(Dense(solutions), fitness, errors=of_repair | of_objective)

    def fitness_of(self, bits: Bool[Array, "P n"]) -> Fitness:
        return self.code.fitness(bits, self.data)[0]

    def value(self, fitness: Int[Array, "... 2"]) -> Float[Array, "..."]:
        return floats_of(fitness[..., 0], jnp)

    @property
    def unsaved_code(self) -> str:
        return self.code.digest if self.code.digest.startswith(UNSAVED) else ""

    def raise_error(self, flags: int) -> None:
        self.code.raise_error(flags)
