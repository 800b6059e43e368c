import pytest

import jaxbaoa as jb
from tests.helpers import read


def costs(cells, delimiter):
    lines = (f's{k}{delimiter}a{delimiter}"{cell}"\n' for k, cell in enumerate(cells))
    return read(delimiter.join(["set", "element", "cost\n"]) + "".join(lines)).costs.tolist()


@pytest.mark.parametrize(
    ("cells", "delimiter", "values"),
    [
        (["$1,200.00", "$400.00"], ",", [1200, 400]),
        (["$1,200", "$400"], ",", [1200, 400]),
        (["1.200,50 €", "400 €"], ";", [1200.5, 400]),
        (["EUR 1.200", "EUR 2,5"], ";", [1200, 2.5]),
        (["1 200", "1\u202f000\u202f000", "CHF 1'500.25"], "\t", [1200, 1e6, 1500.25]),
        (["1,200,000", "5"], ",", [1.2e6, 5]),
        (["1,250", "400.50"], "\t", [1250, 400.5]),
        (["1.125", "4"], ",", [1.125, 4]),
        (["1.250", "0.500"], "\t", [1.25, 0.5]),
        (["1,125", "4"], ";", [1.125, 4]),
    ],
)
def test_as_people_write_them(cells, delimiter, values):
    assert costs(cells, delimiter) == values


@pytest.mark.parametrize(
    ("cells", "delimiter", "message"),
    [
        (["1.250", "400"], "\t", "write 1.2500 or 1250"),
        (["1.250", "400"], ",", "ambiguous"),
        (["1,250", "400"], ";", "ambiguous"),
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
        costs(cells, delimiter)
