"""Moves: `(key, swarm, params)` to new positions (P, n). To register one, import it here."""

from jaxbaoa.operators.moves.aoa import aoa as aoa
from jaxbaoa.operators.moves.de import de as de
from jaxbaoa.operators.moves.go import go as go
from jaxbaoa.operators.moves.gwo import gwo as gwo
from jaxbaoa.operators.moves.psa import psa as psa
from jaxbaoa.operators.moves.pso import pso as pso
from jaxbaoa.operators.moves.random import random as random
from jaxbaoa.operators.moves.sca import sca as sca
from jaxbaoa.operators.moves.woa import woa as woa
from jaxbaoa.operators.traits import Move

MOVES = {name: value for name, value in dict(globals()).items() if isinstance(value, Move)}
