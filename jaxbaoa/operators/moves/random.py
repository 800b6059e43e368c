"""Random positions, the control: what another move gains over this one is its contribution."""

from jaxtyping import Array, Float, PRNGKeyArray

from jaxbaoa.operators.params import Params
from jaxbaoa.operators.swarm import Swarm
from jaxbaoa.operators.traits import move


@move(columnwise=True)
def random(key: PRNGKeyArray, swarm: Swarm, params: Params) -> Float[Array, "P n"]:
    """Move to lower + (upper − lower)·r, whatever the swarm did. The first population does so.

    Args:
        key: A key of `jax.random`.
        swarm: The population before this iteration.
        params: The options of the run.

    Returns:
        The new positions, (P, n), not yet clipped to the bounds.

    >>> jb.moves.random(jax.random.key(0), jb.Swarm.blank(4, 7), jb.configure().params).shape
    (4, 7)
    """
    return params.lower + (params.upper - params.lower) * swarm.uniform(key)
