import numpy as np
import pytest
from scipy import stats

from jaxbaoa.study.report import curves, statistics
from jaxbaoa.study.report.figures import groups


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
    assert (found.test, found.effect) == ("Wilcoxon", (8 - 2) / 10)
    assert found.p == pytest.approx(stats.wilcoxon(d).pvalue)
    assert statistics.paired(np.ones(6)).p == pytest.approx(2 / 2**6)


def test_holm():
    adjusted = statistics.holm(np.array([0.04, np.nan, 0.01, 0.03, 0.9]))
    np.testing.assert_allclose(adjusted, [0.09, np.nan, 0.04, 0.09, 0.9])


def test_friedman():
    table = np.random.default_rng(0).integers(0, 4, (9, 4)).astype(float)
    assert statistics.friedman(table)[:2] == pytest.approx(tuple(stats.friedmanchisquare(*table.T)))
    assert statistics.friedman(np.tile([1.0, 2, 3], (5, 1)))[2] == pytest.approx(1)


@pytest.mark.filterwarnings("error")
def test_degenerate_samples_do_not_apply():
    assert statistics.paired(np.zeros(9)).test is statistics.paired(np.ones(1)).test is None
    for table in (np.ones((5, 4)), np.eye(3)[:1], np.eye(2)):
        assert np.isnan(statistics.friedman(table)).all()


def test_exploration_is_relative_to_the_peak_so_far():
    assert curves.exploration(np.array([0, 2, 1, 4, 1.0])).tolist() == [0, 100, 50, 100, 25]


def test_on_one_instance_van_elterens_test_is_mann_and_whitneys():
    a, b = np.random.default_rng(0).integers([[0], [2]], 8, (2, 12)).astype(float)
    expected = stats.mannwhitneyu(a, b, method="asymptotic").pvalue
    z, p = statistics.over_instances([(a, b), (np.ones(3), np.ones(3))])
    assert (z < 0, p, statistics.across_seeds(a, b)) == (True, *[pytest.approx(expected)] * 2)


def test_with_one_run_each_it_is_the_sign_test():
    pairs = [(np.array([0.0]), np.array([x])) for x in [1.0] * 28 + [-1.0] * 12]
    assert statistics.over_instances(pairs)[1] == pytest.approx(stats.binomtest(12, 40).pvalue, 0.1)
    assert statistics.over_instances(pairs[:3])[1] == stats.binomtest(0, 3).pvalue


def test_critical_differences_of_demsars_example():
    """Demšar 2006, section 3.2.2: four methods on 14 data sets."""
    assert statistics.critical_difference(14, 4) == pytest.approx(1.25, abs=0.005)
    assert groups(np.array([1.929, 1.964, 2.893, 3.143]), 1.12) == [(0, 2), (2, 3)]
