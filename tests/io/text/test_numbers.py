import io

import pytest

import jaxbaoa as jb
from tests.helpers import read


def priced(cells, delimiter):
    lines = (f's{k}{delimiter}a{delimiter}"{cell}"\n' for k, cell in enumerate(cells))
    return read(delimiter.join(["set", "element", "cost\n"]) + "".join(lines))


@pytest.mark.parametrize(
    ("cells", "delimiter", "values"),
    [
        (["$1,200.00", "$400.00"], ",", [1200, 400]),
        (["$1,200", "$400"], ",", [1200, 400]),
        (["1.200,50 €", "400 €"], ";", [1200.5, 400]),
        (["EUR 1.200", "EUR 2,5"], ";", [1200, 2.5]),
        (["1 200", "1\u202f000\u202f000", "CHF 1'500.25"], "\t", [1200, 1e6, 1500.25]),
        (["1,200,000", "5"], ",", [1.2e6, 5]),
        (["1,253", "400"], ",", [1253, 400]),
        (["1,250", "4"], ",", [1250, 4]),
        (["1,250", "400.50"], "\t", [1250, 400.5]),
        (["1.125", "4"], ",", [1.125, 4]),
        (["1.250", "0.500"], "\t", [1.25, 0.5]),
        (["1,125", "4"], ";", [1.125, 4]),
    ],
)
def test_as_people_write_them(cells, delimiter, values):
    problem = priced(cells, delimiter)
    assert (problem.costs.tolist(), problem.warnings) == (values, [])


@pytest.mark.parametrize(
    ("cells", "delimiter"),
    [
        (["1.125", "2.375"], "\t"),
        (["1.125", "4"], "\t"),
        (["1.125", "400"], ","),
        (["1,125", "400"], ";"),
        (["1.125", "4.500", "4"], ","),
    ],
)
def test_decimals_that_might_be_thousands(cells, delimiter):
    problem = priced(cells, delimiter)
    [warning] = problem.warnings
    assert (problem.costs[0], "is ambiguous here" in warning) == (1.125, True)
    assert priced([f"{cells[0]}0", *cells[1:]], delimiter).warnings == []


def test_each_layout_passes_that_doubt_on():
    for text, costs in [
        ("set\ta\tb\tcost\nash\t1\t1\t1.125\nelm\t1\t0\t4\n", None),
        ("set\tcost\telements\nash\t1.125\ta\tb\nelm\t4\ta\n", None),
        ("set,element\nash,a\nelm,a\n", io.StringIO("ash\t1.125\nelm\t4\n")),
    ]:
        assert "1.125 is ambiguous" in read(text, costs=costs).warnings[0]


@pytest.mark.parametrize(
    ("cells", "delimiter", "message"),
    [
        (["1.250", "400"], "\t", "write 1.2500 or 1250"),
        (["1.125", "400"], "\t", "ambiguous"),
        (["1.250", "400"], ",", "ambiguous"),
        (["1,250", "400"], ";", "ambiguous"),
        (["1,253", "4"], ",", "ambiguous"),
        (["$1.250", "$400"], ",", "ambiguous"),
        (["€1.250", "€400"], ",", "ambiguous"),
        (["$5", "€4"], ",", "convert them to one"),
        (["1,20,000"], ",", "not a plain number"),
        (["5$5"], ",", "not a plain number"),
        (["-$5"], ",", "not a plain number"),
    ],
)
def test_what_could_be_two_numbers(cells, delimiter, message):
    with pytest.raises(jb.InputError, match=message):
        priced(cells, delimiter)
