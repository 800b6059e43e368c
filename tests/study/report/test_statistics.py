import itertools

import numpy as np
import pytest
from scipy import stats

from jaxbaoa.study.report import curves, statistics
from jaxbaoa.study.report.figures import groups

EVERY_PERMUTATION = stats.PermutationMethod(n_resamples=np.inf)


def test_the_papers_scpb2_row():
    rpd = 100 * (np.array([76, 76, 77, 77, 77]) - 76) / 76
    figures = [rpd.mean(), *statistics.interval(rpd), statistics.variation(rpd)]
    assert np.round(figures, 4).tolist() == [0.7895, -0.1054, 1.6843, 0.9129]


def test_normal_differences_get_the_t_test():
    a, b = np.random.default_rng(0).normal([[0], [0.5]], size=(2, 30))
    found = statistics.paired(a - b)
    assert found.test == "paired t"
    assert found.p == pytest.approx(stats.ttest_rel(a, b).pvalue)
    assert found.shapiro == pytest.approx(stats.shapiro(a - b).pvalue)
    assert found.effect == pytest.approx(stats.ttest_rel(a, b).statistic / 30**0.5)
    other_draws = stats.goodness_of_fit(stats.norm, a - b, statistic="ks", rng=1)
    assert found.lilliefors == pytest.approx(other_draws.pvalue, abs=0.03)


def test_other_differences_get_wilcoxons():
    d = np.array([0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, -2, 3, 40.0])
    found = statistics.paired(d)
    assert (found.test, found.p) == ("Wilcoxon", stats.wilcoxon(d[d != 0]).pvalue)
    assert statistics.paired(np.r_[d, 4, 5]).effect == (19 - 2) / 21
    assert statistics.paired(np.ones(6)).p == pytest.approx(2 / 2**6)


def test_wilcoxons_test_is_exact_with_ties():
    for d in np.random.default_rng(0).integers(-2, 4, (12, 9)).astype(float):
        exact = stats.wilcoxon(d, method=EVERY_PERMUTATION).pvalue
        assert statistics.paired(d).p == pytest.approx(exact)


def test_few_differences_get_no_t_test_and_no_effect_size():
    alike = statistics.paired(100 / np.array([429, 470, 516.0]))
    assert (alike.test, alike.p) == ("Wilcoxon", 0.25)
    one = statistics.paired(np.array([0, 0, 0, 0.2]))
    assert (one.p, np.isnan(one.effect), one.effect_kind) == (1, True, None)


def test_holm():
    adjusted = statistics.holm(np.array([0.04, np.nan, 0.01, 0.03, 0.9]))
    np.testing.assert_allclose(adjusted, [0.09, np.nan, 0.04, 0.09, 0.9])
    np.testing.assert_allclose(statistics.holm(np.array([0.04, 0.01]), untested=3), [0.16, 0.05])


def test_friedman():
    table = np.random.default_rng(0).integers(0, 4, (9, 4)).astype(float)
    assert statistics.friedman(table)[:2] == pytest.approx(
        tuple(stats.friedmanchisquare(*table.T)), 0.1
    )
    # Of the 6³ orders of three methods on three instances, 6 agree fully. χ² would give 0.0498.
    assert statistics.friedman(np.tile([1.0, 2, 3], (3, 1)))[1] == pytest.approx(6 / 216, abs=0.005)
    assert statistics.friedman(np.tile([1.0, 1, 2], (3, 1)))[1] == pytest.approx(3 / 27, abs=0.01)
    assert statistics.friedman(np.tile([1.0, 2, 3], (5, 1)))[2] == pytest.approx(1)


@pytest.mark.filterwarnings("error")
def test_degenerate_samples_do_not_apply():
    assert statistics.paired(np.zeros(9)).test is statistics.paired(np.ones(1)).test is None
    for table in (np.ones((5, 4)), np.eye(3)[:1], np.eye(2)):
        assert np.isnan(statistics.friedman(table)).all()


def test_exploration_is_relative_to_the_peak_so_far():
    assert curves.exploration(np.array([0, 2, 1, 4, 1.0])).tolist() == [0, 100, 50, 100, 25]


@pytest.mark.parametrize(
    ("a", "b", "p"), [([429] * 3, [430] * 3, 0.1), ([429] * 31, [429] * 27 + [430] * 4, 0.1128)]
)
def test_tied_costs_get_their_exact_p(a, b, p):
    assert statistics.across_seeds(np.array(a), np.array(b)) == pytest.approx(p, abs=1e-4)


def test_mann_and_whitneys_test_is_exact_with_ties():
    rng = np.random.default_rng(0)
    for _ in range(30):
        a, b = (rng.integers(0, rng.integers(3, 9), rng.integers(3, 7)) for _ in "ab")
        exact = stats.mannwhitneyu(a, b, method=EVERY_PERMUTATION).pvalue
        assert statistics.across_seeds(a, b) == pytest.approx(exact)


def test_van_elterens_test_counts_every_way_to_deal_the_runs():
    samples = np.random.default_rng(1).integers([[0], [1]], [[3], [5]], (3, 2, 3))
    ranks = [stats.rankdata(both) for both in samples]
    deals = [[sum(some) for some in itertools.combinations(own, 3)] for own in ranks]
    sums, found = np.sum([*itertools.product(*deals)], axis=1), sum(x[:3].sum() for x in ranks)
    excess, p = statistics.over_instances([*samples, (np.ones(3), np.ones(3))])
    assert (excess < 0, p) == (True, pytest.approx(2 * np.mean(sums <= found)))


def test_many_untied_runs_get_the_normal_approximation():
    a, b = np.random.default_rng(0).normal([[0], [0.3]], size=(2, 200))
    assert statistics.across_seeds(a, b) == pytest.approx(stats.mannwhitneyu(a, b).pvalue, 0.02)


def test_with_one_run_each_it_is_the_sign_test():
    pairs = [(np.array([0.0]), np.array([x])) for x in [1.0] * 28 + [-1.0] * 12]
    assert statistics.over_instances(pairs)[1] == pytest.approx(stats.binomtest(12, 40).pvalue)


def test_critical_differences_of_demsars_example():
    """Demšar 2006, section 3.2.2: four methods on 14 data sets."""
    untied = np.tile([1.0, 2, 3, 4], (14, 1))
    assert statistics.critical_difference(untied) == pytest.approx(1.25, abs=1 / 14)
    # Winning on four instances of four has p = 0.125, though it passes the usual 0.98.
    assert statistics.critical_difference(untied[:4, :2]) == 1
    assert groups(np.array([1.929, 1.964, 2.893, 3.143]), 1.12) == [(0, 2), (2, 3)]
