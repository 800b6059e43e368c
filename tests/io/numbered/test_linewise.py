import pytest

import jaxbaoa as jb
from tests.helpers import read
from tests.io.helpers import trusted


@pytest.mark.parametrize("header", ["4 3", "3 4"])
def test_counted_sets(header):
    problem = read(f"{header}\n2 1 2\n2 3 4\n3 1 2 3\n", strict=True)
    assert problem.matrix.T.toarray().tolist() == [[1, 1, 0, 0], [0, 0, 1, 1], [1, 1, 1, 0]]


def test_a_count_may_be_a_cost():
    text = "5 2\n3 0 1 2\n3 2 3 4\n"
    with pytest.raises(jb.InputError, match=r"format='cost-first' or format='counted'"):
        read(text)
    assert trusted(text, "cost-first") == 6
    assert [trusted(text, "counted", sets=way) for way in ("down", "across")] == [2, 1]
    with pytest.raises(jb.InputError, match="line 3 announces 3 numbers, and has 2"):
        read(text[:-3], "counted")


def test_any_line_that_starts_with_c_is_a_comment():
    assert trusted("comment here\np hs 3 2\n1 2\nCreated in May\n2 3\n") == 1
