"""Sources that stand out by their power are few, so a link between them needs less evidence."""

import numpy as np
import pytest
from support import LINKS, found_links, small_head

from mne_granger import NLGC
from mne_granger.methods.nlgc.lagged._cross_spectra import cross_spectra
from mne_granger.methods.nlgc.lagged.coupling._bright_pairs import BrightPairs
from mne_granger.methods.nlgc.lagged.coupling._common_input import shares_an_input
from mne_granger.simulation import make_network, simulate_raw

NODES = [LINKS[0][0], *LINKS[1][:2], "rostralmiddlefrontal-lh"]


def fitted(weight, seed):
    head = small_head()
    network = make_network([(NODES[0], NODES[2], weight)][: bool(weight)], NODES, random_state=seed)
    options = {"coreg_error": 0.003, "bem": head.sphere, "background": 0.1, "snr_db": 10}
    raw = simulate_raw(
        head.info, head.forward, head.labels, network, duration=60.0, random_state=seed, **options
    )
    nlgc = NLGC(head.forward, head.noise_cov, head.labels)
    return nlgc._fit(raw)[1], nlgc.connectivity_


def test_a_weak_link_between_bright_sources_is_found_that_all_pairs_together_hide(monkeypatch):
    assert found_links(fitted(0.13, 0)[1]) == {(NODES[0], NODES[2])}
    monkeypatch.setattr(BrightPairs, "of", lambda *_: None)
    assert not found_links(fitted(0.13, 0)[1])


def test_independent_bright_sources_lag_no_more_often_than_their_evidence_says():
    findings, result = fitted(0, 1)
    pairs, rng = findings.bright_pairs, np.random.default_rng(0)
    assert len(pairs.pairs) == 6 and not found_links(result)
    expected = [pairs.strongest(pairs.bands.reversed_at_random(rng)) for _ in range(400)]
    assert 0 < np.mean(expected < np.log(0.2)) < 0.2


@pytest.mark.parametrize(
    ("radius", "shared", "delay", "expected"),
    [(0.8, 0.6, None, [True, True]), (0.8, 0, 0.03, [False, False]), (0, 0, 0.003, [True, False])],
    ids=["shared input", "link", "link of a short delay"],
)
def test_the_lag_of_a_shared_input_is_told_from_that_of_a_link(radius, shared, delay, expected):
    freqs = np.arange(1, 45.0)
    noise = np.random.default_rng(0).standard_normal((6, 44, 300, 2)) @ [1, 1j]
    noise[1] += shared * noise[0]
    back = np.exp(-2j * np.pi * freqs / 100)[:, None]
    for source, peak in zip(noise, (10, 25), strict=False):
        source /= 1 - 2 * radius * np.cos(2 * np.pi * peak / 100) * back + (radius * back) ** 2
    if delay:
        noise[1] += 0.5 * back ** (100 * delay) * noise[0]
    bands = cross_spectra(np.moveaxis(noise, 0, -1), freqs, 1)
    assert np.abs(bands.standardised(bands.imaginary)).max() > 8
    assert np.ravel(shares_an_input(bands, np.eye(2, 6), np.array([[0, 1]]))).tolist() == expected
