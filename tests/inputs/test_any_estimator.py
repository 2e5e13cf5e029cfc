"""What users bring to the estimators that work on channels, groups and labels."""

import pickle
import warnings

import mne
import numpy as np
import pytest
from sklearn.base import clone
from support import WITH_VAR, as_raw, assert_same, dense, values

from mne_granger import MGC
from mne_granger.simulation import make_network

GROUPS = {"a": ["C0", "C1"], "b": ["C2"], "c": ["C3", "C4"]}
DATA = make_network([(0, 2), (2, 3)], range(5), random_state=0).simulate(1200, random_state=0)
DATA.flags.writeable = False


@pytest.fixture(params=WITH_VAR)
def with_var(request):
    return clone(WITH_VAR[request.param])


def test_units_and_offsets_do_not_matter(estimator):
    scaled = (DATA + 300) * np.array([1e-13, 1e-6, 1, 1e6, 1e-6])[:, None]
    mixed = as_raw(scaled, kinds=["mag", "eeg", "eeg", "eeg", "eeg"])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert_same(
            values(estimator, mixed, groups=GROUPS), values(estimator, as_raw(DATA), groups=GROUPS)
        )
    np.testing.assert_array_equal(mixed.get_data(), scaled)


def test_storage_does_not_matter(estimator, tmp_path):
    whole = np.round(DATA * 100)
    expected = values(estimator, whole)
    np.save(tmp_path / "data.npy", whole)
    as_raw(whole).save(tmp_path / "data_raw.fif")
    stored = [
        np.load(tmp_path / "data.npy", mmap_mode="r"),
        mne.io.read_raw(tmp_path / "data_raw.fif"),
    ]
    for data in [
        whole.astype(np.float32),
        whole.astype(np.int16),
        np.asfortranarray(whole),
        *stored,
    ]:
        assert_same(values(estimator, data), expected)
    assert_same(values(estimator, mne.EvokedArray(whole, as_raw(whole).info)), expected)
    np.testing.assert_array_equal(whole, np.round(DATA * 100))


def test_channel_order_and_picks_keep_names_and_values(estimator):
    order = [3, 0, 4, 2, 1]
    shuffled = estimator.fit(as_raw(DATA).reorder_channels([f"C{k}" for k in order])).connectivity_
    assert shuffled.names == [f"C{k}" for k in order]
    assert_same(shuffled.get_data("dense"), values(estimator, DATA)[np.ix_(order, order)])
    for data in (DATA, as_raw(DATA)):
        assert_same(values(estimator, data, picks=[0, 2, 4]), values(estimator, DATA[::2]))


def test_bad_and_auxiliary_channels_need_to_be_named(estimator):
    extra = np.random.default_rng(0).standard_normal((4, 1200))
    raw = as_raw(np.vstack([DATA, extra]), kinds=["eeg"] * 5 + ["stim", "eog", "ecg", "ref_meg"])
    raw.info["bads"] = ["C1"]
    assert estimator.fit(raw).connectivity_.names == ["C0", "C2", "C3", "C4"]
    assert estimator.set_params(picks=["C1", "C6", "C8"]).fit(raw).connectivity_.names == [
        "C1",
        "C6",
        "C8",
    ]


def test_no_lag_spans_a_bad_stretch_a_join_or_an_edge(estimator):
    pieces = np.array([DATA[:, :500], DATA[:, 700:]])
    spoiled = DATA.copy()
    spoiled[:, 500:700] = np.nan
    annotated = mne.io.RawArray(spoiled, as_raw(DATA).info, first_samp=321)
    annotated.set_annotations(mne.Annotations(5, 2, "BAD_motion"))
    joined = mne.concatenate_raws([as_raw(piece) for piece in pieces[::-1]])
    for data in (annotated, joined, as_raw(pieces)):
        assert_same(values(estimator, data), values(estimator, pieces))


@pytest.mark.filterwarnings("ignore:1 event is outside")
def test_lazy_epochs_are_not_changed(estimator):
    epochs = mne.Epochs(
        as_raw(DATA), [[k, 0, 1] for k in range(0, 1300, 200)], tmin=0, tmax=1.99, baseline=None
    )
    assert_same(
        values(estimator, epochs), values(estimator, DATA.reshape(5, 6, 200).swapaxes(0, 1))
    )
    assert len(epochs.events) == 7 and not epochs.preload


def test_tmin_and_tmax_crop(estimator):
    assert_same(
        values(estimator, as_raw(DATA), tmin=2, tmax=9.99), values(estimator, DATA[:, 200:1000])
    )


def test_scikit_learns_contract(estimator):
    assert estimator.fit(as_raw(DATA)) is estimator and not hasattr(
        clone(estimator), "connectivity_"
    )
    assert_same(dense(pickle.loads(pickle.dumps(estimator))), dense(estimator), 0)
    assert_same(values(estimator, DATA, n_jobs=2), dense(estimator), 1e-12)


def test_a_rank_deficient_group_is_reduced(estimator):
    raw = as_raw(np.vstack([DATA, DATA[0] - 2 * DATA[1]]))
    with pytest.warns(RuntimeWarning, match="group 'a' have rank 2"):
        found = values(estimator, raw, groups=GROUPS | {"a": ["C0", "C1", "C5"]})
    assert_same(
        found,
        values(estimator, raw, groups=GROUPS),
        0.02 if "bandwidth" in vars(estimator) else 1e-7,
    )


def test_an_average_reference_allows_only_a_pairwise_analysis(estimator):
    raw = as_raw(DATA).set_eeg_reference()
    with pytest.raises(ValueError, match=r"rank 4.*Drop 1.*conditional=False"):
        estimator.fit(raw)
    if "conditional" in estimator.get_params():
        assert np.isfinite(values(estimator, raw, conditional=False)).all()


def test_narrow_filtering_gets_advice(estimator):
    for data in (raw := as_raw(DATA).filter(8, 12), raw.get_data()):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            assert np.isfinite(values(estimator, data)).all()
        assert any("Resample" in str(warning.message) for warning in caught)


def test_a_unit_root_gets_advice(with_var):
    with pytest.warns(RuntimeWarning, match="Detrend or difference"):
        assert np.isfinite(values(with_var, DATA.cumsum(axis=1))).all()


def test_an_order_search_says_when_it_is_cut_short(with_var):
    with pytest.warns(RuntimeWarning, match="ended at its maximum, 1"):
        assert with_var.set_params(order="bic", max_order=1).fit(as_raw(DATA)).order_ == 1
    with pytest.warns(RuntimeWarning, match="capped at"):
        with_var.set_params(max_order=500).fit(as_raw(DATA[:, :150]))
    assert (
        with_var.set_params(max_order=5)
        .fit(as_raw(np.random.default_rng(0).random((3, 500))))
        .order_
        == 1
    )


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (np.where(np.arange(1200) == 7, np.nan, DATA[1]), "NaN.*'C1'"),
        (np.where(np.arange(1200) == 7, np.inf, DATA[1]), "infinite.*'C1'"),
        (np.full(1200, 3.0), "'C1' is flat"),
        (DATA[1] * 1j, "'C1'.* complex"),
        (np.sin(0.37 * np.arange(1200)), "residual variance is zero: 'C1'"),
        (2 * DATA[0], "'C0' and 'C1' are linear combinations"),
    ],
)
def test_a_bad_channel_is_named(estimator, row, message):
    with pytest.raises((ValueError, TypeError), match=message):
        estimator.fit(as_raw(np.vstack([DATA[0], row, DATA[2:]])))


def test_a_delayed_copy_is_named(with_var):
    with pytest.raises(ValueError, match="residual variance is zero: 'C0' and 'C5'"):
        with_var.fit(as_raw(np.vstack([DATA, np.roll(DATA[0], 1)])))


def test_too_little_data_gives_the_numbers(with_var):
    for data, message in [
        (DATA[:, :14], "12 usable samples.*10 parameters"),
        (DATA.reshape(5, 600, 2).swapaxes(0, 1), "2 samples.*order, 2"),
        (DATA.T, r"1200 signals of 5 samples.*\(n_signals, n_times\)"),
    ]:
        with pytest.raises(ValueError, match=message):
            values(with_var, data)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"picks": ["c3", "C0"]}, "no channel 'c3'.*nearest names are 'C3'"),
        ({"groups": {"a": ["C0"], "b": ["C33"]}}, "nearest names are 'C3'"),
        ({"groups": {"a": ["C0"], "b": ["C0", "C1"]}}, "twice"),
        ({"indices": ([0], [9])}, "no node number 9"),
        ({"picks": ["C0"]}, "at least 2 nodes"),
        ({"tmin": 50}, "tmin=50"),
        ({"window": 100}, "longer than"),
        ({"average": False}, "needs epochs"),
        ({"n_components": 1.5}, "n_components"),
    ],
)
def test_a_bad_argument_is_named(estimator, changes, message):
    with pytest.raises(ValueError, match=message):
        values(estimator, as_raw(DATA), **changes)


def test_seconds_need_a_sampling_rate(estimator):
    for changes in ({"window": 3}, {"tmin": 1}):
        with pytest.raises(ValueError, match="sfreq"):
            clone(estimator).set_params(**changes).fit(DATA)


def test_a_problem_past_the_limit_says_what_it_needs(estimator, monkeypatch):
    monkeypatch.setenv("MNE_GRANGER_MEMORY", "1e-6")
    with pytest.raises(ValueError, match="GB of memory.*MNE_GRANGER_MEMORY"):
        values(estimator, DATA)
    monkeypatch.setenv("MNE_GRANGER_MEMORY", "plenty")
    with pytest.raises(ValueError, match="positive number of gigabytes"):
        values(estimator, DATA)


def test_the_limit_follows_a_cap_on_the_process(monkeypatch):
    resource = pytest.importorskip("resource")
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (4_000_000, -1))
    with pytest.raises(ValueError, match="GB of memory"):
        MGC(60).fit(DATA)
    assert MGC().fit(DATA).order_ < 20


def test_a_window_without_data_is_blank_and_the_others_stand(estimator):
    raw = as_raw(DATA).set_annotations(mne.Annotations(4, 4, "bad"))
    with pytest.warns(RuntimeWarning, match="NaN in 'the window at 5.995 s'"):
        found = values(estimator, raw, window=4, step=4)
    assert np.isnan(found[0, 1, ..., 1]).all()
    assert_same(
        found[..., 2],
        values(estimator, DATA[:, 800:]),
        0.02 if "bandwidth" in vars(estimator) else 1e-7,
    )
