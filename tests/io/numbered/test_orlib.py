import numpy as np
import pytest
from scipy import optimize

import jaxbaoa as jb
from jaxbaoa.covering import catalog, generators
from jaxbaoa.io.numbered import orlib
from tests.helpers import read

ROWS = "3 4\n5 6 7.5 8\n2 1 2\n1 3\n2 2 4\n"
COLUMNS = "3 4\n5 1 1\n6 2 1 3\n7.5 1 2\n8 1 3\n"


@pytest.mark.parametrize(
    "text", [ROWS, COLUMNS, ROWS.replace("\n", " "), COLUMNS.replace(" ", "\n")]
)
def test_both_layouts(text):
    problem = read(text)
    assert problem.matrix.toarray().tolist() == [[1, 1, 0, 0], [0, 0, 1, 0], [0, 1, 0, 1]]
    assert problem.costs.tolist() == [5, 6, 7.5, 8]
    assert list(problem.column_names) == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROWS[:-3], "line 5: the file ends in row 3 of 3"),
        (ROWS[:8], "line 2: the file ends in the costs"),
        (COLUMNS[:-6], "line 4: the file ends in column 4 of 4"),
        (ROWS.replace("1 3", "1 9"), "line 4: row 2 lists column 9, but columns go from 1 to 4"),
        (ROWS.replace("1 3", "1 0"), "line 4: row 2 lists column 0"),
        (ROWS.replace("1 3", "1 2.5"), "line 4: row 2 lists column 2.5"),
        (COLUMNS.replace("8 1 3", "8 1 4"), "line 5: column 4 lists row 4"),
        (ROWS.replace("1 3", "0"), "no column covers row 2"),
        (ROWS.replace("6", "-6"), "column 2 costs -6"),
        (ROWS.replace("6", "nan"), "column 2 costs nan"),
        (ROWS.replace("6", "six"), "line 2: 'six' is not a plain number"),
        (ROWS.replace("6", "1_0"), "line 2: '1_0' is not a plain number"),
        (ROWS.replace("6", "1,500"), "line 2: 1,500 is ambiguous"),
        (ROWS + "7 7\n", "line 6: 2 numbers are left over"),
        (COLUMNS.replace("3 4", "4 3"), "left over.*rows first"),
        ("5 1000000000000\n", "columns are more than the limit"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(jb.InputError, match=message):
        read(text)


def test_a_file_that_fits_both_layouts_is_not_guessed_at():
    text = "2 2\n3 1 1 2 2 1 2\n"
    assert read(text, "rows").costs.tolist() == [3, 1]
    assert read(text, "columns").costs.tolist() == [3, 2]
    with pytest.raises(jb.InputError, match="format='rows' or format='columns'"):
        read(text)


def test_demo_is_generated_and_its_optimum_is_right():
    demo = jb.load("demo")
    assert demo.fingerprint == generators.random_problem(200, 1000, 0.02, seed=0).fingerprint
    rows = optimize.LinearConstraint(demo.matrix.astype(float), lb=1)
    proof = optimize.milp(demo.costs, constraints=rows, integrality=1, options={"mip_rel_gap": 0})
    assert proof.success
    assert round(proof.fun) == jb.best_known(demo)


def test_the_catalog_goes_by_content(tmp_path):
    demo = jb.load("demo")
    (tmp_path / "scp41.txt").write_text(ROWS)
    (tmp_path / "other.txt").write_text(orlib.write_columns(demo))
    assert jb.best_known(jb.load(tmp_path / "scp41.txt")) is None
    assert jb.best_known(jb.load(tmp_path / "other.txt")) == 584
    assert jb.best_known(jb.Problem(demo.matrix, demo.costs + np.eye(1000)[0])) is None


def test_or_library_files(orlib):
    for name in ("scp41", "scpnrh1", "scpe1", "scpclr10", "scpcyc06", "rail516"):
        problem, entry = jb.load(name), catalog.entries()[name]
        assert (*problem.shape, problem.matrix.nnz) == (entry.rows, entry.columns, entry.nonzeros)
        assert jb.best_known(problem) == entry.best_known
    assert jb.best_known(jb.load(orlib / "scp41.txt").unicost()) == 38


@pytest.mark.parametrize("per_line", [1, 12])
def test_many_lines_of_unit_costs_are_no_matrix(per_line):
    costs = (" 1" * per_line + "\n") * (3000 // per_line)
    assert read(f"2 3000\n{costs}2 1 7\n1 3000\n").shape == (2, 3000)
