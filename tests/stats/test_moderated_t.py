"""The t-test of scores whose variances follow a known law over links."""

import numpy as np
import pytest
from scipy import stats

from mne_granger.stats._student import VariancePrior
from mne_granger.stats._subjects import OneSample


def scores(dof, variance, n_subjects=8, n_links=40000):
    rng = np.random.default_rng(0)
    variances = variance * dof / rng.chisquare(dof, n_links)
    return rng.standard_normal((n_subjects, n_links)) * np.sqrt(variances)


@pytest.mark.parametrize(("dof", "variance"), [(4, 9.0), (15, 5.0)])
def test_the_law_of_the_variances_is_found_and_the_pvalues_are_uniform(dof, variance):
    values = scores(dof, variance)
    values[:3, ::2] = np.nan
    assert VariancePrior.of(values) == pytest.approx((variance, dof), rel=0.12)
    pvalues = OneSample(values, False, False, np.ones(values.shape)).pvalues
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01
    assert np.mean(pvalues < 0.002) == pytest.approx(0.002, rel=0.3)


def test_an_effect_that_differs_between_subjects_survives_a_correction_for_all_links():
    values = np.random.default_rng(1).standard_normal((10, 4000))
    values[:, 0] = np.linspace(0.5, 6, 10)
    moderated = OneSample(values, False, False, np.ones(values.shape))
    assert np.flatnonzero(moderated.pvalues < 0.05 / 4000).tolist() == [0]
    assert OneSample(values, False, False).pvalues[0] > 0.05 / 4000


def test_one_pair_borrows_nothing_and_gets_no_large_t_by_agreeing_too_well():
    values = np.linspace(0.4, 0.6, 9)[:, None] * [1, -1]
    test = OneSample(values, False, False, np.ones(values.shape))
    assert test.dof.tolist() == [8, 8] and test.statistic[0] == pytest.approx(1.5)
