"""The examples in the README and the docs run, and their links lead somewhere."""

import re
import shlex
import shutil

import pytest

import jaxbaoa as jb
from jaxbaoa.formats import siting
from jaxbaoa.formats.detection import FORMATS
from jaxbaoa.problem import catalog
from jaxbaoa.study import design
from tests.helpers import ROOT, read, slow

PAGES = [
    ROOT / "README.md",
    ROOT / "instances" / "README.md",
    *sorted((ROOT / "docs").glob("*.md")),
]
# These compile many programs of their own.
SLOW = ("adaptive.md", "hybrid.md", "methods.md", "operators.md", "reproduction.md", "studies.md")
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
        elif language in siting.FORMATS:
            assert read(block, radius=10, strict=True).format == language
        elif language == "sh":
            for words in commands(block):
                status, _, err = cli(*words)
                assert status == 0, (words, err)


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


def test_the_benchmark_times_the_loop_that_the_docs_show():
    source = (ROOT / "benchmarks" / "own.py").read_text("utf-8")
    body = re.search(r'operators\.md\."""\n(.*?)\n\n', source, re.DOTALL)[1]
    assert body in (ROOT / "docs" / "operators.md").read_text("utf-8")


def test_the_citation_has_this_version():
    assert f"\nversion: {jb.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
