"""The built-in moves, by name."""

from jaxbaoa.ops.moves import aoa, go, gwo, psa, sca
from jaxbaoa.ops.swarm import Move

MOVES = {
    "aoa": Move(aoa.aoa, columnwise=True),
    "sca": Move(sca.sca, columnwise=True),
    "psa": Move(psa.psa, columnwise=True),
    "gwo": Move(gwo.gwo, columnwise=True),
    "go": Move(go.go, go.accept),
}
