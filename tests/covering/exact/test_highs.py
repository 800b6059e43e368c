import math
import threading

import numpy as np
import pytest
from scipy import sparse

from jaxbaoa.covering import generators
from jaxbaoa.covering.exact import highs, mip
from jaxbaoa.covering.exact.deadline import NEVER, Deadline
from tests.goals import choices


def model_of(matrix, cutoff=math.inf):
    m, n = matrix.shape
    return highs.Model(sparse.csc_array(matrix, dtype=float), *map(np.ones, (n, m, n)), cutoff)


def test_a_solution_and_its_bound():
    point, bound = highs.solve(model_of(1 - np.eye(3)), NEVER)
    assert (point.sum(), bound) == pytest.approx((2, 2))
    assert highs.solve(model_of(1 - np.eye(3), cutoff=1.5), NEVER).bound == 1.5


def test_an_error_in_the_model_is_no_proof():
    assert highs.solve(model_of(1e20 * (1 - np.eye(3)), cutoff=9), NEVER).bound == 0


def test_its_callback_stops_it_with_its_cover():
    hard, so_far = generators.steiner(4).matrix, []
    point, bound = highs._run(model_of(hard), Deadline(1e99, lambda: bool(so_far)), so_far)
    assert ((hard @ point > 0.99).all(), bound < 61) == (True, True)


def test_if_it_does_not_heed_it_is_left_behind(monkeypatch):
    def stuck(model, deadline, so_far):
        so_far.append(highs.Solution(model.upper))
        has_a_cover.set()
        has_returned.wait(60)

    has_a_cover, has_returned = threading.Event(), threading.Event()
    monkeypatch.setattr(highs, "_run", stuck)
    point, bound = highs.solve(model_of(np.eye(2)), NEVER.unless(has_a_cover.is_set))
    has_returned.set()
    assert (point.tolist(), bound) == ([1, 1], 0)


@pytest.mark.parametrize("largest", [5, 4096, 10**6, 10**14])
def test_a_limit_in_digits_allows_the_same_choices(largest):
    rng = np.random.default_rng(largest)
    sizes = largest - rng.integers(0, 4, 8) * rng.choice([1, largest // 5], 8) * 1.0
    for limit in sizes[:3].sum() + np.arange(-1, 2):
        digits, carries, limits = mip._in_digits(sizes, limit, True)
        assert max(digits.max(), np.abs(carries).max(initial=0)) <= 4096
        for chosen in choices(8):
            carry = 0
            for k in reversed(range(len(limits))):
                over = digits[k] @ chosen + carry - limits[k]
                carry = max(math.ceil(over / -carries[k, k - 1]), 0) if k else over
            assert (carry <= 0) == (sizes @ chosen <= limit)
