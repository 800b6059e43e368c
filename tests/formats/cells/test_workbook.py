import pandas as pd
import pytest

import jaxbaoa as jb
from tests.formats.helpers import COSTS, MARKS, saved
from tests.helpers import optimum, read


def test_workbooks():
    def write(file):
        with pd.ExcelWriter(file) as book:
            MARKS.T.assign(cost=COSTS).to_excel(book, sheet_name="priced")
            MARKS.to_excel(book, sheet_name="plain", startrow=2, startcol=1)

    data = saved(write)
    with pytest.raises(jb.InputError, match="--sheet"):
        read(data)
    assert [optimum(read(data, sheet=sheet)) for sheet in ("priced", 2)] == [9, 2]
