"""Everything in `heuristics` is written as a user could write it."""

import ast
import re

import pytest

import jaxbaoa as jb
from tests.helpers import ROOT

REFERENCE = (ROOT / "docs/api.md").read_text("utf-8")


@pytest.mark.parametrize(
    "path", sorted((ROOT / "jaxbaoa/heuristics").glob("[!_]*.py")), ids=lambda path: path.name
)
def test_only_public_names_are_used(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom) and "jaxbaoa" in ast.unparse(node):
            assert re.match(r"import jaxbaoa as jb$|from jaxbaoa\.heuristics\b", ast.unparse(node))
        if isinstance(node, ast.Attribute) and (owner := ast.unparse(node.value)) == "jb":
            assert node.attr in jb.__all__
        elif isinstance(node, ast.Attribute) and owner in ("instance", "params", "swarm"):
            assert re.search(rf"`({owner}\.)?{node.attr}[`(]", REFERENCE), node.attr
