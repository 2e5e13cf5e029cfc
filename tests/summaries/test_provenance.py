"""A result remembers how it was made."""

import re
from importlib.metadata import version

import mne
import numpy as np
import pytest
from support import ODD_NAMES, as_raw

from mne_granger import (
    MGC,
    GrangerGroup,
    SpectralGC,
    contrast,
    permutation_test,
    prepare,
    read_granger,
)
from mne_granger.simulation import example_network


@pytest.fixture(scope="module")
def data():
    return example_network("seth1").simulate(3000, random_state=0)


def test_a_file_keeps_the_warnings_preprocessing_test_and_versions(data, tmp_path):
    raw = prepare(as_raw(data).filter(1, None), detrend=True)
    raw.info["bads"] = ["C4"]
    with pytest.warns(RuntimeWarning) as given:
        result = permutation_test(MGC(max_order=2), raw, n_permutations=3)
    result.save(tmp_path / "x.nc")
    made = read_granger(tmp_path / "x.nc").provenance
    assert made["warnings"] == [str(warning.message) for warning in given] and len(given) == 2
    assert made["preprocessing"] == [
        "high-pass filtered at 1 Hz",
        "analysed without the bad channels 'C4'",
        "detrended",
    ]
    assert made["data"] == "30 s of 4 EEG channels at 100 Hz"
    assert made["test"] == "sign-flip test with 3 permutations"
    assert made["order"] == "2, chosen by the Bayesian information criterion"
    assert made["versions"]["mne"] == version("mne")
    assert not MGC(3).fit(data).connectivity_.provenance["warnings"]


def test_the_test_is_named_as_it_changes(data, nlgc):
    result = MGC(3).fit(data).connectivity_
    halves = np.split(data, 2, axis=1)
    group = GrangerGroup([MGC(3).fit(part).connectivity_ for part in np.split(data, 4, axis=1)])
    tests = {
        "robust test": result,
        "test of direction": result.use_test("direction"),
        "parametric test": MGC(3, test="parametric").fit(data).connectivity_,
        "exchange of conditions with 199 permutations": contrast(
            MGC(3), *halves, n_permutations=199
        ),
        "one-sided t-test over 4 subjects": group.one_sample("trgc"),
        "rank-sum test over 8 subjects": group.compare(group, paired=False, test="rank"),
        "test of lagged coupling": nlgc.connectivity_,
        None: SpectralGC(3).fit(data, sfreq=100).connectivity_,
    }
    assert [tested.provenance["test"] for tested in tests.values()] == list(tests)
    for tested in tests.values():
        paragraph, _, *references = tested.describe_methods().splitlines()
        cited = set(re.findall(r"[(;] ?([A-Z]\w+)[^();]* (\d{4})(?=[);])", paragraph))
        assert cited == {re.match(r"(\w+).* \((\d{4})\)", line).groups() for line in references}


def test_a_group_counts_its_subjects_warnings(data):
    with pytest.warns(RuntimeWarning):
        results = [MGC(max_order=most).fit(data).connectivity_ for most in (2, 2, 9)]
    (warning,) = GrangerGroup(results).mean().provenance["warnings"]
    assert warning.startswith("In 2 of 3 recordings: The order search ended")


def test_the_reprs_count_the_links_and_keep_names_as_text(data):
    result = MGC(3).fit(data[:3], names=ODD_NAMES).connectivity_
    assert result.significant().sum() == 4
    assert repr(result) == "<GrangerConnectivity | MGC, 3 nodes, 4 significant links (robust test)>"
    html = result._repr_html_()
    assert "&lt;script&gt;" in html and "<script>" not in html
    assert "4 significant links. Robust test, FDR 5 %" in html


def test_verbose_says_what_was_done(data):
    with mne.utils.catch_logging() as log:
        MGC(verbose=True).fit(as_raw(data))
        said = log.getvalue(close=False)
        MGC(verbose=False).fit(as_raw(data))
        assert log.getvalue() == said
    for words in ("30 s of 5 EEG channels", "Order: 3, chosen by", "Test: robust test"):
        assert words in said
