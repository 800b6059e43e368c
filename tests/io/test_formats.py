import csv
import gc
import gzip
import io
import json
import re
import sys
import weakref

import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.io import detection
from jaxbaoa.io.numbered import orlib
from tests.helpers import COSTS, ROOT, random_problem, read

SAMPLES = {
    path.name: path.read_text("utf-8") for path in sorted((ROOT / "instances").glob("depots*"))
}
DEPOTS = jb.Problem(
    [
        [1, 0, 0, 0, 1],
        [1, 1, 0, 0, 1],
        [0, 1, 1, 0, 0],
        [0, 0, 1, 0, 1],
        [0, 0, 1, 1, 0],
        [0, 0, 0, 1, 1],
    ],
    [3, 2.5, 4, 1.5, 6],
)
HEADERS = (
    r"\b(sets?|element|costs?|NAME|ROWS|COLUMNS|RHS|BOUNDS|ENDATA|Minimize|Subject To|Binary|End)\b"
)
samples = pytest.mark.parametrize("name", SAMPLES)


@samples
@pytest.mark.parametrize(
    "save",
    [
        lambda text, csv: text,
        lambda text, csv: text.encode("utf-8-sig"),
        lambda text, csv: text.encode("utf-16"),
        lambda text, csv: text.encode("utf-16-be"),
        lambda text, csv: text.encode("windows-1252"),
        lambda text, csv: gzip.compress(text.encode()),
        lambda text, csv: text.replace("\n", "\r\n"),
        lambda text, csv: text.replace("\n", "\r"),
        lambda text, csv: text.rstrip(),
        lambda text, csv: text.replace("," if csv else " ", "\t"),
        lambda text, csv: "\n" + text.replace("\n", "\n  \n"),
        lambda text, csv: "# a, b; c\n" + text.replace("\n", '\n# 1 "2\n'),
        lambda text, csv: "Depots of 2026\n" + text,
        lambda text, csv: "Depots, second draft\n\n" + text,
        lambda text, csv: re.sub(HEADERS, lambda word: word[0].swapcase(), text),
    ],
)
def test_however_it_was_saved(name, save):
    problem = read(save(SAMPLES[name], name.endswith("csv")))
    assert problem.fingerprint == DEPOTS.fingerprint
    assert (problem.row_names[0], problem.column_names[-1]) == (
        (1, 5) if name.endswith("txt") else ("Alder", "Mühle")
    )


@samples
def test_decimal_commas(name):
    text = (SAMPLES[name].replace(",", ";") if name.endswith("csv") else SAMPLES[name]).replace(
        ".5", ",5"
    )
    if name.endswith(("json", "lp")):
        with pytest.raises(jb.InputError, match=r"line \d"):
            read(text)
    else:
        assert read(text).fingerprint == DEPOTS.fingerprint


@pytest.mark.parametrize(
    "text",
    [
        "a,x,2\na,y,2\nb,y,3\n",
        "Cost (EUR),Item,Notes,Set name\n2,x,,a\n,y,hm,a\n3,y,,b\n",
        'sep=;\nset;element;cost\n"a";x;2,000\na ; y ;2\n;;\nb;y;3\n',
        "set,cost,x,y\na,2,1,1\nb,3,0,1\n",
        ",a,b\nx,x,\ny,TRUE,1E+00\nCosts,2,3\n",
        '{"a": {"cost": 2, "elements": ["x", "y"]}, "b": {"cost": 3, "elements": ["y"]}}',
        '[{"name": "a", "cost": 2, "elements": ["x", "y"]},'
        ' {"Name": "b", "cost": 3, "elements": ["y"]}]',
        "max\n o: -2 a - 3 b\nst\n x: 2 a >= 2\n y: a + 5 b >= 1\ngeneral\n a b\nend\n",
    ],
)
def test_other_shapes(text):
    problem = read(text)
    assert problem.fingerprint == jb.Problem([[1, 0], [1, 1]], [2, 3]).fingerprint
    assert (problem.row_names, problem.column_names) == (("x", "y"), ("a", "b"))


@pytest.mark.parametrize(
    "text",
    [
        "1,0\n1,1\n",
        "1\t0\n1\t1\n",
        "a,b\n1,0\n1,1\n",
        "7\t8\n7\t9\n5\t9\n",
        "a,x\na,y\nb,y\n",
        '{"sets": [1, 2], "b": [2]}',
    ],
)
def test_without_costs(text):
    assert read(text).fingerprint == jb.Problem([[1, 0], [1, 1]]).fingerprint


LP, MPS = SAMPLES["depots.lp"], SAMPLES["depots.mps"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("set,element,cost\na,x,2\na,y,3\n", "set 'a' costs 2 on line 2 but 3 on line 3"),
        ("set,element,cost\na,x,2\nb,y,\n", "set 'b' has no cost"),
        ("set,element,cost\na,x,2,5\n", "line 2 has 4 cells"),
        ("set,element,cost\na,x,2k\n", "line 2: '2k' is not a plain number"),
        ('set,element,cost\na,x,"1,250"\n', "line 2: 1,250 is ambiguous"),
        ("set;element;cost\na;x;1.250\n", "line 2: 1.250 is ambiguous"),
        ("set,element,preis\na,x,2\n", "'preis'; name it cost"),
        ("set,element\n#1,x\n", "a name or a comment"),
        ("set,element\n,x\n", "line 2 needs a set"),
        ('set,element\n"a,x\nb,y\n', "line 2: bad quoting"),
        ("depot,town\na,x\nb,x\n", "line 1 may be a header"),
        ("depot,town,rent\na,x,1\nb,x,2\n", "line 1 may be a header"),
        (",a,b,c\nx,1,0\n", "line 2 has 3 cells"),
        (",a,b\nx,1,2\n", "line 2: a matrix has 0 or 1, not '2'"),
        (",a,a\nx,1,1\n", "two columns are named 'a'"),
        (",a,b\nx,1,1\ny,0,0\n", "no column covers row 'y'"),
        ("x,1,0,1\ny,0,1,1\n", "sets='down'"),
        ('{"a": ["x"], "a": ["y"]}', "'a' is there twice"),
        ('{"sets": {"a": ["x"]}, "cost": {"a": 1}}', "unknown key 'cost'"),
        ('{"sets": {"a": ["x"]}, "costs": {"a": "1"}}', "without quotes"),
        ('{"sets": {"a": {"elements": ["x"], "cost": 2}}, "costs": {"a": 1}}', "two costs"),
        ('{"sets": {"a": ["x"]}, "elements": ["x", "y"]}', "covers row 'y'"),
        ('{"sets": {"a": ["x", "y"]}, "elements": ["x"]}', "'y', which is not among"),
        ('{"a": ["x"]}\n3', "line 2: not valid JSON"),
        (LP.replace("south >= 1", "south >= 9"), "demands 9 columns"),
        (LP.replace("west >= 1", "west = 1"), "constraint 'Fir' is not"),
        (LP.replace("south + west", "south - west"), "constraint 'Fir' is not"),
        (LP.replace("<= -1", "<= 0"), "constraint 'Hazel' is not"),
        (LP.replace(" north east", " east"), "variable 'north' is not binary"),
        (LP.replace("Minimize", "Maximize"), "maximizes"),
        (LP.replace("6 Mühle", "6 Mühle + 7"), "constant"),
        (LP[:-5], "truncated"),
        (MPS[:-8], "truncated"),
        (MPS.replace("total 4", "total four"), "line 15: 'four'"),
        (MPS.replace("east Cedar", "east Cider"), "Cider"),
        (MPS + "more\n", "after ENDATA"),
        (b"PK\x03\x04", "zip data is damaged"),
        (gzip.compress(b"1 1 1 1 1", mtime=0)[:-9], "gzip data is damaged"),
        (b" \n", "empty"),
        ("set,element\nMühle,x\n".encode() + b"\x81,y\n", "save it as UTF-8"),
        (b"just some words\n", "found no table"),
    ],
)
def test_nothing_is_misread_silently(text, message):
    with pytest.raises(jb.InputError, match=message):
        read(text)


def test_format_overrides_the_guess():
    assert read("1,0\n1,1\n", "pairs").column_names == ("1",)
    with pytest.raises(jb.InputError, match=r"rows, columns, .*pairs, .*matrix, .*json, mps, lp"):
        jb.load("demo", "xls")


def write(problem, format):
    dense, costs = problem.matrix.toarray().astype(int), problem.costs.tolist()
    rows, columns = problem.row_names, problem.column_names
    sets = {name: [rows[i] for i in np.flatnonzero(dense[:, j])] for j, name in enumerate(columns)}
    cost = dict(zip(columns, costs, strict=True))
    if format in ("rows", "columns"):
        return getattr(orlib, f"write_{format}")(problem)
    if format == "json":
        return json.dumps({"sets": sets, "costs": cost})
    if format == "lp":
        terms = [f" {r}: {' + '.join(c for c in columns if r in sets[c])} >= 1" for r in rows]
        objective = " + ".join(f"{cost[c]} {c}" for c in columns)
        return "\n".join(["min", f" o: {objective}", "st", *terms, "bin", *columns, "end"])
    if format == "mps":
        cells = [
            f" {c} {r} {v}"
            for c in columns
            for r, v in [("o", cost[c]), *((r, 1) for r in sets[c])]
        ]
        parts = [
            "ROWS",
            " N o",
            *(f" G {r}" for r in rows),
            "COLUMNS",
            " m 'MARKER' 'INTORG'",
            *cells,
        ]
        return "\n".join(
            [*parts, " m 'MARKER' 'INTEND'", "RHS", *(f" b {r} 1" for r in rows), "ENDATA"]
        )
    table = [
        ["", *columns],
        ["cost", *costs],
        *([r, *row] for r, row in zip(rows, dense, strict=True)),
    ]
    if format == "pairs":
        table = [
            ["set", "element", "cost"],
            *([c, r, cost[c]] for c in columns for r in sets[c] or [""]),
        ]
    file = io.StringIO()
    csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows(table)
    return file.getvalue()


@pytest.mark.parametrize("format", ["rows", "columns", "pairs", "matrix", "json", "mps", "lp"])
def test_round_trips(format):
    odd = ["NA", "001", "1e3", "1", "nan", "#2", 'a "b", c', "x;y", "two\n# lines", "=1+1", "北"]
    for seed in range(30):
        m, n = 1 + seed % 7, 1 + seed % 11
        plain = random_problem(seed, m, n, list(COSTS)[seed % 6], 0.3)
        rows, columns = odd[::-1][:m], odd[:n]
        if format in ("mps", "lp"):
            rows, columns = [f"r{i}" for i in range(m)], [f"c{j}" for j in range(n)]
        if format in ("rows", "columns"):
            rows, columns = list(range(1, m + 1)), list(range(1, n + 1))
        text = write(
            jb.Problem(plain.matrix, plain.costs, row_names=rows, column_names=columns), format
        )
        for back in (read(text, format), *([] if m * n < 5 else [read(text)])):
            assert list(back.column_names) == columns
            order = [back.row_names.index(row) for row in rows]
            assert jb.Problem(back.matrix[order], back.costs).fingerprint == plain.fingerprint


def test_names_come_back_from_standard_input(cli, monkeypatch, tmp_path):
    data = gzip.compress(b"set,element\nNA,a\n001,b\n1e3,c\n")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    out = cli("solve", "-", "--population", 12, "--out", tmp_path / "result.json")[1]
    assert "3 columns: NA, 001, 1e3" in out
    assert json.loads((tmp_path / "result.json").read_text())["best_columns"] == [
        "NA",
        "001",
        "1e3",
    ]
    (tmp_path / "sets.gz").write_bytes(data)
    assert cli("verify", tmp_path / "sets.gz", tmp_path / "result.json")[0] == 0


@pytest.mark.parametrize(
    ("data", "sets", "has_notice"),
    [
        (b"set,element\nMill,x\n", ("Mill",), False),
        (b"set,element\nMill,x\n\x1a", ("Mill",), False),
        ("set,element\nMühle,x\n".encode(), ("Mühle",), False),
        ("set,element\nMühle,x\n".encode("cp1252"), ("Mühle",), True),
        ("BMW,x\nŠkoda,x\n".encode(), ("BMW", "Škoda"), False),  # it starts as a bitmap does
        ("set,element\nMühle,x\n".encode() + b"\xe9,y\n", ("MÃ¼hle", "é"), True),
    ],
)
def test_only_a_text_that_is_not_unicode_gets_a_notice(data, sets, has_notice, caplog):
    assert read(data, format="pairs", header=data.startswith(b"set")).column_names == sets
    assert ("Windows-1252" in caplog.text) == has_notice


@pytest.mark.parametrize(
    ("delimiter", "pairs"),
    [
        (",", [("Mill Lane", "Old Town"), ("Hill Road", "New Town")]),
        ("\t", [("Mill Lane", "Old Town"), ("Hill Road", "New Town")]),
        (";", [("Smith, John", "Ely, North"), ("Smith, John", "Ely, South"), ("Ann Li", "A, B")]),
        ("\t", [("Smith, J., Dr", "Ely, North, 1"), ("Li, A., Dr", "Ely, South, 2")]),
    ],
)
def test_spaces_and_commas_within_names_are_no_delimiters(delimiter, pairs):
    lines = [("Set name", "Element name"), *pairs]
    problem = read("".join(f"{delimiter.join(line)}\n" for line in lines))
    rows, columns = problem.matrix.nonzero()
    found = {
        (problem.column_names[j], problem.row_names[i]) for i, j in zip(rows, columns, strict=True)
    }
    assert found == set(pairs)


@pytest.mark.parametrize("entry", ["1 1 0,5", "1 1.5 1", "1 1 1 2 1 1", "1 1 1x"])
def test_a_matrix_market_line_is_read_to_its_end(entry):
    banner = "%%MatrixMarket matrix coordinate real general\n2 2 3\n"
    assert read(f"{banner}1 1 1\n1 2 1\n2 2 1 ").matrix.nnz == 3
    with pytest.raises(jb.InputError, match="line 3"):
        read(f"{banner}{entry}\n1 2 1\n2 2 1\n")


def test_an_input_is_freed_without_waiting_for_the_collector(monkeypatch):
    """It fits one of OR-Library's layouts, and the other layouts raise errors."""
    parse, sources = detection.parse, []
    monkeypatch.setattr(detection, "parse", lambda x: sources.append(weakref.ref(x)) or parse(x))
    gc.disable()
    try:
        assert read("2 3\n4 5 6\n2 1 2\n2 2 3\n").format == "rows"
        assert [source() for source in sources] == [None]
    finally:
        gc.enable()
