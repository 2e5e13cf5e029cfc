"""The arithmetic of NLGC's dense maps, against sums written out and against known lags."""

import numpy as np
import pytest

from mne_granger.measures._lag_changes import lag_changes
from mne_granger.measures._lag_maps import LagMapper
from mne_granger.methods.nlgc.maps._blocks import bins_of, block_spectra
from mne_granger.methods.nlgc.maps._filters import MapSpace

FREQS = np.arange(4, 30, 0.5)
BINS = bins_of(FREQS)
EACH_ALONE = np.eye(4)[:, None]


def spectra(rng, n_windows, weight=0.0, lag=0.02, mixing=None, n_blocks=20):
    """Four signals of unit power, of which the first drives the second."""
    signals = rng.standard_normal((len(FREQS), n_windows, 4, 2)) @ [1, 1j]
    delayed = signals[..., 0] * np.exp(-2j * np.pi * FREQS * lag)[:, None]
    signals[..., 1] = np.sqrt(1 - weight**2) * signals[..., 1] + weight * delayed
    return block_spectra(signals, np.eye(4) if mixing is None else mixing, BINS, n_blocks)


def test_the_maps_are_the_sums_that_the_manual_gives():
    rng = np.random.default_rng(0)
    stored = spectra(rng, 40, 0.6, n_blocks=8)
    filters = rng.standard_normal((3, 2, 4))
    whole = (stored + stored.mT) / 2 + 0.5j * (stored - stored.mT)
    power = [
        np.trace(own @ whole.mean(axis=0).real @ own.T, axis1=1, axis2=2) / (own**2).sum()
        for own in filters
    ]
    maps = LagMapper(filters, stored, BINS).between_labels()
    apart = [(b, c) for b, c in np.ndindex(8, 8) if abs(b - c) > 1]
    for i, j in np.ndindex(3, 3):
        x = filters[i] @ whole @ filters[j].T / np.sqrt(power[i] * power[j])[:, None, None]
        coupling = [np.einsum("f,fij,fij", BINS.shares, x[b].imag, x[c].imag) for b, c in apart]
        flow = [np.einsum("fg,fij,gij", BINS.lead_kernel(), x[b].real, x[c].imag) for b, c in apart]
        np.testing.assert_allclose(maps.values[:, i, j], np.mean([coupling, flow], 1), atol=1e-6)


@pytest.mark.parametrize("weight", [0.6, -0.6])
def test_a_pure_delay_has_its_known_coupling_and_names_its_driver(weight):
    maps = LagMapper(EACH_ALONE, spectra(np.random.default_rng(1), 2000, weight), BINS)
    coupling, flow = maps.between_labels().values
    expected = np.mean((weight * np.sin(2 * np.pi * FREQS * 0.02)) ** 2)
    assert coupling[0, 1] == coupling[1, 0] == pytest.approx(expected, rel=0.03)
    assert flow[0, 1] == -flow[1, 0] > 50 * np.abs(flow[2:]).max()


@pytest.mark.parametrize("n_windows", [20, 100])
def test_mixtures_have_no_bias_and_honest_errors_at_any_duration(n_windows):
    rng = np.random.default_rng(2)
    found = [
        LagMapper(
            rng.standard_normal((4, 2, 4)),
            spectra(rng, n_windows, mixing=rng.standard_normal((4, 4))),
            BINS,
        ).between_labels()
        for _ in range(120)
    ]
    values, errors, pvalues = (
        np.array([maps[k][:, *np.triu_indices(4, 1)] for maps in found]) for k in range(3)
    )
    scores = values / errors
    assert (np.abs(scores.mean(axis=(0, 2))) < 0.25).all()
    inside = (np.abs(scores) < 1.96).mean(axis=(0, 2))
    assert ((inside > 0.91) & (inside < 0.995)).all()
    assert ((pvalues < 0.05).mean(axis=(0, 2)) < 0.08).all()


def test_the_error_of_a_real_coupling_is_its_spread_over_recordings():
    rng = np.random.default_rng(3)
    found = [
        LagMapper(EACH_ALONE, spectra(rng, 60, 0.3), BINS).between_labels() for _ in range(100)
    ]
    values, errors = (np.array([maps[k][:, 0, 1] for maps in found]) for k in range(2))
    np.testing.assert_allclose(errors.mean(axis=0), values.std(axis=0), rtol=0.25)


def test_a_region_is_the_mean_of_its_pairs_with_an_error_of_its_own():
    mapper = LagMapper(EACH_ALONE, spectra(np.random.default_rng(4), 60, 0.5), BINS)
    labels = mapper.between_labels()
    regions = mapper.between_regions(np.array([[1, 0, 1, 0], [0, 1, 0, 1]], bool))
    np.testing.assert_allclose(
        regions.values[:, 0, 1], labels.values[:, ::2, 1::2].mean(axis=(1, 2)), rtol=1e-4
    )
    assert (regions.errors[:, 0, 1] < labels.errors[:, ::2, 1::2].mean(axis=(1, 2))).all()
    alone = mapper.between_regions(np.eye(4, dtype=bool))
    np.testing.assert_allclose(alone.errors, labels.errors, rtol=1e-3)


def test_a_change_of_gain_or_of_noise_is_no_change_but_one_of_direction_is():
    rng = np.random.default_rng(5)
    first, second = spectra(rng, 900, 0.6), spectra(rng, 300, 0.6)
    noisier = second + spectra(rng, 300)
    own = [
        LagMapper(EACH_ALONE, x, BINS).between_labels().values[1, 0, 1] for x in (first, noisier)
    ]
    assert own[0] > 3 * own[1]  # so the map itself does change
    for other in (second, 4 * second, noisier):
        assert lag_changes(EACH_ALONE, [first, other], BINS).pvalues.min() > 0.005
    turned = lag_changes(EACH_ALONE, [first, spectra(rng, 300, 0.6, lag=-0.02)], BINS)
    assert turned.pvalues[1, 0, 1] < 1e-10 and turned.statistic[1, 0, 1] > 0
    assert turned.pvalues[0, 0, 1] > 0.005
    np.testing.assert_allclose(
        lag_changes(EACH_ALONE, [4 * first, first], BINS).decibels, 6.02, 0.01
    )


def test_bins_hold_every_frequency_once_and_end_where_the_rhythms_do():
    for freqs in (FREQS, np.arange(1, 80.0), np.array([9.0, 10.0]), np.arange(0.8, 4.5, 0.4)):
        bins = bins_of(freqs)
        assert bins.sizes.sum() == len(freqs) and len(bins.sizes) > 1
        assert not any(((bins.low < edge) & (bins.high >= edge)).any() for edge in (4, 8, 13, 30))


def test_a_blinded_filter_sees_only_the_share_that_is_left():
    rng = np.random.default_rng(6)
    filters, field = rng.standard_normal((3, 2, 8)), rng.standard_normal((1, 8))
    blinded = MapSpace(np.eye(8), 2).blinded(filters, field, np.array([[0], [0.5], [1]]))
    left = (blinded @ field.T) / (filters @ field.T)
    np.testing.assert_allclose(left[..., 0].T, [[1, 0.5, 0]] * 2, atol=0.015)


def test_the_errors_allow_for_neighbouring_blocks_that_are_alike():
    rng, upper = np.random.default_rng(7), np.triu_indices(4, 1)
    scores = []
    for _ in range(100):
        own = spectra(rng, 63, n_blocks=21)
        maps = LagMapper(EACH_ALONE, (own[1:] + 0.5 * own[:-1]) / 1.5, BINS).between_labels()
        scores.append(maps.values[0][upper] / maps.errors[0][upper])
    assert 0.5 < np.std(scores) < 1.1
