"""Moves: `(key, swarm, params)` to new positions (P, n). To register one, import it here."""

from jaxbaoa.ops.moves.aoa import aoa as aoa
from jaxbaoa.ops.moves.de import de as de
from jaxbaoa.ops.moves.go import go as go
from jaxbaoa.ops.moves.gwo import gwo as gwo
from jaxbaoa.ops.moves.psa import psa as psa
from jaxbaoa.ops.moves.pso import pso as pso
from jaxbaoa.ops.moves.random import random as random
from jaxbaoa.ops.moves.sca import sca as sca
from jaxbaoa.ops.moves.woa import woa as woa
from jaxbaoa.ops.traits import Move

MOVES = {name: value for name, value in dict(globals()).items() if isinstance(value, Move)}
