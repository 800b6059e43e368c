"""The built-in moves, by name."""

from jaxbaoa.ops.moves.aoa import aoa
from jaxbaoa.ops.swarm import Move

MOVES = {"aoa": Move(aoa, columnwise=True)}
