"""NLGC's links come back: in resamples, in other runs, and when the input changes a little."""

import threading

import mne
import numpy as np
import pytest
from scipy.spatial.distance import cdist
from support import LINKS, SHARED, found_links, real_eeg, refit, small_recording
from threadpoolctl import threadpool_limits

from mne_granger import NLGC, read_granger

TRUE = {link[:2] for link in LINKS}
PLACES = [f"{end}_{axis}" for end in ("source", "target") for axis in "xyz"]


def table_of(nlgc, inst, **changes):
    return refit(nlgc, inst, **changes).connectivity_.to_link_table()


def test_a_true_link_is_stable_and_the_printed_result_leads_with_it(nlgc, tmp_path):
    result = nlgc.connectivity_
    table = result.to_link_table()
    assert table["stability"].tolist() == [1, 1] and not table["local"].any()
    assert table["direction"].tolist() == ["one way"] * 2
    ends = table[PLACES].to_numpy().reshape(-1, 2, 3)
    np.testing.assert_allclose(table["length"], np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1))
    assert "2 significant links, all stable (test of lagged coupling)" in repr(result)
    html = result._repr_html_()
    assert html.index("Stable links") < html.index("{} → {} (1.00)".format(*LINKS[0]))
    assert html.index("Doubtful links") < html.index("Evidence") < html.index("lagged coupling")
    assert "80 % or more of 20 random halves" in result.describe_methods()
    result.save(tmp_path / "links.nc")
    assert read_granger(tmp_path / "links.nc").to_link_table()["stability"].tolist() == [1, 1]


def test_a_link_that_is_barely_found_is_doubtful_and_has_no_direction(nlgc):
    table = table_of(nlgc, small_recording([LINKS[0], (*LINKS[1][:2], -0.22)]), fdr=0.05)
    assert table["source"].tolist() == [LINKS[0][0], LINKS[1][0]] and table["stability"][0] == 1
    assert table["stability"][1] < 0.8 and table["direction"].tolist() == ["one way", "unknown"]


def test_data_too_short_to_resample_say_so_and_have_no_stability(nlgc, raw):
    with pytest.warns(RuntimeWarning, match="too short to resample: they hold 16 s"):
        result = refit(nlgc, raw, tmax=15.99, fdr=0.05).connectivity_
    assert "stability" not in result.to_link_table() and found_links(result)
    assert "stable" not in repr(result) + result.plot_circle().axes[0].get_title()


def test_one_sample_less_or_another_order_of_labels_changes_no_link(nlgc, raw, head):
    table = nlgc.connectivity_.to_link_table().sort_values("source")
    for changed in (
        table_of(nlgc, raw.copy().crop(tmax=raw.times[-2])),
        table_of(nlgc, raw, labels=head.labels[::-1]),
    ):
        np.testing.assert_allclose(changed.sort_values("source")[PLACES], table[PLACES], atol=1e-6)


@pytest.mark.shared
def test_that_holds_in_real_eeg_too():
    raw = real_eeg().set_eeg_reference(projection=True)
    forward = mne.read_forward_solution(SHARED / "head" / "eeg64-fwd.fif")
    labels = mne.read_labels_from_annot("fsaverage5", subjects_dir=SHARED / "head" / "subjects")
    nlgc = NLGC(forward, mne.make_ad_hoc_cov(raw.info), labels)
    first = table_of(nlgc, raw)
    for other in (
        table_of(nlgc, raw.copy().crop(tmax=raw.times[-2])),
        table_of(nlgc, raw, labels=labels[::-1]),
    ):
        distances = cdist(
            *(table[PLACES[:3]].to_numpy() + table[PLACES[3:]] for table in (first, other))
        )
        # A doubtful link's ends may go to the next sites. These are twice the middles' distances.
        allowed = np.where(first["stability"] >= 0.8, 0.005, 0.025)
        assert (distances.min(axis=1) < allowed).all() and 3 < len(other) <= len(first) + 1


def test_runs_may_differ_in_their_bad_channels_offsets_and_order_of_channels(nlgc, raw):
    first, second = raw.copy().crop(0, 19.99), raw.copy().crop(20)
    second[:] = second.get_data() + 300 * second.get_data().std(axis=1, keepdims=True)
    first[[0]], second[[1]] = 1e-9, 0.0
    first.info["bads"], second.info["bads"] = raw.ch_names[:1], raw.ch_names[1:2]
    fitted = refit(nlgc, [first, second.reorder_channels(raw.ch_names[::-1])])
    assert found_links(fitted.connectivity_) == TRUE and fitted.ch_names_ == raw.ch_names[2:]
    assert "40 s of 51 MEG and EEG channels at 50 Hz, from 2 runs" in (
        fitted.connectivity_.describe_methods()
    )
    halves = [mne.make_fixed_length_epochs(run, 2.0) for run in (first, second)]
    assert found_links(refit(nlgc, halves).connectivity_) == TRUE


def test_runs_that_cannot_be_one_process_are_refused(nlgc, raw):
    for runs, error, words in (
        ([], ValueError, "empty"),
        ([raw, raw], ValueError, "twice"),
        ([raw, raw.copy().resample(40)], ValueError, "different sampling rates"),
        ([raw, raw.get_data()], TypeError, "needs sensor data"),
    ):
        with pytest.raises(error, match=words):
            refit(nlgc, runs)


def test_one_job_starts_no_thread_even_in_the_fit_that_waits(nlgc, raw, monkeypatch):
    started, start = [], threading.Thread.start

    def counted(thread):
        if "tqdm" not in type(thread).__module__:
            started.append(thread)
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", counted)
    with threadpool_limits(2, "blas"):
        assert np.isfinite(refit(nlgc, raw, n_jobs=1).coef_).all()
    assert not started
