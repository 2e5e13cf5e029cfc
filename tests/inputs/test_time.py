"""Which samples count, and when they were taken."""

import mne
import numpy as np
import pytest
from scipy.signal import lfilter
from sklearn.base import clone
from spoiled import OFF, epochs_of, rhythms, with_evoked
from support import as_raw, assert_same, dense, values

from mne_granger import MGC, SpectralGC, bootstrap, contrast, permutation_test, prepare

DATA = rhythms(np.random.default_rng(0), 1200, link=0.3)
LABELS = [mne.Label([k], hemi="lh", name=f"area{k}-lh") for k in range(4)]


def estimate(data, tmin=0.0):
    return mne.SourceEstimate(data, [np.arange(4), np.arange(0)], tmin, 0.01)


def spoiled(n_seconds):
    """Return epochs with a marked artefact from 4.3 to 4.6 s, and the Raw that they are from."""
    data = DATA.copy()
    data[:, 430:460] += 50 * np.sin(np.arange(30) / 5 + np.c_[:4])
    raw = mne.io.RawArray(data, as_raw(data).info, first_samp=777)
    raw.set_annotations(mne.Annotations([4.3], [0.3], ["BAD_artefact"]))
    return mne.make_fixed_length_epochs(raw, n_seconds, reject_by_annotation=False)


@pytest.mark.parametrize(
    ("onset", "duration", "text", "first", "last"),
    [
        (5.005, 3.0, "boundary", 501, 501),
        (4.995, np.nan, "boundary", 500, 500),
        (5.0, np.nan, "BAD_jump", 500, 500),
        (5.0, 0.01, "New Segment/", 500, 500),
        (5.0, 1.0, "Comment/BAD_blink", 500, 600),
        (5.0, np.inf, "bad", 500, 1200),
    ],
)
def test_each_formats_marks_cut_where_they_should(estimator, onset, duration, text, first, last):
    raw = as_raw(DATA)
    raw.annotations.append(onset, duration, text)
    parts = [part for part in (DATA[:, :first], DATA[:, last:]) if part.size]
    assert_same(values(estimator, raw), values(estimator, parts))


def test_bad_spans_inside_epochs_are_skipped(estimator):
    parts = [DATA[:, :300], DATA[:, 300:430], DATA[:, 460:600], DATA[:, 600:900], DATA[:, 900:]]
    assert_same(values(estimator, spoiled(3.0)), values(estimator, parts))
    assert estimator.fit(spoiled(3.0)).connectivity_.n_epochs_used == 4


def test_an_epoch_with_a_bad_span_keeps_its_row_and_its_times():
    each = dense(MGC(2, average=False).fit(spoiled(3.0)))
    assert_same(each[1], values(MGC(2), [DATA[:, 300:430], DATA[:, 460:600]]))
    windows = dense(MGC(2, window=1.0, step=1.0).fit(spoiled(3.0)))
    assert_same(windows[..., 2], values(MGC(2), epochs_of(DATA, 300, 300)[..., 200:]))
    cleaned = prepare(spoiled(3.0), demean=True).get_data()[1]
    assert_same([cleaned[:, :130].mean(axis=1), cleaned[:, 160:].mean(axis=1)], 0)


@pytest.mark.filterwarnings("ignore:A lone link")
def test_an_analysis_of_whole_epochs_leaves_the_marked_ones_out():
    kept, how = np.delete(epochs_of(DATA, 100, 100), 4, axis=0), {"n_permutations": 9}
    for estimator in (MGC(2, remove_evoked=True), SpectralGC(method="morlet", step=0.5)):
        with pytest.warns(RuntimeWarning, match="1 of 12 epochs hold BAD annotations"):
            assert_same(values(estimator, spoiled(1.0)), values(estimator, kept))
    with pytest.warns(RuntimeWarning, match="1 of 12 epochs"):
        assert permutation_test(MGC(2, window=0.5), spoiled(1.0), **how).n_epochs_used == 11


def test_overlapping_epochs_give_what_the_recording_gives():
    epochs, raw = mne.make_fixed_length_epochs(as_raw(DATA), 2.0, overlap=1.5), as_raw(DATA)
    found, expected = (MGC(test="parametric").fit(x).connectivity_ for x in (epochs, raw))
    assert_same(found.get_data(), expected.get_data(), 2e-4)
    assert_same(found.pvalues, expected.pvalues, 0.01)


def marked_every_3_s(raw):
    raw = raw.copy().set_annotations(mne.Annotations(np.arange(2.7, 12, 3), 0, "boundary"))
    return mne.make_fixed_length_epochs(raw, 2.0, overlap=1.5, reject_by_annotation=False)


@pytest.mark.filterwarnings("ignore:Concatenation of Annotations")
@pytest.mark.parametrize(
    ("change", "n_samples"),
    [
        (lambda raw, e: np.random.default_rng(0).permutation(e.get_data()), 1200),
        (lambda raw, e: mne.concatenate_epochs([e[k::4] for k in range(4)]), 1200),
        (lambda raw, e: marked_every_3_s(raw), 1200),
        (lambda raw, e: e.resample(75), 900),
        (lambda raw, e: as_raw(epochs_of(DATA + 3 * np.sin(np.arange(1200)), 100, 100)), 1200),
    ],
    ids=["shuffled", "joined", "marked", "resampled", "apart"],
)
def test_each_sample_counts_once_however_the_epochs_come(change, n_samples):
    epochs = mne.make_fixed_length_epochs(as_raw(DATA), 2.0, overlap=1.5, preload=True)
    result = MGC(2).fit(change(as_raw(DATA), epochs)).connectivity_
    assert result.settings["n_samples"] == pytest.approx(n_samples, rel=0.03)


@pytest.mark.filterwarnings("ignore:A lone link")
def test_a_continuous_condition_is_cut_for_tapers_on_either_side():
    estimator, whole, cut = (
        SpectralGC(method="multitaper"),
        as_raw(DATA),
        as_raw(epochs_of(DATA[::-1], 200, 200)),
    )
    for conditions in [(whole, cut), (cut, whole), (DATA, DATA[::-1])]:
        assert contrast(estimator, *conditions, sfreq=100, n_permutations=2).settings[
            "n_units"
        ] == [6, 6]


def test_the_overlap_is_still_known_once_the_evoked_response_is_gone():
    runs = (epochs_of(rhythms(np.random.default_rng(seed), 1200), 160, 40) for seed in range(20))
    found = [MGC(4, remove_evoked=True).fit(run).connectivity_.pvalues[OFF] for run in runs]
    assert np.mean(np.less(found, 0.05)) < 0.1


def test_an_evoked_response_is_seen_in_trials_of_unequal_length():
    rng = np.random.default_rng(0)
    trials = [trial[:, : rng.integers(60, 81)] for trial in with_evoked(rng, rhythms(rng))]
    with pytest.warns(RuntimeWarning, match="evoked response"):
        MGC(2).fit(trials)


@pytest.mark.parametrize("options", [{"tmin": 7.0}, {"window": 3.0, "step": 3.0}], ids=str)
def test_estimates_that_follow_each_other_are_one_recording(estimator, options):
    raw = as_raw(DATA).set_annotations(mne.Annotations([5.5], [1.0], ["BAD"]))
    parts = [estimate(DATA[:, :550]), estimate(DATA[:, 650:], 6.5)]
    found = values(estimator, parts, labels=LABELS, **options)
    assert_same(found, values(estimator, raw, **options))


def test_epochs_that_start_at_different_times_are_aligned_by_time():
    epochs = epochs_of(DATA, 100, 100)
    cropped = [estimate(trial[:, 50 * (k % 2) :], 0.5 * (k % 2)) for k, trial in enumerate(epochs)]
    found = MGC(2, labels=LABELS, window=0.5, step=0.5).fit(cropped)
    assert_same(dense(found)[..., 1], values(MGC(2), epochs[..., 50:]))
    shifted = as_raw(epochs).shift_time(0.5)
    with pytest.raises(ValueError, match="equal epochs"):
        contrast(MGC(2, window=0.5), as_raw(epochs), shifted)


def test_an_array_can_say_when_it_starts(estimator):
    data = epochs_of(DATA, 200, 200)
    epochs = as_raw(data).shift_time(-0.5)
    estimator.set_params(tmin=-0.1, tmax=1.2, window=1.0, step=0.3)
    found, expected = clone(estimator).fit(data, sfreq=100, first_time=-0.5), estimator.fit(epochs)
    assert_same(dense(found), dense(expected))
    assert_same(found.connectivity_.times, expected.connectivity_.times)
    with pytest.warns(RuntimeWarning, match="tmin=-0.1.*first_time"):
        estimator.fit(data, sfreq=100)


def test_resampling_takes_an_arrays_first_time_too():
    data, how = epochs_of(DATA, 100, 100), {"n_resamples": 5, "random_state": 0}
    found = bootstrap(MGC(2, tmin=0), data, sfreq=100, first_time=-0.5, **how)
    assert_same(found.upper, bootstrap(MGC(2), data[..., 50:], **how).upper)


def test_a_trial_that_ends_before_tmin_keeps_its_row():
    trials = [DATA[:, :400], DATA[:, 400:450], DATA[:, 450:]]
    with pytest.warns(RuntimeWarning, match="epoch 1"):
        found = dense(MGC(2, tmin=1.0, average=False).fit(trials, sfreq=100))
    assert np.isnan(found[1, 0, 1])
    assert_same(found[2], values(MGC(2), DATA[:, 550:]))


def test_one_short_trial_does_not_set_the_tapers_length():
    rng, poly = np.random.default_rng(0), [1, -1.9 * np.cos(np.pi / 10), 0.95**2]
    source = lfilter([1], poly, rng.standard_normal((41, 900)))
    target = 0.05 * np.roll(source, 1, axis=1) + rng.standard_normal(source.shape)
    trials = [*np.stack([source, target], axis=1)[..., 300:]]
    trials[-1] = trials[-1][:, :20]
    truth = np.log1p(0.05**2 / abs(np.polyval(poly[::-1], np.exp(-1j * np.pi / 10))) ** 2)
    found = SpectralGC(method="multitaper", freqs=[10.0]).fit(trials, sfreq=200)
    assert dense(found)[0, 1, 0] == pytest.approx(truth, rel=0.2)
    with pytest.warns(RuntimeWarning, match="of the samples are left out"):
        found.set_params(duration=3).fit(trials[:9] + [t[:, :300] for t in trials[9:]], sfreq=200)


def test_nlgc_reads_marked_and_overlapping_epochs_as_it_reads_the_recording(nlgc, raw):
    marked = raw.copy().set_annotations(mne.Annotations([12.0], [1.0], ["BAD"]))
    marked[:, 600:650] = 100 * marked.get_data()[:, 600:650]
    epochs = mne.make_fixed_length_epochs(marked, 20.0, reject_by_annotation=False, preload=True)
    fitted = clone(nlgc).fit(epochs)
    np.testing.assert_array_equal(
        fitted.connectivity_.significant(), nlgc.connectivity_.significant()
    )
    assert np.flatnonzero(np.isnan(fitted.transform(epochs)[:, 0])).tolist() == [*range(600, 650)]
    repeated = mne.make_fixed_length_epochs(raw, 20.0, overlap=10.0, preload=True)
    assert (
        sum(segment.shape[1] for segment in clone(nlgc)._fit([repeated])[0].segments) == raw.n_times
    )
