"""The peaks of a map that was blurred by a known leakage."""

import numpy as np
import pytest

from mne_granger import GrangerConnectivity

LEAKAGE = 0.4 ** np.abs(np.subtract.outer(range(20), range(20)))


def blurred(links, leakage):
    couplings = np.zeros((20, 20))
    for pair, size in links.items():
        couplings[pair] = couplings[pair[::-1]] = size
    values = leakage.T @ couplings @ leakage
    return GrangerConnectivity(
        values,
        list("abcdefghijklmnopqrst"),
        pvalues=np.where(values > 4, 1e-9, 1),
        measures={"se": np.ones((20, 20))},
        arrays={"leakage": LEAKAGE},
        settings={"map": "coupling"},
    )


@pytest.mark.parametrize("true_leakage", [LEAKAGE, LEAKAGE**0.85], ids=["as known", "wider"])
def test_a_weak_link_is_told_from_the_larger_blur_of_a_strong_one(true_leakage):
    result = blurred({(2, 12): 200, (7, 18): 6}, true_leakage)
    peaks = result.to_peak_table()
    assert peaks[["source", "target"]].values.tolist() == [["c", "m"], ["h", "s"]]
    assert peaks["n_pairs"].tolist() == [result.significant().sum() / 2 - 1, 1]
    assert peaks.loc[0, "n_pairs"] > 30


def test_a_map_without_a_significant_pair_has_no_peak():
    assert blurred({(2, 12): 3}, LEAKAGE).to_peak_table().empty
