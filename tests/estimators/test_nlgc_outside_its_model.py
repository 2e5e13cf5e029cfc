"""NLGC on focal sources, seen through a head that is not where the forward model has it."""

import pickle
import warnings
from functools import cache

import mne
import numpy as np
import pandas as pd
import pytest
from scipy import signal
from support import LINKS, Courses, found_links, refit, small_head

from mne_granger import NLGC, GrangerGroup, bootstrap, contrast, permutation_test, read_granger
from mne_granger.simulation import make_network, random_network, simulate_raw

TRUE = {link[:2] for link in LINKS}
NODES = [LINKS[0][0], *LINKS[1][:2], "rostralmiddlefrontal-lh"]


def recording(network, seed=0, sfreq=50.0, **options):
    head = small_head()
    info = mne.io.RawArray(np.zeros((head.info["nchan"], 100)), head.info).resample(sfreq).info
    options = {"coreg_error": 0.003, "bem": head.sphere, "duration": 60.0} | options
    return simulate_raw(info, head.forward, head.labels, network, random_state=seed, **options)


@cache
def linked():
    return recording(make_network(LINKS, NODES, random_state=0), 1, background=0.1)


@pytest.fixture(scope="module")
def fitted(head):
    return NLGC(head.forward, head.noise_cov, head.labels).fit(linked())


def independent(kind, rng):
    white = rng.standard_normal((len(NODES), 6000))
    if kind == "alpha rhythms":
        return mne.filter.filter_data(white, 100.0, 8, 12)
    if kind == "limit cycles":
        turns = rng.uniform(9, 11, (len(NODES), 1)) / 100 + 0.02 * white
        return np.sin(2 * np.pi * turns.cumsum(axis=1)) ** 3
    bursts = np.repeat(np.exp(rng.standard_normal(30)), 200)  # loud together, as in real EEG
    return signal.lfilter([1], [1, -0.95], white) * bursts


@pytest.mark.parametrize("kind", ["alpha rhythms", "limit cycles", "bursts"])
def test_independent_sources_have_no_links(fitted, kind):
    for seed in range(3):
        courses = independent(kind, np.random.default_rng(seed))
        raw = recording(Courses(NODES, courses), seed, 100.0, snr_db=20)
        assert refit(fitted, raw).connectivity_.to_link_table().empty


def test_line_noise_and_an_amplifiers_delays_are_no_links(fitted):
    rng = np.random.default_rng(0)
    raw = recording(Courses(NODES, independent("bursts", rng)), 0, 100.0, snr_db=20).pick("eeg")
    delays = np.linspace(-0.005, 0.005, 19)
    phases = np.exp(-2j * np.pi * np.outer(delays, np.fft.rfftfreq(6000, 0.01)))
    hum = np.sin(2 * np.pi * 16.7 * raw.times + rng.uniform(0, 6, (19, 1))) * raw.get_data().std()
    raw[:] = np.fft.irfft(np.fft.rfft(raw.get_data()) * phases) + hum
    found = refit(fitted, raw)
    assert found.connectivity_.to_link_table().empty
    np.testing.assert_allclose(found.delays_, delays, atol=5e-4)


def test_links_come_with_their_places_direction_and_sign(fitted, head):
    result, table = fitted.connectivity_, fitted.connectivity_.to_link_table()
    assert result.settings["evidence"] == "lagged coupling" and found_links(result) == TRUE
    assert len(table) == 2 and not table["both_ways"].any() and not fitted.delays_.any()
    signs, labels = {link[:2]: np.sign(link[2]) for link in LINKS}, {x.name: x for x in head.labels}
    for link in table.itertuples():
        assert link.direction_probability > 0.95 and link.source_labels[0] == link.source
        assert link.value == pytest.approx(0.95 * signs[link.source, link.target])
        assert link.fmin <= link.peak_freq <= link.fmax
        position = [link.target_x, link.target_y, link.target_z]
        assert np.linalg.norm(labels[link.target].pos - position, axis=1).min() < 1e-4


def test_places_survive_in_the_file_and_the_whole_table(fitted, tmp_path):
    fitted.connectivity_.save(tmp_path / "links.nc")
    result = read_granger(tmp_path / "links.nc")
    pd.testing.assert_frame_equal(result.to_link_table(), fitted.connectivity_.to_link_table())
    table = result.to_data_frame()
    assert len(table) == 56 and (table["source_labels"].notna() == table["significant"]).all()


def test_reversing_time_reverses_the_arrows(fitted):
    backwards = mne.io.RawArray(linked().get_data()[:, ::-1], linked().info)
    assert found_links(refit(fitted, backwards).connectivity_) == {link[::-1] for link in TRUE}


def test_a_link_within_one_label_is_reported_as_such(fitted, head):
    by_name = {label.name: label for label in head.labels}
    joined = by_name.pop(LINKS[0][0]) + by_name.pop(LINKS[0][1])
    joined.name = "joined"
    result = refit(fitted, linked(), labels=[joined, *by_name.values()]).connectivity_
    assert found_links(result) == {("joined", LINKS[1][1])}
    for table in (result.to_link_table(), result.to_data_frame()):
        assert table.loc[table["within_label"], ["source", "target"]].values.tolist() == [
            ["joined"] * 2
        ]
    assert "2 significant links" in result.plot_circle().axes[0].get_title()


@pytest.mark.parametrize("sfreq", [100, 2000])
def test_any_rate_and_unrecorded_filters_need_no_advice(fitted, sfreq):
    raw = linked().copy().resample(sfreq)
    raw[:] = mne.filter.filter_data(raw.get_data(), sfreq, 2, 20, h_trans_bandwidth=2)
    info = mne.create_info(raw.ch_names, sfreq, raw.get_channel_types())
    with warnings.catch_warnings(action="error"):
        found = refit(fitted, mne.io.RawArray(raw.get_data(), info), picks="meg")
    assert found_links(found.connectivity_) == TRUE and 19 < found.band_[1] < 24


def test_strong_links_hide_no_weaker_ones_where_the_candidates_are_inexact(head, monkeypatch):
    # So few sites on this small head are as sparse as the usual number on a whole one.
    monkeypatch.setattr("mne_granger.methods.nlgc.lagged.coupling._candidates._MOST_SITES", 60)
    names = [label.name for label in head.labels]
    network = random_network(names, 6, 7, random_state=0)
    raw = recording(network, coreg_error=0, background=0.3, snr_db=15)
    nlgc = NLGC(head.forward, head.noise_cov, head.labels, model="lagged").fit(raw)
    np.testing.assert_array_equal(nlgc.connectivity_.significant(), network.truth(names))
    # One fit alone finds four, so this needs the later fits to be resampled too.
    assert (nlgc.connectivity_.link_stability >= 0.8).sum() > 4


def test_each_rhythm_has_its_own_network(fitted):
    white = np.random.default_rng(0).standard_normal((4, 6000))
    slow, fast = (mne.filter.filter_data(white, 100.0, *band) for band in ((5, 14), (24, 38)))
    courses = slow + fast
    courses[1] += np.roll(slow[0], 2)
    courses[3] += np.roll(fast[2], 2)
    raw = recording(Courses(NODES, courses), 1, 100.0)
    for limits, link in (({"fmax": 17}, NODES[:2]), ({"fmin": 19}, NODES[2:])):
        assert found_links(refit(fitted, raw, fdr=0.01, **limits).connectivity_) == {tuple(link)}
    table = refit(fitted, raw).connectivity_.to_link_table().set_index("source")
    assert table.loc[NODES[0], "fmax"] < 17 < 19 < table.loc[NODES[2], "fmin"]
    for limits in ({"fmin": 20, "fmax": 10}, {"fmax": 51}, {"fmin": 10, "fmax": 10.2}):
        with pytest.raises(ValueError, match="fmax"):
            refit(fitted, raw, **limits)


def test_sources_may_point_away_from_the_normals(fitted, head):
    turned = mne.convert_forward_solution(head.forward, surf_ori=True)
    turned["sol"]["data"] = np.roll(turned["sol"]["data"].reshape(53, -1, 3), 1, 2).reshape(53, -1)
    raws = (
        recording(make_network(LINKS, NODES, random_state=0), k, background=0.1) for k in range(4)
    )
    found = [found_links(refit(fitted, raw, forward=turned).connectivity_) for raw in raws]
    assert set.union(*found) == TRUE and sum(map(len, found)) >= 7


def test_an_evoked_response_is_named_and_removed(fitted):
    rng, since = np.random.default_rng(0), np.arange(100) / 100 - 0.3 - 0.02 * np.arange(4)[:, None]
    wave = np.exp(-((since / 0.06) ** 2)) * np.cos(2 * np.pi * 9 * since)
    courses = rng.standard_normal((4, 6000)) + 4 * np.tile(wave, 60)
    epochs = mne.make_fixed_length_epochs(recording(Courses(NODES, courses), 0, 100.0), 1.0)
    with pytest.warns(RuntimeWarning, match="evoked response.*remove_evoked"):
        assert found_links(refit(fitted, epochs).connectivity_)
    with warnings.catch_warnings(action="error"):
        assert not found_links(refit(fitted, epochs, remove_evoked=True).connectivity_)
        assert (
            found_links(refit(fitted, mne.make_fixed_length_epochs(linked(), 1.0)).connectivity_)
            == TRUE
        )
    with pytest.raises(ValueError, match="needs Epochs"):
        refit(fitted, linked(), remove_evoked=True)


def test_the_autoregression_holds_the_links_and_follows_the_sources(fitted):
    nlgc = pickle.loads(pickle.dumps(fitted))
    labels = np.array(nlgc.source_labels_)
    pairs = {(labels[j], labels[i]) for i, j in np.argwhere(nlgc.coef_.any(axis=0))}
    assert {pair for pair in pairs if pair[0] != pair[1]} == TRUE
    true = make_network(LINKS, NODES, random_state=0).simulate(3000, random_state=0)
    clean = recording(Courses(NODES, true), 1, background=0.1)
    courses = nlgc.transform(clean)[[nlgc.connectivity_.names.index(name) for name in NODES[:3]]]
    assert (np.diag(np.corrcoef(true[:3], courses), 3) > 0.8).all()
    granger = nlgc.connectivity_.granger
    np.testing.assert_allclose(nlgc.get_spectrum().average().get_data("dense"), granger, rtol=0.05)


def test_arguments_of_the_likelihood_still_apply(fitted):
    found = refit(fitted, linked(), order="bic", max_order=4, n_segments=2, test_labels=NODES[:2])
    assert found_links(found.connectivity_) == {LINKS[0][:2]} and found.order_ in (2, 3)
    assert found.connectivity_.to_link_table()["target"].tolist() == [NODES[1]]
    assert found.connectivity_.dof.max() > 1.5 * 7
    threaded = refit(fitted, linked(), n_jobs=2).connectivity_
    np.testing.assert_allclose(threaded.granger, fitted.connectivity_.granger)


@pytest.mark.filterwarnings("ignore:A lone link among")
def test_links_can_be_permuted_bootstrapped_and_contrasted(fitted):
    significant = fitted.connectivity_.significant()
    permuted = permutation_test(fitted, linked(), n_permutations=99, random_state=0)
    np.testing.assert_allclose(permuted.pvalues, np.where(significant, 0.01 / 56, 1))
    drawn = bootstrap(fitted, linked(), n_resamples=30, random_state=0)
    np.testing.assert_array_equal(drawn.lower > 0, significant)
    assert ((drawn.upper - drawn.lower)[significant] < drawn.get_data("dense")[significant]).all()
    cut = make_network([LINKS[0], (*LINKS[1][:2], 0.0)], NODES, random_state=0)
    other = recording(
        Courses(NODES, cut.simulate(6000, random_state=1)), 1, background=0.1, duration=120
    )
    other.crop(60)  # the same places as in the first recording, with other samples
    changed = contrast(fitted, linked(), other, n_permutations=39, random_state=0)
    kept, lost = (tuple(changed.names.index(name) for name in link[:2]) for link in LINKS)
    assert changed.get_data("dense")[lost] > 0 and changed.pvalues[lost] <= 0.025
    assert abs(changed.get_data("dense")[kept]) < 0.3 * changed.first[kept]


def test_a_group_forgives_a_link_that_is_one_label_off(fitted):
    result, names = fitted.connectivity_, fitted.connectivity_.names
    near = {names[k] for k in np.flatnonzero(result.neighbours[names.index("precentral-lh")])}
    assert near == {"precentral-lh"}  # the other seven labels lie apart from it
    borders = np.eye(8, dtype=bool)
    borders[1, 2] = borders[2, 1] = True

    def person(target, size):
        values = np.zeros((8, 8))
        values[0, target] = size
        return result._with(
            data=values, pvalues=1.0 * (values == 0), arrays={"neighbours": borders}
        )

    patients = [person(1 + k % 2, 1 + k / 20) for k in range(6)]
    controls = GrangerGroup([person(5, 1.0) for _ in range(6)])
    shares = GrangerGroup(patients).prevalence().get_data("dense")
    assert shares[0, 1] == shares[0, 2] == 1 and shares.sum() == 2
    assert GrangerGroup(patients, near=False).prevalence().get_data("dense")[0, 1] == 0.5
    assert GrangerGroup(patients).compare(controls, paired=False).pvalues[0, 1] < 1e-5
    assert GrangerGroup(patients, near=False).compare(controls, paired=False).pvalues[0, 1] > 0.05
