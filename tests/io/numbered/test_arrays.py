import numpy as np
import pytest
from scipy import sparse

import jaxbaoa as jb
from tests.helpers import optimum, read
from tests.io.helpers import COSTS, MARKS, saved


def test_arrays():
    marks, costs = MARKS.to_numpy(), list(COSTS.values())
    assert optimum(read(saved(np.save, marks))) == 2
    assert optimum(read(saved(np.save, marks.T), sets="down")) == 2
    assert optimum(read(saved(sparse.save_npz, sparse.csr_array(marks)))) == 2
    assert optimum(read(saved(np.savez_compressed, A=marks.T, costs=costs))) == 9
    with pytest.raises(jb.InputError, match="never unpickled"):
        read(saved(np.save, marks.astype(object)))
