"""MVGC2's values, and the findings of the papers' own examples."""

import json
from pathlib import Path

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score
from support import dense

from mne_granger import CGC, GCCA, MGC, SpectralGC
from mne_granger.simulation import (
    example_network,
    simulate_ashrafulla,
    simulate_wu_model_2,
    wu_model_1,
)

MVGC2 = json.loads(Path(__file__).with_name("mvgc2.json").read_text())
AXES = {"sfreq": MVGC2["sfreq"], "names": MVGC2["channels"]}


@pytest.fixture(scope="module")
def epochs():
    """Return epochs of one predicted sample each, whose regression is exactly MVGC2's model."""
    white = np.linalg.qr(np.random.default_rng(0).standard_normal((100, 56)))[0].T
    present = MVGC2["rows"] @ white[8:] + np.linalg.cholesky(MVGC2["innovation_cov"]) @ white[:8]
    newest_first = np.vstack([present, white[8:]]).reshape(7, 8, -1).T
    return np.concatenate([newest_first, -newest_first])[..., ::-1]  # so that their mean is 0


@pytest.mark.filterwarnings("ignore:The data drift")
def test_state_space_equals_mvgc2(epochs):
    estimator, blocks = MGC(6, method="state_space", test="parametric"), MVGC2["groups"]
    np.testing.assert_allclose(
        dense(estimator.fit(epochs, **AXES)), MVGC2["conditional"], atol=1e-6
    )
    estimator.groups = {name: blocks[name] for name in ("a", "b", "conditioned_on")}
    found = dense(estimator.fit(epochs, **AXES))[[0, 1], [1, 0]]
    np.testing.assert_allclose(found, [blocks["a_to_b"], blocks["b_to_a"]], atol=1e-6)


@pytest.mark.filterwarnings("ignore:The data drift")
def test_conditional_spectra_equal_mvgc2(epochs):
    found = dense(SpectralGC(6, freqs=MVGC2["freqs"]).fit(epochs, **AXES))
    np.testing.assert_allclose(np.moveaxis(found, 2, 0), MVGC2["spectra"], atol=1e-5)


def passing(estimator, runs):
    fits = (estimator.set_params(test="parametric").fit(run).connectivity_ for run in runs)
    return np.mean([fit.significant(0.05, "fdr_bh") for fit in fits], axis=0)


def test_seths_first_figure_has_its_five_links_and_no_other():
    network = example_network("seth1")
    result = MGC(3, test="parametric").fit(network.simulate(10_000, random_state=0)).connectivity_
    found = np.argwhere(result.significant(0.01, "bonferroni")) + 1
    assert found.tolist() == [[1, 2], [1, 3], [1, 4], [4, 5], [5, 4]]


@pytest.mark.filterwarnings("ignore::mne_granger.DataWarning")
def test_wus_instantaneous_effect_passes_for_a_link_until_it_is_removed():
    runs = wu_model_1(0.5).simulate(500, 20, random_state=0)
    kept, removed = (passing(GCCA(2, remove_instantaneous=way), runs) for way in (False, True))
    assert kept[1, 0] == removed[1, 0] == kept[0, 1] == 1 and removed[0, 1] <= 0.15


def test_conditioning_cuts_the_indirect_link_of_wus_second_model():
    runs, blocks = [simulate_wu_model_2(500, seed) for seed in range(20)], [[0, 1], [2, 3], [4]]
    pairwise, conditional = (
        passing(GCCA(3, groups=dict(enumerate(blocks)), conditional=way), runs)
        for way in (False, True)
    )
    assert (
        pairwise[0, 1] == conditional[0, 2] == conditional[2, 1] == 1 and conditional[0, 1] <= 0.15
    )


@pytest.mark.filterwarnings("ignore::mne_granger.ConvergenceWarning")
def test_cgc_detects_ashrafullas_link_better_than_mgc_in_short_data():
    linked, rng = np.arange(120) % 2 == 0, np.random.default_rng(0)
    data = np.array([simulate_ashrafulla(200, 10, linked=on, random_state=rng)[0] for on in linked])
    options = {"groups": {1: range(4), 2: range(4, 8)}, "indices": ([1], [0]), "average": False}
    canonical, multivariate = (
        roc_auc_score(linked, dense(estimator.fit(data))[:, 1, 0])
        for estimator in (CGC(10, n_restarts=1, **options), MGC(10, test="parametric", **options))
    )
    assert canonical > multivariate + 0.05 > 0.6
