"""Sources that stand out by their power are few, so a link between them needs less evidence."""

import numpy as np
from support import LINKS, found_links, small_head

from mne_granger import NLGC
from mne_granger.methods.nlgc.coupling._bright_pairs import BrightPairs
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
    return nlgc._fit(raw).findings, nlgc.connectivity_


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
