import numpy as np
import pytest
from statsmodels.stats.multitest import multipletests
from support import drawn_result

from mne_granger import (
    EpochGrangerConnectivity,
    GrangerConnectivity,
    SpectralGrangerConnectivity,
    SpectroTemporalGrangerConnectivity,
)
from mne_granger.summaries._lobes import lobe_of

NAMES = ["precentral-lh", "superiorfrontal-rh", "superiortemporal-lh"]
VALUES = np.array([[0, 2.0, -3.0], [0.1, 0, 0.1], [0.1, 1.0, 0]])
PVALUES = np.where(np.abs(VALUES) >= 1, 1e-6, 0.9)


@pytest.mark.parametrize("correction", ["fdr_by", "fdr_bh", "bonferroni"])
def test_corrections_equal_statsmodels(correction):
    pvalues, names = np.random.default_rng(0).random((12, 12)) ** 6, list("abcdefghijkl")
    between = ~np.eye(12, dtype=bool)
    found = GrangerConnectivity(pvalues, names, pvalues=pvalues).significant(0.05, correction)
    np.testing.assert_array_equal(
        found[between], multipletests(pvalues[between], 0.05, correction)[0]
    )
    spectra = pvalues[..., None] * [1, 3]
    settings = {"pvalues_allow_for_axes": True}
    by_link = SpectralGrangerConnectivity(
        spectra, names, freqs=[1, 2], pvalues=spectra, settings=settings
    )
    np.testing.assert_array_equal(by_link.significant(0.05, correction).any(axis=2), found)


def test_table_has_a_row_for_each_link_frequency_and_time():
    result = drawn_result(SpectroTemporalGrangerConnectivity)
    table = result.to_data_frame().set_index(["source", "target", "freq", "time"])
    assert len(table) == 6 * 4 * 3
    assert table.loc[(*result.names[:2], 4.0, 2.0), "value"] == result.get_data()[0, 1, 2, 1]


def test_epochs_combine():
    result = drawn_result(EpochGrangerConnectivity)
    np.testing.assert_array_equal(
        result.combine().get_data(), result.get_data("dense").mean(axis=0)
    )


def test_network_measures_follow_seth():
    result = GrangerConnectivity(VALUES, NAMES, pvalues=PVALUES)
    assert result.causal_density() == 1 and result.causal_density(weighted=False) == 0.5
    np.testing.assert_allclose(result.causal_flow(), [5, -3, -2])
    np.testing.assert_allclose(result.causal_flow(weighted=False), [2, -2, 0])
    np.testing.assert_allclose(result.unit_causal_density(), [5 / 3, 1, 4 / 3])
    spectra = SpectralGrangerConnectivity(
        VALUES[..., None] * [1, 2], NAMES, freqs=[1, 2], pvalues=PVALUES[..., None] * [1, 1]
    )
    np.testing.assert_allclose(spectra.causal_flow()[0], [5, 10])
    with pytest.raises(ValueError, match="permutation_test"):
        GrangerConnectivity(VALUES, NAMES).causal_flow(weighted=False)


def test_lobes_share_the_links():
    result = GrangerConnectivity(VALUES, NAMES, pvalues=PVALUES)
    np.testing.assert_allclose(result.lobe_shares(), [[1 / 3, 1 / 3], [1 / 3, 0]])
    assert result.lobe_shares(by_hemisphere=True).loc["temporal-lh", "frontal-rh"] == 1 / 3
    assert result.lobe_shares({"motor": ["precentral"], "ear": [NAMES[2]]}).loc["motor", "ear"] == 1


def test_a_node_measure_becomes_a_source_estimate(nlgc, head):
    estimate, flow = nlgc.connectivity_.to_source_estimate(), nlgc.connectivity_.causal_flow()
    for label, of_label in zip(head.labels, flow, strict=True):
        np.testing.assert_allclose(estimate.in_label(label).data, of_label)


def test_the_parts_of_a_split_label_keep_its_lobe():
    assert lobe_of("precentral_div2_div1-lh") == "frontal"
    assert lobe_of("a_div1-lh", {"whole": ["a"], "own": ["a_div1"]}) == "own"
