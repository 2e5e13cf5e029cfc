"""NLGC's dense maps on recordings with a known network: alone, by condition, and over time."""

import warnings
from functools import cache

import mne
import numpy as np
import pytest
from support import Courses, assert_equal_results, found_links, refit, small_head

from mne_granger import (
    NLGC,
    GrangerGroup,
    add_to_report,
    bootstrap,
    contrast,
    permutation_test,
    read_granger,
)
from mne_granger.simulation import simulate_raw

NODES = ["inferiorparietal-lh", "precentral-rh", "superiortemporal-rh", "rostralmiddlefrontal-lh"]
SLOW, FAST = tuple(NODES[:2]), tuple(NODES[2:])


@cache
def recording(slow=1.0, fast=1.0, seed=0, seconds=60, gated=False):
    """The first pair is linked in the alpha band and the second in the beta band, at 100 Hz.

    The sources lie in the same places every time. A gated link is there one second in three.
    """
    head, n_times = small_head(), 100 * seconds
    courses = np.random.default_rng(seed).standard_normal((4, n_times))
    gate = np.arange(n_times) // 100 % 3 == 1 if gated else 1
    for source, weight, band in ((0, -slow, (6, 12)), (2, fast, (18, 28))):
        rhythm = 3 * mne.filter.filter_data(courses[source], 100.0, *band, l_trans_bandwidth=2)
        courses[source] += rhythm
        courses[source + 1] += weight * gate * np.roll(rhythm, 2)
    info = mne.io.RawArray(np.zeros((head.info["nchan"], 100)), head.info).resample(100).info
    network = Courses(NODES, courses)
    options = {"duration": seconds, "background": 0.1, "random_state": 1}
    return simulate_raw(info, head.forward, head.labels, network, **options)


@pytest.fixture(scope="module")
def fitted(head):
    return NLGC(head.forward, head.noise_cov, head.labels, model="lagged").fit(recording())


def at(result, pair):
    return tuple(result.names.index(name) for name in pair)


def strongest(result):
    values = np.where(np.eye(result.n_nodes), 0, result.get_data("dense"))
    return tuple(result.names[k] for k in np.unravel_index(values.argmax(), values.shape))


def test_every_pair_has_both_maps_and_their_errors(fitted):
    result = fitted.connectivity_
    between = ~np.eye(8, dtype=bool)
    np.testing.assert_array_equal(result.coupling, result.coupling.T)
    np.testing.assert_array_equal(result.net_flow, -result.net_flow.T)
    for values in (result.coupling, result.net_flow, result.coupling_se, result.net_flow_se):
        assert np.isfinite(values).all() and values[between].all()
    assert found_links(result.get_map("net_flow")) >= {SLOW, FAST}
    largest = np.argsort(-result.net_flow, axis=None)[:2]
    assert {np.unravel_index(k, (8, 8)) for k in largest} == {at(result, SLOW), at(result, FAST)}


def test_a_saved_result_gives_its_maps_by_band_and_region(fitted, tmp_path):
    fitted.connectivity_.save(tmp_path / "maps.nc")
    result = read_granger(tmp_path / "maps.nc")
    assert_equal_results(result, fitted.connectivity_)
    assert strongest(result.get_map("net_flow", band=(4, 13))) == SLOW
    beta = result.get_map("net_flow", band="beta")
    assert strongest(beta) == FAST and beta.settings["band"] == [13, 29.5]
    whole = result.get_map("coupling", band=(0, 50))
    np.testing.assert_allclose(whole.get_data("dense"), result.coupling)
    lobes = result.get_map("net_flow", band=(4, 13), regions="lobes")
    assert strongest(lobes) == ("parietal-lh", "frontal-rh")
    named = result.get_map("coupling", regions={"A": "inferiorparietal", "B": [NODES[1]]})
    rows = at(result, ["inferiorparietal-lh", "inferiorparietal-rh"])
    expected = result.coupling[rows, result.names.index(NODES[1])].mean()
    assert named.get_data("dense")[0, 1] == pytest.approx(expected, rel=1e-4)
    assert len(named.places[0].lh) and len(named.places[0].rh)
    assert result.get_map("coupling", regions=["precentral", NODES[0]]).n_nodes == 3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"measure": "flow"}, "'coupling', 'net_flow'"),
        ({"band": "mu"}, "'alpha'"),
        ({"band": 10}, "two limits"),
        ({"band": (60, 70)}, "No frequency bin"),
        ({"band": (8, 9.4), "measure": "net_flow"}, "direction needs two"),
        ({"regions": "frontal"}, "lobes"),
        ({"regions": {"A": ["precentrl-lh"]}}, "precentral-lh"),
        ({"regions": {"A": []}}, "no labels"),
        ({"regions": []}, "empty"),
    ],
)
def test_a_map_that_cannot_be_had_says_why(fitted, options, words):
    with pytest.raises(ValueError, match=words):
        fitted.connectivity_.get_map(**{"measure": "coupling"} | options)


def test_crosstalk_foretells_where_a_coupling_also_shows(fitted):
    # The published model places no sources, so its filters are those of the labels alone.
    with warnings.catch_warnings(action="ignore"):
        result = refit(fitted, recording(fast=0), model="published", max_iter=1).connectivity_
    foretold = result.crosstalk(*SLOW)
    assert foretold.get_data("dense")[at(result, SLOW)] == 1
    others = np.triu(np.ones((8, 8), bool), 1)
    others[at(result, SLOW)] = others[at(result, SLOW[::-1])] = False
    assert np.corrcoef(foretold.get_data("dense")[others], result.coupling[others])[0, 1] > 0.5


def test_the_peaks_of_a_map_are_its_links(fitted):
    result = fitted.connectivity_
    group = GrangerGroup([result] * 5)
    for found in (result.get_map("coupling"), group.one_sample("coupling")):
        peaks = found.to_peak_table()
        pairs = zip(peaks["source"], peaks["target"], strict=True)
        assert set(map(frozenset, pairs)) == {frozenset(SLOW), frozenset(FAST)}
        assert peaks["n_pairs"].sum() == found.significant().sum() / 2
    for other in (result, result.get_map("coupling", regions="lobes")):
        with pytest.raises(ValueError, match="no map of NLGC between labels"):
            other.to_peak_table()


def test_maps_are_drawn_once_a_pair_and_described_as_maps(fitted):
    def drawn(result, **options):
        patches = result.plot_circle(**options).axes[0].patches
        return [patch.get_label() for patch in patches if "-" in patch.get_label()]

    result = fitted.connectivity_
    assert set(drawn(result, measure="net_flow", n_links=2)) == {
        " → ".join(SLOW),
        " → ".join(FAST),
    }
    lines = drawn(result.get_map("coupling"), n_links=2)
    assert {frozenset(line.split(" — ")) for line in lines} == {frozenset(SLOW), frozenset(FAST)}
    assert not result.get_map("coupling").causal_flow().any()
    flow = dict(zip(result.names, result.get_map("net_flow").causal_flow(), strict=True))
    assert flow[SLOW[0]] > 0 > flow[SLOW[1]]
    text = result.get_map("net_flow", band="beta").describe_methods()
    assert "13 to 29.5 Hz" in text and "Robustly estimating" in text and "convex" not in text


@pytest.fixture(scope="module")
def changed(fitted):
    with warnings.catch_warnings(action="ignore"):
        return contrast(fitted, recording(slow=0, seed=2, seconds=30), recording(), random_state=0)


def test_a_link_in_one_condition_passes_the_default_correction(changed):
    gained, kept = at(changed, SLOW), at(changed, FAST)
    for result in (changed, changed.get_map("coupling"), changed.get_map("coupling", band="alpha")):
        assert result.significant()[gained] and result.get_data("dense")[gained] < 0
        assert not result.significant()[kept]
    assert changed.significant(correction="max")[gained]
    assert changed.to_peak_table()[["source", "target"]].values.tolist() == [list(SLOW)]
    assert changed.get_data("dense")[~np.eye(8, dtype=bool)].all()
    np.testing.assert_allclose(changed.get_data("dense"), changed.first - changed.second)


def test_a_flow_that_fell_is_still_drawn_from_its_driver(changed):
    assert changed.to_networkx().get_edge_data(*SLOW)["weight"] < 0
    assert not changed.to_networkx().has_edge(*SLOW[::-1])
    report = add_to_report(mne.Report(), changed)
    assert f"1 distinct finding: {' → '.join(SLOW)}." in "".join(report.html)


def test_a_longer_and_louder_recording_of_the_same_network_is_no_change(fitted):
    other = recording(seed=3, seconds=30).copy().apply_function(lambda x: 3 * x)
    result = contrast(fitted.__sklearn_clone__().set_params(test_labels=NODES), recording(), other)
    assert result.names == [name for name in fitted.connectivity_.names if name in NODES]
    assert not result.significant().any() and not result.get_map("coupling").significant().any()


def test_a_change_that_comes_with_one_of_power_is_named(fitted):
    quiet = recording(slow=0, seed=2, seconds=30).copy().apply_function(lambda x: x / 2)
    with pytest.warns(RuntimeWarning, match="cannot be freed from the signal-to-noise"):
        assert contrast(fitted, recording(), quiet).power_change.mean() == pytest.approx(6, abs=1)


def test_a_contrast_refuses_too_little_data(fitted):
    with pytest.raises(ValueError, match="'rest' gives"):
        contrast(fitted, recording(), recording().copy().crop(0, 3), conditions=("task", "rest"))
    with pytest.raises(ValueError, match="Change block"):
        contrast(fitted, recording(), recording(seed=3, seconds=30), block=10)


def trials(**options):
    return mne.make_fixed_length_epochs(recording(fast=0, seconds=90, **options), 3.0)


def test_a_link_in_one_second_of_each_trial_shows_there_alone(fitted, tmp_path):
    timed = refit(fitted, trials(gated=True), window=1.0, step=1.0)
    result = timed.connectivity_
    np.testing.assert_allclose(result.times, [0.495, 1.495, 2.495])
    for found in (result, result.get_map("coupling")):
        assert found.significant().any(axis=(0, 1)).tolist() == [False, True, False]
        assert found.significant()[at(result, SLOW)][1]
    assert result.net_flow[at(result, SLOW)].argmax() == 1
    assert result.get_map("coupling").to_peak_table()["time"].tolist() == [result.times[1]]
    np.testing.assert_allclose(
        result.link_coupling[0], result.get_data("dense")[at(result, SLOW)], rtol=1e-5
    )
    middle = result.crop(tmin=1, tmax=2)
    assert middle.link_coupling.shape == (1, 1) and len(middle.to_link_table()) == 1
    assert strongest(result.get_map("net_flow", regions="lobes").average()) == (
        "parietal-lh",
        "frontal-rh",
    )
    assert result.plot_time_courses().axes and result.plot_circle().axes
    assert found_links(timed.get_spectrum().average()) == {SLOW}
    result.save(tmp_path / "timed.nc")
    assert_equal_results(read_granger(tmp_path / "timed.nc"), result)
    with pytest.raises(ValueError, match="fmin and fmax"):
        result.get_map("coupling", band="alpha")


@pytest.mark.filterwarnings("ignore:.*signal-to-noise")
def test_conditions_are_compared_window_by_window(fitted):
    timed = fitted.__sklearn_clone__().set_params(window=1.0, step=1.0)
    result = contrast(timed, trials(gated=True), trials(slow=0, seed=4), random_state=0)
    passed = result.get_map("coupling").significant(correction="max")
    assert passed[at(result, SLOW)].tolist() == [False, True, False]
    for resample in (bootstrap, permutation_test):
        with pytest.raises(ValueError, match="Leave window out"):
            resample(timed, recording())


def test_a_continuous_recording_has_windows_too_and_bad_ones_hold_nan(fitted):
    raw = mne.concatenate_raws([recording(slow=0, seed=2, seconds=30).copy(), recording().copy()])
    raw.annotations.append(61, 28, "BAD_movement")
    result = refit(fitted, raw, window=30.0, step=30.0).connectivity_
    before, during, bad = result.coupling[at(result, SLOW)]
    assert during > 10 * abs(before) and np.isnan(bad)
    for options, words in (({"step": 1.0}, "Give window"), ({"window": 0.05}, "longer window")):
        with pytest.raises(ValueError, match=words):
            refit(fitted, recording(), **options)


@pytest.mark.filterwarnings("ignore:No link was found")
def test_the_band_stays_within_what_a_filter_left(fitted):
    raw = recording().copy().filter(0.1, 4.5).resample(25).crop(0, 40)
    found = refit(fitted, raw, order=6)
    assert 0.1 <= found.band_[0] < 1 and 4 < found.band_[1] <= 4.5
    assert found.connectivity_.get_map("coupling").settings["band"] == list(found.band_)
