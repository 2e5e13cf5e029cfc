"""Small samples, on which a wrong degree of freedom or weight shows, against plain formulas."""

import numpy as np
import pytest
from scipy import stats
from support import assert_same, lagged, residual

from mne_granger import (
    GCCA,
    MGC,
    GrangerConnectivity,
    GrangerGroup,
    PartialGC,
    SpectralGC,
    contrast,
)
from mne_granger.simulation import example_network


def test_partial_causality_has_the_f_test_of_its_regression():
    data = np.random.default_rng(0).standard_normal((5, 40))
    present, past = lagged(data, 2)
    full, reduced = (
        (residual(present[:, 1], present[:, 2:], past[..., first:]) ** 2).sum() for first in (0, 1)
    )
    dof = 38 - 10 - 3
    expected = stats.f.sf((reduced / full - 1) * dof / 2, 2, dof)
    assert_same(PartialGC(2, test="parametric").fit(data).connectivity_.pvalues[0, 1], expected)


@pytest.mark.filterwarnings("ignore:.*present")
@pytest.mark.parametrize("remove_instantaneous", [False, True])
def test_gcca_has_bartletts_test(remove_instantaneous):
    data = np.random.default_rng(1).standard_normal((4, 40))
    present, past = lagged(data, 2)
    given = [past[..., 2:], *([present[:, :2]] if remove_instantaneous else [])]
    targets, sources = (
        residual(side.reshape(38, -1), *given) for side in (present[:, 2:], past[..., :2])
    )
    correlations = np.linalg.svdvals(np.linalg.qr(targets)[0].T @ np.linalg.qr(sources)[0])
    free = 38 - 4 - 2 * remove_instantaneous
    statistic = -(free - (2 + 4 + 1) / 2) * np.log1p(-(correlations**2)).sum()
    options = {"groups": {"a": [0, 1], "b": [2, 3]}, "remove_instantaneous": remove_instantaneous}
    result = GCCA(2, test="parametric", **options).fit(data).connectivity_
    assert_same(result.get_data()[0, 1], correlations[0])
    assert_same(result.pvalues[0, 1], stats.chi2.sf(statistic, 8))


@pytest.mark.parametrize("n_linked", [0, 1, 2])
def test_gcca_counts_the_linked_dimensions(n_linked):
    data = np.random.default_rng(2).standard_normal((6, 1000))
    data[3 : 3 + n_linked, 1:] += data[:n_linked, :-1]
    result = GCCA(1, groups={"a": [0, 1, 2], "b": [3, 4, 5]}).fit(data).connectivity_
    assert result.n_correlations[0, 1] == n_linked


def test_plain_pdc_and_dtf_ignore_the_innovations_variances():
    data = example_network("seth1").simulate(2000, random_state=0)
    fitted = SpectralGC(3, freqs=[12.0]).fit(data / data.std(axis=1, keepdims=True), sfreq=100)
    phases = np.exp(-2j * np.pi * 0.12 * np.arange(1, 4))
    filters = np.eye(5) - np.tensordot(phases, fitted.model_.coef, 1)
    between = ~np.eye(5, dtype=bool)
    for name, squares, axis in (
        ("pdc", np.abs(filters) ** 2, 0),
        ("dtf", np.abs(np.linalg.inv(filters)) ** 2, 1),
    ):
        expected = (squares / squares.sum(axis=axis, keepdims=True)).T
        assert_same(fitted.get_measure(name).get_data()[between, 0], expected[between], 1e-6)


@pytest.mark.parametrize(
    "options", [{"method": "multitaper"}, {"method": "morlet", "freqs": [15.0, 25.0]}]
)
def test_nonparametric_time_reversal_is_the_fit_to_reversed_data(options):
    data = np.random.default_rng(3).standard_normal((40, 2, 101))
    data[:, 1, 1:] += 0.8 * data[:, 0, :-1]
    forwards, backwards = (
        SpectralGC(**options).fit(signals, sfreq=100) for signals in (data, data[..., ::-1])
    )
    found, expected = (
        forwards.get_measure("time_reversed").average(),
        backwards.connectivity_.average(),
    )
    assert_same(found.get_data(), expected.get_data(), 0.02)
    assert (
        found.get_data()[1, 0] > 0.3
        and forwards.get_measure("trgc").average().get_data()[0, 1] > 0.6
    )


def test_a_contrast_finds_a_fall_as_it_finds_a_rise():
    first, second = np.random.default_rng(4).standard_normal((2, 20, 2, 100))
    first[:, 1, 1:] += 0.5 * first[:, 0, :-1]
    for sides, sign in (((first, second), 1), ((second, first), -1)):
        result = contrast(MGC(1), *sides, n_permutations=199, random_state=0)
        assert np.sign(result.get_data()[0, 1]) == sign
        for correction in ("fdr_by", "max", "network"):
            assert result.significant(0.02, correction).tolist() == [[False, True], [False, False]]


def test_a_groups_standard_error_is_scipys():
    values = np.random.default_rng(5).random((7, 3, 3))
    group = GrangerGroup([GrangerConnectivity(subject, list("abc")) for subject in values])
    assert_same(group.mean().sem, stats.sem(values))
