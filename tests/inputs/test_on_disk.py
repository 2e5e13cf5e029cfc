"""A long recording that is not preloaded is read in pieces, and gives the same values."""

import pickle

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter
from sklearn.base import clone
from support import as_raw, assert_same, dense

from mne_granger import CGC, MGC, NLGC, bootstrap, check_model, contrast, permutation_test
from mne_granger.cleaning._delays import Delays
from mne_granger.inputs import _spans
from mne_granger.samples import _on_disk
from mne_granger.samples._on_disk import OnDisk, pieces, steps
from mne_granger.var import _moments

N_TIMES = 12_000


@pytest.fixture
def longest_read(monkeypatch):
    """Make every recording count as long, and return the most samples that were read at once."""
    lengths, get_data = [0], mne.io.Raw.get_data

    def counted(raw, *args, **options):
        data = get_data(raw, *args, **options)
        lengths.append(data.shape[1] * (not raw.preload))
        return data

    monkeypatch.setattr(mne.io.Raw, "get_data", counted)
    monkeypatch.setattr(_spans, "_MOST_SAMPLES_HELD", 0)
    for module in (_on_disk, _moments):
        monkeypatch.setattr(module, "ELEMENTS_PER_PIECE", 5000)
    return lambda: max(lengths)


def saved(raw, folder):
    """Return a recording from its file, preloaded and not."""
    raw.save(folder / "long_raw.fif")
    return [mne.io.read_raw_fif(folder / "long_raw.fif", preload=held) for held in (True, False)]


@pytest.fixture
def recordings(tmp_path):
    """Return a chain of channels with offsets, mains interference and a bad span."""
    data = lfilter([1], [1, -0.6], np.random.default_rng(0).standard_normal((4, N_TIMES)))
    data[1:, 1:] += 0.4 * data[:-1, :-1]
    data += 3 * np.sin(2 * np.pi * 50.1 * np.arange(N_TIMES) / 200 + np.arange(4)[:, None]) + 7
    raw = as_raw(data, 200.0).set_annotations(mne.Annotations(9.0, 1.5, "BAD_blink"))
    return saved(raw, tmp_path)


def stored(array):
    return OnDisk(lambda first, last: array[:, first:last].copy(), *array.shape)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.slices(5), st.slices(30), st.slices(12))
def test_parts_of_a_stretch_are_those_of_its_array(rows, times, within):
    array = np.arange(150.0).reshape(5, 30) ** 2
    found, expected = stored(array)[rows, times][:, within], array[rows, times][:, within]
    assert found.shape == expected.shape
    assert_same(np.asarray(found), expected)
    assert_same(np.asarray(steps(found)), np.diff(expected))


def test_pieces_overlap_as_asked_and_the_file_cannot_be_written_to(monkeypatch):
    monkeypatch.setattr(_on_disk, "ELEMENTS_PER_PIECE", 20)
    stretch = stored(array := np.arange(70.0).reshape(2, 35))
    assert_same(np.hstack([piece[:, 3:] for piece in pieces([stretch], 3)]), array[:, 3:])
    with pytest.raises(TypeError):
        stretch -= 1


def test_every_estimator_gives_the_values_of_the_preloaded(estimator, recordings, longest_read):
    held, read = (clone(estimator).fit(raw).connectivity_ for raw in recordings)
    assert_same(read.get_data(), held.get_data())
    if held.pvalues is not None:
        assert_same(read.pvalues, held.pvalues, 1e-6)
    assert longest_read() > 0


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"order": "loo", "max_order": 12, "conditional": False},
        {"order": 2, "groups": {"a": ["C0", "C1"], "b": ["C2", "C3"]}, "n_components": 1},
        {"order": 2, "window": 5.0, "tmin": 20.0},
    ],
)
@pytest.mark.filterwarnings("ignore:The order search ended")
def test_mgc_never_holds_the_recording(options, recordings, longest_read):
    held, read = (MGC(**options).fit(raw) for raw in recordings)
    assert_same(dense(read), dense(held))
    assert_same(read.connectivity_.pvalues, held.connectivity_.pvalues, 1e-6)
    assert 0 < longest_read() < N_TIMES / 2


def test_nlgc_never_holds_the_recording(head, raw, tmp_path, longest_read, monkeypatch):
    monkeypatch.setattr(_on_disk, "ELEMENTS_PER_PIECE", 200_000)
    estimator = NLGC(head.forward, head.noise_cov, head.labels, fdr=0.01)
    longer = mne.io.RawArray(np.tile(raw.get_data(), 24_000 // raw.n_times + 1), raw.info)
    held, read = (
        clone(estimator).fit(recording).connectivity_ for recording in saved(longer, tmp_path)
    )
    assert held.significant().any()
    assert_same(read.get_data(), held.get_data(), 1e-5)
    assert 0 < longest_read() < longer.n_times / 2


def test_delays_are_undone_piece_by_piece_as_they_are_whole():
    samples = lfilter([1, 2, 1], [1, -0.6], np.random.default_rng(0).standard_normal((3, 3000)))
    delays = Delays.none(3)
    delays.weights[0] = [-0.003, 0, 0.002]
    part = delays.undone(stored(samples), 160.0)[:, 1000:1400]
    assert_same(np.asarray(part), delays.undone(samples, 160.0)[:, 1000:1400], 1e-3)


def test_resampling_and_checks_take_a_recording_on_disk(recordings, longest_read):
    def analyses(raw):
        halves = raw.copy().crop(0, 30), raw.copy().crop(30)
        return [
            permutation_test(MGC(2), raw, n_permutations=99, random_state=0).pvalues,
            bootstrap(MGC(2), raw, n_resamples=20, random_state=0).get_data(),
            contrast(MGC(2), *halves, n_permutations=99, random_state=0).pvalues,
            check_model(MGC(2, picks=[0, 1]), raw).passed,
        ]

    for held, read in zip(*map(analyses, recordings), strict=True):
        assert_same(read, held)


def test_a_fit_outlives_changes_to_the_recording_and_its_file(recordings, longest_read, tmp_path):
    groups = {"a": ["C0", "C1"], "b": ["C2", "C3"]}
    held, read = (CGC(2, groups=groups).fit(raw) for raw in recordings)
    recordings[1].crop(0, 1).pick("C0")
    pickled = pickle.dumps(read)
    (tmp_path / "long_raw.fif").unlink()
    assert_same(
        *(fitted.get_time_courses("a", "b") for fitted in (pickle.loads(pickled), held)), 1e-4
    )


@pytest.fixture
def epochs_read(monkeypatch, longest_read):
    """Return the most epochs that were read at once."""
    counts, get_data = [0], mne.BaseEpochs.get_data

    def counted(epochs, *args, **options):
        data = get_data(epochs, *args, **options)
        counts.append(len(data) * (not epochs.preload))
        return data

    monkeypatch.setattr(mne.BaseEpochs, "get_data", counted)
    return lambda: max(counts)


def cut(recordings):
    """Return epochs with a baseline and a bad one, preloaded and not."""
    events = mne.make_fixed_length_events(recordings[0], start=1, stop=40, duration=3.0)
    return [mne.Epochs(raw, events, tmax=2.5, preload=raw.preload) for raw in recordings]


def test_epochs_are_read_one_at_a_time(estimator, recordings, epochs_read):
    held, read = (clone(estimator).fit(epochs).connectivity_ for epochs in cut(recordings))
    assert_same(read.get_data(), held.get_data())
    if held.pvalues is not None:
        assert_same(read.pvalues, held.pvalues, 1e-6)
    assert epochs_read() == 1 or read.times is not None


@pytest.mark.parametrize("options", [{"remove_evoked": True, "tmin": 0.5}, {"average": False}])
def test_epochs_in_their_own_file_are_too(options, recordings, epochs_read, tmp_path):
    cut(recordings)[0].save(tmp_path / "a-epo.fif")
    held, read = (
        MGC(2, **options).fit(mne.read_epochs(tmp_path / "a-epo.fif", preload=preload))
        for preload in (True, False)
    )
    assert_same(dense(read), dense(held))
    assert epochs_read() == 1
