"""These algorithms are written as a user could write them."""

import ast
import re

import pytest

import jaxbaoa as jb
from tests.helpers import ROOT

REFERENCE = (ROOT / "docs/api.md").read_text("utf-8")


@pytest.mark.parametrize("name", ["adaptive", "ga", "relinking", "selectors", "subgradient"])
def test_only_public_names_are_used(name):
    for node in ast.walk(ast.parse((ROOT / f"jaxbaoa/algorithms/{name}.py").read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom) and "jaxbaoa" in ast.unparse(node):
            allowed = r"import jaxbaoa as jb$|from jaxbaoa\.algorithms\W+(import )?subgradient"
            assert re.match(allowed, ast.unparse(node))
        if isinstance(node, ast.Attribute) and (owner := ast.unparse(node.value)) == "jb":
            assert node.attr in jb.__all__
        elif isinstance(node, ast.Attribute) and owner in ("instance", "params", "swarm"):
            assert re.search(rf"`({owner}\.)?{node.attr}[`(]", REFERENCE), node.attr
