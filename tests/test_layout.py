"""The rules of docs/architecture.md that can be read from the source."""

import ast
import graphlib
import re
from collections import defaultdict

import pytest

from jaxbaoa.covering.backends import BACKENDS
from jaxbaoa.presets import PRESETS
from tests.helpers import ROOT

PACKAGE = ROOT / "jaxbaoa"
# Each may import only those before it, and the package's private helpers, such as `_errors`.
LAYERS = [
    "vocabulary",
    "input_checks",
    "xla",
    "introspection",
    "draws",
    "operators",
    "options",
    "engine",
    "covering",
    "problems",
    "io",
    "algorithms",
    "runtime",
    "presets",
    "solver",
    "auto",
    "api",
    "study",
    "cli",
]


def sources(*layers):
    """The files of some layers, or of parts of them such as `covering/exact`."""
    folders = (sorted((PACKAGE / layer).rglob("*.py")) for layer in layers)
    modules = (PACKAGE.glob(f"{layer}.py") for layer in layers)
    return [path for paths in (*folders, *modules) for path in paths]


def imports(path):
    """Every dotted name that a file imports: at its top, in a function, or only for types."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, path
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def imported(paths, *prefixes):
    """Each file and name, where the file imports something that starts with a prefix."""
    pairs = ((path, name) for path in sorted(paths) for name in imports(path))
    return [(path, name) for path, name in pairs if f"{name}.".startswith(prefixes)]


def file_of(name, root):
    """The file under `root` that defines a dotted name, or None for another library's."""
    parts = name.split(".")
    for length in range(len(parts), 0, -1):
        stem = root.joinpath(*parts[:length])
        for path in (stem / "__init__.py", stem.with_suffix(".py")):
            if path.exists():
                return path
    return None


def cycles(package):
    """An import cycle for each folder that has one. A subfolder counts as one module there."""
    graphs = defaultdict(lambda: defaultdict(set))
    for path in package.rglob("*.py"):
        for target in {file_of(name, package.parent) for name in imports(path)} - {None, path}:
            depth = next(k for k, part in enumerate(path.parts) if part != target.parts[k])
            graphs[path.parts[:depth]][path.parts[depth]].add(target.parts[depth])
    for graph in graphs.values():
        try:
            graphlib.TopologicalSorter(graph).prepare()
        except graphlib.CycleError as error:
            yield set(error.args[1])


def test_every_part_of_the_package_is_a_layer():
    parts = [*(path.parent for path in PACKAGE.glob("*/__init__.py")), *PACKAGE.glob("[!_]*.py")]
    assert {part.stem for part in parts} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_only_to_earlier_layers(layer):
    barred = [f"jaxbaoa.{later}." for later in LAYERS[LAYERS.index(layer) + 1 :]]
    assert imported(sources(layer), *barred) == []


def test_the_engine_and_baoa_import_nothing_of_covering():
    algorithms = (f"algorithms/{name}" for name in ("baoa", "drawing", "aoa", "ask_tell"))
    paths = sources("xla", "draws", "operators", "options", "engine", *algorithms)
    assert PACKAGE / "algorithms/baoa.py" in paths
    assert imported(paths, "jaxbaoa.covering.") == []


def test_the_host_s_code_imports_no_jax():
    on_the_device = {*sources("covering/backends", "covering/search")}
    on_the_device |= {
        *sources(*(f"covering/{x}" for x in ("incidence", "instance", "layout", "operators")))
    }
    paths = {*sources("covering", "io", "presets", "auto", "api")} - on_the_device
    assert imported(paths, "jax.", "jaxtyping.") == [(PACKAGE / "auto/search/programs.py", "jax")]


def test_the_device_s_code_has_no_threads_files_or_exact_work():
    paths = sources("operators", "engine", "algorithms", "covering/backends", "covering/search")
    assert imported(paths, "threading.", "concurrent.", "pathlib.", "jaxbaoa.covering.exact.") == []


def test_only_the_backends_import_a_backend():
    paths = {*sources(*LAYERS)} - {*sources("covering/backends")}
    assert imported(paths, *(f"jaxbaoa.covering.backends.{name}." for name in BACKENDS)) == []


def test_no_folder_has_an_import_cycle():
    assert list(cycles(PACKAGE)) == []


@pytest.mark.parametrize(
    ("back", "cycle"),
    [
        ("import os", None),
        ("from p.a import A", {"a.py", "sub"}),
        ("if TYPE_CHECKING:\n    from p import a", {"a.py", "sub"}),
        ("def f():\n    import p.sub.b", {"b.py", "c.py"}),
        ("from p.sub import NAME", {"__init__.py", "b.py", "c.py"}),
    ],
)
def test_cycles_are_found(tmp_path, back, cycle):
    (tmp_path / "p" / "sub").mkdir(parents=True)
    files = {"a": "import p.sub.b", "sub/__init__": "from p.sub.b import B", "sub/c": back}
    for name, text in (files | {"sub/b": "from p.sub import c"}).items():
        (tmp_path / "p" / f"{name}.py").write_text(text)
    assert list(cycles(tmp_path / "p")) == ([cycle] if cycle else [])


def test_only_the_kernels_work_around_xla():
    tricks = r"xla_(cpu|gpu|disable|metadata)|optimization_barrier|materialize|@native|custom_vmap"
    kernels = sources("xla", "draws", "covering/backends", "covering/search")
    kernels += sources("operators/swarm", "operators/error_flags")
    kernels += sources("problems/knapsack/repair", "problems/knapsack/population")
    for path in {*sources(*LAYERS)} - {*kernels}:
        assert not re.search(tricks, path.read_text("utf-8")), path


def test_only_one_module_relies_on_the_internals_of_jax():
    private = r"jax\.(_src|experimental|extend|monitoring)|xla_(cpu|gpu)|__gpu|args_info|_func\b"
    for path in {*PACKAGE.rglob("*.py")} - {PACKAGE / "_jax_internals.py"}:
        assert not re.search(private, path.read_text("utf-8")), path


def test_only_the_command_line_spells_out_flags():
    """Other messages go through `spell`. Only `verify` and `solve` read files of covers."""
    for path in {*sources("input_checks", "covering", "io")} - {PACKAGE / "io/covers.py"}:
        nodes = ast.walk(ast.parse(path.read_text("utf-8")))
        texts = [str(node.value) for node in nodes if isinstance(node, ast.Constant)]
        assert [text for text in texts if re.search(r"[ (]--[a-z]", text)] == [], path


def test_only_a_backend_has_its_name():
    """Other code asks a backend what it can do, and never what it is called."""
    for path in sources(*LAYERS):
        nodes = ast.walk(ast.parse(path.read_text("utf-8")))
        words = {node.value for node in nodes if isinstance(node, ast.Constant)}
        assert words & {"sliced", "packed", "fused"} <= {path.parent.name, path.stem}, path


def test_only_the_presets_name_a_method():
    """Other layers get a method as an argument, and never branch on a preset's name."""
    paths = sources("runtime", "solver", "auto", "api", "study")
    minimize = PACKAGE / "solver/continuous.py", "jaxbaoa.algorithms.aoa.AOA"
    assert imported(paths, "jaxbaoa.algorithms.") == [minimize]
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Compare):
                words = {leaf.value for leaf in ast.walk(node) if isinstance(leaf, ast.Constant)}
                assert not words & set(PRESETS), (path, node.lineno)
