"""What users bring to NLGC."""

import mne
import numpy as np
import pytest
from sklearn.base import clone
from support import LINKS, as_raw, found_links, small_recording

from mne_granger import NLGC

TRUE = {link[:2] for link in LINKS}


@pytest.fixture(scope="module")
def quick(head):
    return NLGC(head.forward, head.noise_cov, head.labels, fdr=0.01, picks="meg")


@pytest.fixture(scope="module")
def expected(quick, raw):
    return pvalues(quick, raw)


def fitted(estimator, inst, **changes):
    return clone(estimator).set_params(**changes).fit(inst)


def pvalues(estimator, inst, **changes):
    return fitted(estimator, inst, **changes).connectivity_.pvalues


def test_units_offsets_and_channel_order_do_not_matter(quick, raw, head, expected):
    before, cov = raw.get_data(), head.noise_cov.copy()
    cov["data"] = cov.data * 1e12
    other = mne.io.RawArray((before + 1e-11) * 1e6, raw.info).reorder_channels(raw.ch_names[::-1])
    other.rename_channels(lambda name: name.replace(" ", ""))
    np.testing.assert_allclose(pvalues(quick, other, noise_cov=cov), expected, atol=1e-8)
    np.testing.assert_array_equal(raw.get_data(), before)


def test_storage_orientation_and_a_full_covariance_do_not_matter(
    quick, raw, head, expected, tmp_path
):
    raw.save(tmp_path / "data_raw.fif", fmt="double")
    cov = mne.Covariance(np.diag(head.noise_cov.data), head.noise_cov.ch_names, [], [], 1000)
    fixed = mne.convert_forward_solution(head.forward, force_fixed=True)
    found = pvalues(quick, mne.io.read_raw(tmp_path / "data_raw.fif"), forward=fixed, noise_cov=cov)
    np.testing.assert_allclose(found, expected, atol=1e-3)  # MNE rounds a fixed forward to float32


def test_only_common_good_channels_are_used(quick, raw, head, capsys):
    names, marked = raw.ch_names, raw.copy()
    marked.info["bads"] = names[:1]
    marked[0] = np.nan
    head_parts = {"forward": head.forward.copy().pick_channels(names[:1] + names[2:])}
    head_parts["noise_cov"] = head.noise_cov.copy().pick_channels(names[:2] + names[3:])
    found = fitted(quick, marked, verbose=True, **head_parts)
    assert found.ch_names_ == names[3:34] and "31 good channels" in capsys.readouterr().out
    np.testing.assert_allclose(
        found.connectivity_.pvalues, pvalues(quick, raw, picks=names[3:34]), atol=1e-8
    )


def test_no_lag_spans_a_bad_stretch_or_a_join(quick, raw):
    pieces = [raw.copy().crop(0, 17, include_tmax=False), raw.copy().crop(23)]
    epochs = mne.EpochsArray([piece.get_data() for piece in pieces], raw.info, proj=False)
    spoiled = raw.copy().set_annotations(mne.Annotations(17, 6, "BAD_jump"))
    spoiled[:, 860:1100] = 1.0
    for inst in (spoiled, mne.concatenate_raws(pieces)):
        np.testing.assert_allclose(pvalues(quick, inst), pvalues(quick, epochs), atol=1e-8)


def test_tmin_and_tmax_crop(quick, raw):
    np.testing.assert_allclose(
        pvalues(quick, raw, tmin=5, tmax=35), pvalues(quick, raw.copy().crop(5, 35))
    )


@pytest.mark.parametrize("cleaning", ["projector", "applied", "unrecorded", "referenced"])
def test_lost_rank_is_respected(quick, cleaning):
    raw = small_recording(seed=2, sources="vertex")
    cleaned, picks = raw.copy(), "meg"
    pattern = np.random.default_rng(0).standard_normal((34, 1))
    if cleaning == "referenced":
        cleaned, picks = cleaned.del_proj().set_eeg_reference(), "eeg"
    elif cleaning == "unrecorded":  # as ICA and Maxwell filtering leave data
        meg = cleaned.get_data("meg")
        cleaned[:34] = meg - pattern @ np.linalg.lstsq(pattern, meg)[0]
    else:
        cleaned[:34] = cleaned.get_data("meg") + 1e-11 * pattern * np.sin(raw.times)
        data = {
            "col_names": raw.ch_names[:34],
            "row_names": None,
            "data": pattern.T / np.linalg.norm(pattern),
            "nrow": 1,
            "ncol": 34,
        }
        cleaned.add_proj(mne.Projection(data=data))
        cleaned = cleaned.apply_proj() if cleaning == "applied" else cleaned
    assert found_links(fitted(quick, cleaned, picks=picks).connectivity_) == TRUE
    found = fitted(quick, cleaned, picks=picks, model="adaptive")
    assert found_links(found.connectivity_) == TRUE and found.goodness_of_fit_["misfit"] < 1.1


def test_odd_labels_are_dropped_or_keep_the_modes_they_have(quick, raw, head):
    lone = head.forward["src"][1]["vertno"]
    lone = mne.Label(lone[np.isin(lone, head.labels[5].vertices)][:1], hemi="rh", name="lone")
    labels = [*head.labels[:4], head.labels[4] + head.labels[7], lone, head.labels[6]]
    with pytest.warns(RuntimeWarning, match="dropped: 'speck'"):
        found = fitted(quick, raw, labels=[*labels, mne.Label([10_000], hemi="lh", name="speck")])
    assert found.source_labels_.count("lone") == 1
    assert fitted(quick, raw, labels=labels, model="adaptive").connectivity_.dof[5, 0] == 6
    assert found_links(found.connectivity_) >= TRUE
    with pytest.warns(RuntimeWarning, match="overlap.*lone"):
        fitted(quick, raw, labels=[*head.labels, lone])


def test_a_coarse_source_space_gives_patches(quick, raw, head):
    coarse = mne.setup_source_space(
        "fsaverage5", "oct1", add_dist=False, subjects_dir=head.subjects_dir
    )
    result = fitted(quick, raw, forward=head.whole, labels=coarse).connectivity_
    assert result.names[:2] == ["patch00-lh", "patch01-lh"] and len(result.to_link_table())
    assert sum(len(place.lh) for place in result.places) == 10_242


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda raw: raw.resample(250), "Resample to about"),
        (lambda raw: raw.apply_function(lambda x: x.cumsum()), "unit root"),
    ],
)
@pytest.mark.filterwarnings("ignore:NLGC had not converged")
def test_doubtful_data_get_advice(quick, raw, change, message):
    with pytest.warns(RuntimeWarning, match=message):
        assert np.isfinite(pvalues(quick, change(raw.copy()), max_iter=2, model="adaptive")).all()


def test_bad_input_is_explained(quick, raw, head, monkeypatch):
    def spoiled(value):
        data = raw.get_data() * np.ones(1, np.result_type(value))
        data[3] = value
        return mne.io.RawArray(data, raw.info)

    stranger, name = head.labels[0].copy(), raw.ch_names[3]
    stranger.subject = "sample"
    for inst, changes, message in [
        (spoiled(np.nan), {}, f"NaN.*{name}"),
        (spoiled(1.0), {}, f"{name}' is flat"),
        (spoiled(1j), {}, f"{name}.*complex"),
        (raw.get_data(), {}, "Raw, Epochs or Evoked"),
        (as_raw(raw.get_data()), {"picks": None}, "share 2 good|same sensors|average reference"),
        (raw.copy().del_proj(), {"picks": None}, "set_eeg_reference"),
        (raw.copy().crop(0, 0.4), {}, "21 samples"),
        (mne.make_fixed_length_epochs(raw, 0.06), {}, "3 samples"),
        (raw, {"labels": [stranger, *head.labels[1:]]}, "'sample'.*'fsaverage5'"),
        (raw, {"test_labels": ["precentrl"]}, "nearest names are 'precentral-"),
        (raw, {"order": 0}, "order"),
        (raw, {"fdr": 2}, "fdr"),
        (raw, {"forward": "head-fwd.fif"}, "read_forward_solution"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            fitted(quick, inst, **changes)
    monkeypatch.setenv("MNE_GRANGER_MEMORY", "1e-4")
    with pytest.raises(ValueError, match="GB of memory"):
        fitted(quick, raw)
