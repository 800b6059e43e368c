"""The methods, each under the name of its preset. To register one, import it here."""

from jaxbaoa.methods.baoa import PAPER as PAPER
from jaxbaoa.methods.baoa import PRINTED as PRINTED
from jaxbaoa.methods.hybrid import HYBRID as HYBRID
from jaxbaoa.methods.protocol import Method

METHODS = {value.name: value for value in dict(globals()).values() if isinstance(value, Method)}
