"""Links among a few sources, from spectra that are known exactly."""

import numpy as np
import pytest

from mne_granger.methods.nlgc.lagged.direction._model import Problem
from mne_granger.methods.nlgc.lagged.direction._phase_slope import phase_slopes
from mne_granger.methods.nlgc.lagged.direction._selection import find_links
from mne_granger.methods.nlgc.lagged.direction._transfer import transfer_basis
from mne_granger.methods.nlgc.lagged.direction._unmixing import SourceSpectrum

FREQS = np.arange(1.0, 33)
DELAY = np.exp(-2j * np.pi * FREQS / 80)
BASIS = transfer_basis(FREQS, np.eye(len(FREQS)))
ALL_PAIRS = np.array([[0, 1], [1, 2], [0, 2]])


def spectrum_of(links, noise=0.0):
    """Return three sources with sharp peaks that no short autoregression has."""
    system = np.tile(np.eye(3, dtype=complex), (len(FREQS), 1, 1))
    for source, target, weight, lag in links:
        system[:, target, source] = -weight * DELAY**lag
    drive_power = 1 + 4 * (np.abs(FREQS[:, None] - [9, 11, 20]) < 2)
    response, noise = np.linalg.inv(system), np.tile(noise * np.eye(3), (len(FREQS), 1, 1))
    total = response * drive_power[:, None] @ response.conj().mT + noise
    return SourceSpectrum(total, noise + 1e-6 * np.eye(3), np.full(len(FREQS), 300.0)), drive_power


def fluctuations_of(data, size=1.0, n_blocks=20):
    """Return how blocks of Gaussian samples would move the spectrum."""
    rng, count = np.random.default_rng(0), int(data.n_samples[0]) // n_blocks
    white = rng.standard_normal((n_blocks, *data.spectrum.shape[:2], count, 2)) @ [1, 1j]
    samples = np.linalg.cholesky(data.spectrum / 2) @ white
    blocks = samples @ samples.conj().mT / (count * n_blocks)
    return size * (blocks - blocks.mean(axis=0))


def group_of(data, unsteadiness=1.0, pairs=ALL_PAIRS):
    blocks = fluctuations_of(data, unsteadiness)
    return find_links(data, blocks, BASIS.responses, pairs, np.eye(3))[0]


@pytest.mark.parametrize(
    "links",
    [
        [(0, 1, 0.8, 1), (1, 2, -0.8, 2)],
        [(0, 1, 0.8, 1), (0, 2, 0.8, 3)],
        [(0, 1, 0.6, 1), (1, 0, 0.3, 2), (2, 1, 0.6, 1)],
    ],
    ids=["chain", "common driver", "both ways"],
)
def test_only_direct_links_stay_although_the_sources_are_noisy(links):
    group = group_of(spectrum_of(links, noise=0.7)[0])
    assert sorted(group.links.tolist()) == sorted([*link[:2]] for link in links)
    assert (group.certainty > 0.9).all()


def test_reversing_time_reverses_the_links():
    data = spectrum_of([(0, 1, 0.8, 1), (1, 2, -0.8, 2)], noise=0.3)[0]
    assert sorted(group_of(data._replace(spectrum=data.spectrum.conj())).links.tolist()) == [
        [1, 0],
        [2, 1],
    ]


def test_a_links_spectrum_is_gewekes_and_its_sign_the_weights():
    data, drive_power = spectrum_of([(2, 0, -0.7, 2)])
    fit = group_of(data, pairs=ALL_PAIRS[2:]).fit
    np.testing.assert_allclose(
        fit.granger[:, 0], np.log1p(0.49 * drive_power[:, 2] / drive_power[:, 0]), rtol=0.15
    )
    assert fit.weights[0] @ BASIS.sums < 0


def test_a_direction_that_differs_between_blocks_is_not_sure():
    data = spectrum_of([(0, 1, 0.8, 1), (1, 2, -0.8, 2)], noise=0.7)[0]
    assert group_of(data).certainty.min() > 0.99 and group_of(data, 40).certainty.max() < 0.9


def test_the_phase_slope_is_standard_normal_without_a_delay_and_large_with_one():
    rng = np.random.default_rng(0)

    def slope(response):
        x = rng.standard_normal((20, len(FREQS), 2, 15, 2)) @ [1, 1j]
        x[:, :, 1] += response[:, None] * x[:, :, 0]
        blocks = x @ x.conj().mT
        return phase_slopes(blocks.sum(axis=0), blocks - blocks.mean(axis=0), ALL_PAIRS[:1])[0]

    mixed = [slope(np.ones(len(FREQS))) for _ in range(200)]
    assert abs(np.mean(mixed)) < 0.2 and 0.85 < np.std(mixed) < 1.25
    assert slope(DELAY**2) > 10 and slope(DELAY**-2) < -10


def test_no_link_of_a_large_network_is_left_out():
    pairs = np.column_stack([np.zeros(17, int), np.arange(1, 18)])
    system = np.tile(np.eye(18, dtype=complex), (len(FREQS), 1, 1))
    system[:, 1:, 0] = -0.6 * DELAY[:, None]
    response, noise = np.linalg.inv(system)[::4], np.tile(0.1 * np.eye(18), (8, 1, 1))
    data = SourceSpectrum(response @ response.conj().mT + noise, noise, np.full(8, 300.0))
    (group,) = find_links(data, fluctuations_of(data), BASIS.responses[::4], pairs, np.eye(18))
    assert sorted(group.links.tolist()) == pairs.tolist()


def test_the_information_is_the_likelihoods_curvature():
    rng, links = np.random.default_rng(0), np.array([[0, 1], [1, 0], [1, 2]])
    problem = Problem.of(spectrum_of([(0, 1, 0.8, 1)], noise=0.5)[0], BASIS.responses, links)
    fit = problem.start(links).maximised()
    step = rng.standard_normal(len(fit._curvature.gradient))
    values = [fit._moved(size * step, 1).value for size in (-1e-3, 0, 1e-3)]
    assert -np.diff(values, 2)[0] / 1e-6 == pytest.approx(
        ((step @ fit._curvature.factor) ** 2).sum(), rel=0.05
    )
