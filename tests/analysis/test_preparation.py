import mne
import numpy as np
import pytest
from mne_connectivity import symmetric_orth
from scipy.signal import detrend
from spoiled import epochs_of, mixed, sampled_in_turn
from support import as_raw

from mne_granger import MGC, GrangerGroup, SpectralGC, contrast, permutation_test, prepare
from mne_granger.simulation import example_network

NETWORK = example_network("wen1")
DATA = NETWORK.simulate(3000, random_state=0)


@pytest.mark.parametrize("wrap", [np.array, as_raw])
def test_steps_run_in_dings_order_on_a_copy(wrap):
    data = NETWORK.simulate(50, 8, random_state=0) + np.arange(50)
    expected = detrend(data) / detrend(data).std(axis=2, keepdims=True)
    expected = np.diff((expected - expected.mean(axis=0)) / expected.std(axis=0))
    given = wrap(data)
    found = prepare(
        given, detrend=True, standardize=True, ensemble_mean=True, ensemble_std=True, difference=1
    )
    np.testing.assert_allclose(
        found if wrap is np.array else found.get_data(), expected, atol=1e-10
    )
    np.testing.assert_array_equal(given if wrap is np.array else given.get_data(), data)


def test_a_raws_stretches_are_treated_apart():
    raw = mne.concatenate_raws([as_raw(DATA[:, :1500] + 50), as_raw(DATA[:, 1500:] - 50)])
    assert np.abs(prepare(raw, demean=True).get_data()[:, :1500].mean(axis=1)).max() < 1e-10
    assert np.abs(prepare(raw, difference=1).get_data()).max() < 80


def test_leakage_correction_is_one_transform_that_leaves_no_correlation():
    data = mixed(np.random.default_rng(0)) + 5
    found = np.hstack(prepare(epochs_of(data, 100, 100), orthogonalize=True))
    centred = data - data.mean(axis=1, keepdims=True)
    np.testing.assert_allclose(found, symmetric_orth(centred), atol=1e-10)
    np.testing.assert_allclose(np.corrcoef(found), np.eye(4), atol=1e-10)
    with pytest.raises(ValueError, match="fewer labels"):
        prepare(data - data.mean(axis=0), orthogonalize=True)


def test_source_estimates_come_back_as_such():
    estimate = mne.SourceEstimate(DATA, [np.arange(3), np.arange(2)], 0, 0.01)
    found = prepare([estimate], difference=1)[0]
    np.testing.assert_allclose(found.data, np.diff(DATA))
    assert found.tmin == pytest.approx(0.01)


def test_line_noise_makes_false_links_until_it_is_fitted_away():
    network = example_network("seth1")
    phases = np.random.default_rng(0).uniform(0, 6, (5, 1))
    noisy = network.simulate(5000, random_state=0) + 2 * np.sin(
        2 * np.pi * 20 * np.arange(5000) / 500 + phases
    )
    before, after = (
        MGC(5).fit(d).connectivity_.significant(0.01)
        for d in (noisy, prepare(noisy, line_freqs=20, sfreq=500))
    )
    assert (before & ~network.truth()).sum() > 3
    np.testing.assert_array_equal(after, network.truth())


def directed_links(raw):
    return MGC(6, conditional=False).fit(raw).connectivity_.use_test("direction").significant()


@pytest.mark.filterwarnings("ignore:The amplifier sampled")
@pytest.mark.parametrize("link", [0.0, 1.0])
def test_undoing_an_amplifiers_delays_removes_their_links_and_keeps_the_brains(link):
    data, late = sampled_in_turn(link)
    expected = directed_links(as_raw(data))
    assert (directed_links(late) != expected).sum() > 50 and expected.any() == bool(link)
    assert (
        directed_links(prepare(late, undo_delays=True)) != expected
    ).sum() <= 0.3 * expected.sum()
    np.testing.assert_array_equal(prepare(as_raw(data), undo_delays=True).get_data(), data)


TESTS_OF_DIRECTION = {
    "use_test": lambda raw: MGC(3, picks=[0, 1, 2]).fit(raw).connectivity_.use_test("direction"),
    "measure": lambda raw: SpectralGC(3, picks=[0, 1], measure="trgc", test_direction=True).fit(
        raw
    ),
    "permutations": lambda raw: permutation_test(MGC(3, picks=[0, 1]), raw, measure="trgc"),
    "epochs": lambda raw: contrast(
        MGC(3, picks=[0, 1]),
        *(mne.make_fixed_length_epochs(raw, 2.0)[half] for half in np.s_[:20, 20:40]),
        measure="trgc",
    ),
    "group": lambda raw: GrangerGroup(
        [MGC(3, picks=[0, 1], tmin=k).fit(raw).connectivity_ for k in (0, 10, 20)]
    ).one_sample("trgc"),
}


@pytest.mark.parametrize("name", TESTS_OF_DIRECTION)
def test_an_amplifiers_delays_are_named_whenever_a_direction_is_tested(name):
    data, late = sampled_in_turn()
    with pytest.warns(RuntimeWarning, match="ms after others.*undo_delays=True") as caught:
        TESTS_OF_DIRECTION[name](late)
    assert len(caught) == 1
    for raw in (as_raw(data), prepare(late, undo_delays=True)):
        TESTS_OF_DIRECTION[name](raw)  # any warning fails a test


def test_the_delay_is_measured_around_bad_spans_and_channels():
    _, late = sampled_in_turn()
    late.set_annotations(mne.Annotations([3], [10], "BAD"))
    late.apply_function(lambda signal: np.nan * signal, picks=[7])
    result = MGC(3, picks=[0, 1]).fit(late).connectivity_
    assert result.settings["electrode_delay"] * late.info["sfreq"] == pytest.approx(1, abs=0.15)


def test_delays_are_not_undone_where_they_cannot_be_measured():
    data, late = sampled_in_turn()
    for inst, message in (
        (data, "as Raw or Epochs"),
        (late.copy().pick(range(8)), "pick channels afterwards"),
        (late.copy().set_eeg_reference(), "before those steps"),
    ):
        with pytest.raises(ValueError, match=message):
            prepare(inst, undo_delays=True)
