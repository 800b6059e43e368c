"""The examples in the README and the docs run, and their links lead somewhere."""

import inspect
import itertools
import re
import shlex
import shutil

import pytest

import jaxbaoa as jb
from jaxbaoa.covering import catalog
from jaxbaoa.io import places
from jaxbaoa.io.detection import FORMATS
from jaxbaoa.study import design
from tests.helpers import ROOT, read, slow

PAGES = [
    *sorted(ROOT.glob("*.md")),
    ROOT / "instances" / "README.md",
    *sorted((ROOT / "docs").glob("*.md")),
]
# These compile many programs of their own.
SLOW = (
    "adaptive.md",
    "hybrid.md",
    "methods.md",
    "operators.md",
    "problems.md",
    "reproduction.md",
    "studies.md",
)
SMALL_BUDGET = ["--runs", "2", "--population", "12", "--iterations", "2"]


def name_of(page):
    return str(page.relative_to(ROOT))


def commands(block):
    for part in re.split(r"\n|&&", block.replace("\\\n", "").replace("$SLURM_ARRAY_TASK_ID", "1")):
        program, *words = shlex.split(part, comments=True) or [""]
        if program.endswith("jaxbaoa") and "--scheduler" not in words:  # test_sweep has a cluster
            yield words + SMALL_BUDGET * (words[0] == "sweep")


@pytest.mark.parametrize(
    "page", [slow(page) if page.name in SLOW else page for page in PAGES], ids=name_of
)
def test_examples(page, tmp_path, monkeypatch, cli):
    def stand_in(source, hints):
        """Sweeps get demo in place of the OR-Library instances."""
        assert source in catalog.entries()
        return jb.load(source if source.startswith("stn") else "demo"), None

    monkeypatch.setattr(design, "load_with_account", stand_in)
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "instances", "instances")
    names = {}
    for language, block in re.findall(r"```([\w-]+)\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        if language == "python":
            exec(block, names)
        elif language == "toml":
            (tmp_path / "study.toml").write_text(block)
        elif language in FORMATS:
            assert read(block, "lines" if language == "lines" else None).format == language
        elif language in places.FORMATS:
            assert read(block, radius=10, strict=True).format == language
        elif language == "sh":
            for words in commands(block):
                status, _, err = cli(*words)
                assert status == 0, (words, err)
                assert "--radius" not in words or "warning" not in err


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / (path or page.name)
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_public_name_is_in_the_reference():
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in jb.__all__ if not re.search(rf"(`|## ){name}\b", reference)] == []


def public_callables():
    """All but the classes that users never make, and the methods that the reference leaves out."""
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    found = {name: getattr(jb, name) for name in jb.__all__ if name not in ("Instance", "Params")}
    classes = [value for value in found.values() if inspect.isclass(value)]
    for owner, name in itertools.product(classes, set(re.findall(r"[`.](\w+)\(", reference))):
        if inspect.isfunction(getattr(method := getattr(owner, name, None), "__func__", method)):
            found[f"{owner.__name__}.{name}"] = method
    del found["Config.of"]  # the reference has only `Swarm.of`
    found |= {name: move.propose for name, move in jb.moves.MOVES.items()}
    found |= jb.rules.RULES | jb.transfers.TRANSFERS | {"varying": jb.transfers.time_varying}
    return {name: x for name, x in found.items() if callable(x) and x is not jb.InputError}


def test_every_public_docstring_lists_its_arguments():
    callables = public_callables()
    assert {"solve", "Problem.from_sets", "Move.start", "Swarm", "aoa", "V3"} <= callables.keys()
    unlisted = [
        (name, argument)
        for name, function in callables.items()
        for argument in inspect.signature(function).parameters.keys() - {"self"}
        if not re.search(rf"^    {argument}[: ]", inspect.getdoc(function), re.MULTILINE)
    ]
    assert unlisted == []


@pytest.mark.slow
def test_mypy_accepts_the_examples_and_knows_our_names(tmp_path):
    mypy = pytest.importorskip("mypy.api")
    for k, page in enumerate(PAGES):
        blocks = re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
        (tmp_path / f"page_{k}.py").write_text("\n".join(blocks), "utf-8")
    (tmp_path / "wrong.py").write_text(
        "import jaxbaoa as jb\n"
        "jb.solve(jb.load('demo'), population='many')\n"
        "text: str = jb.configure().params.population\n"
    )
    flags = ["--config-file", ROOT / "pyproject.toml", "--cache-dir", tmp_path / "cache"]
    flags += ["--allow-untyped-defs", "--allow-incomplete-defs", "--check-untyped-defs"]
    flags += ["--disable-error-code", "import-untyped"]
    report, *_ = mypy.run([*map(str, [*flags, ROOT / "jaxbaoa", *tmp_path.glob("*.py")])])
    assert re.findall(r"(\w+\.py:\d+): error", report) == ["wrong.py:2", "wrong.py:3"], report


def test_the_benchmark_times_the_loop_that_the_docs_show():
    source = (ROOT / "benchmarks" / "own.py").read_text("utf-8")
    body = re.search(r'operators\.md\."""\n(.*?)\n\n', source, re.DOTALL)[1]
    assert body in (ROOT / "docs" / "operators.md").read_text("utf-8")


def test_the_citation_has_this_version():
    assert f"\nversion: {jb.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
