import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import jaxbaoa as jb
from tests.helpers import optimum, read
from tests.io.helpers import COSTS, MARKS, TREES, saved, trusted

PAIRS = pd.DataFrame(
    [(name, element, COSTS[name]) for name, own in TREES.items() for element in own],
    columns=["set", "element", "cost"],
)
LISTS = PAIRS.groupby("set").agg(elements=("element", "unique"), cost=("cost", "first"))


@pytest.mark.parametrize("kind", [lambda x: x, np.array, list, pd.Series, pd.Categorical, pd.Index])
def test_cells_that_are_arrays(kind):
    cells = pd.Series([None] * len(LISTS), LISTS.index, object)
    for name, own in LISTS["elements"].items():
        cells.at[name] = kind(own)
    assert optimum(jb.load(LISTS.assign(elements=cells), strict=True)) == 9


@pytest.mark.parametrize("make", [pl.DataFrame, pl.LazyFrame, pa.table])
def test_other_libraries(make):
    for frame in (PAIRS, LISTS.assign(elements=LISTS["elements"].map(list)).reset_index()):
        assert optimum(jb.load(make(frame.to_dict("list")), strict=True)) == 9


def test_parquet():
    lists = LISTS.assign(elements=LISTS["elements"].map(list))
    for frame in (PAIRS, lists, MARKS.T.assign(cost=COSTS)):
        assert trusted(saved(frame.to_parquet)) == 9
    with pytest.raises(jb.InputError, match="Parquet file is damaged"):
        read(saved(PAIRS.to_parquet)[:-20])


def test_a_cost_that_was_typed_as_text():
    frame = pd.DataFrame({"set": ["ash", "elm"], "element": "a"})
    assert jb.load(frame.assign(cost=[1.125, 400])).costs.tolist() == [1.125, 400]
    with pytest.raises(jb.InputError, match="ambiguous"):
        jb.load(frame.assign(cost=["1.250", "400"]))
