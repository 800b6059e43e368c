"""The rules of docs/architecture.md that can be read from the source."""

import ast
import re

import pytest

from jaxbaoa.methods import METHODS
from tests.helpers import ROOT

PACKAGE = ROOT / "jaxbaoa"
ORDER = ["problem", "formats", "kernels", "ops", "methods", "runtime", "study", "cli"]


def sources(*folders):
    return [path for folder in folders for path in sorted((PACKAGE / folder).rglob("*.py"))]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, path
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_every_folder_has_its_place_and_its_tests():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(ORDER)
    assert all(any((ROOT / "tests" / folder).glob("test_*.py")) for folder in ORDER)


@pytest.mark.parametrize("folder", ORDER)
def test_imports_point_only_upward(folder):
    barred = [f"jaxbaoa.{later}." for later in ORDER[ORDER.index(folder) + 1 :]]
    if folder in ("problem", "formats"):
        barred += ["jax.", "jaxtyping."]
    if folder != "kernels":
        barred += ["jaxbaoa.kernels.cpu.", "jaxbaoa.kernels.gpu."]
    if folder in ("kernels", "ops", "methods"):
        barred += ["threading.", "concurrent.", "pathlib.", "jaxbaoa.formats."]
    for path in sources(folder):
        assert [name for name in imports(path) if f"{name}.".startswith(tuple(barred))] == [], path


def test_only_the_kernels_work_around_xla():
    tricks = r"xla_(cpu|gpu|disable|metadata)|optimization_barrier|pinned|@native|custom_vmap"
    for path in sources(*set(ORDER) - {"kernels"}):
        assert not re.search(tricks, path.read_text("utf-8")), path


def test_the_runtime_and_studies_know_no_one_method():
    for path in sources("runtime", "study"):
        shared = r"jaxbaoa\.methods\.(METHODS|(config|configuring|loop|protocol|settings)\b)"
        used = [name for name in imports(path) if name.startswith("jaxbaoa.methods.")]
        assert [n for n in used if not re.match(shared, n) and n != "jaxbaoa.methods.loop"] == []
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            # "auto" is also a kernel, which the runtime does choose.
            if isinstance(node, ast.Compare) and "kernel" not in ast.unparse(node):
                words = {leaf.value for leaf in ast.walk(node) if isinstance(leaf, ast.Constant)}
                assert not words & set(METHODS), (path, node.lineno)
