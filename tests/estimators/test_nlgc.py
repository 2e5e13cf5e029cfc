"""NLGC on focal sources, which take the same route as real data."""

import pickle

import mne
import numpy as np
import pytest
from sklearn.base import clone
from support import LINKS, SHARED, dense, found_links, refit, small_recording

from mne_granger import NLGC
from mne_granger.methods.nlgc.head._reduction import reduce_sensors
from mne_granger.simulation import make_network, simulate_raw

TRUE = {link[:2] for link in LINKS}


def test_known_network_is_found_with_its_signs(nlgc):
    result = nlgc.connectivity_
    assert found_links(result) == TRUE and nlgc.converged_
    assert result.settings["evidence"] == "lagged coupling"
    for source, target, weight in LINKS:
        pair = result.names.index(source), result.names.index(target)
        assert (
            dense(nlgc)[pair] == pytest.approx(0.99 * np.sign(weight))
            and result.granger[pair] > 0.05
        )
    assert np.count_nonzero(dense(nlgc)) == 2
    assert (
        nlgc.coef_.shape == (3, *[len(nlgc.source_labels_)] * 2)
        and (nlgc.innovation_var_ > 0).all()
    )


def test_zero_lag_correlation_is_no_link(nlgc, head):
    raw = small_recording([], 0, [label.name for label in head.labels[:4]], 0.6, sources="vertex")
    assert not found_links(refit(nlgc, raw).connectivity_)


def test_filtered_data_and_an_empty_room(nlgc, head):
    network = make_network(LINKS, band=(2, 7), sfreq=50, random_state=0)
    raw = simulate_raw(head.info, head.forward, head.labels, network, duration=100, random_state=0)
    room = small_recording(seed=5, snr_db=-100, duration=100)
    fitted = refit(nlgc, raw.filter(0.5, 10), noise_cov=room)
    assert found_links(fitted.connectivity_) == TRUE
    assert fitted.goodness_of_fit_["misfit"] == pytest.approx(1, abs=0.1)


def test_chosen_labels_keep_the_whole_model(nlgc, raw):
    result = refit(nlgc, raw, test_labels=["superiortemporal", "inferiorparietal-lh"]).connectivity_
    assert result.names == ["inferiorparietal-lh", "superiortemporal-lh", "superiortemporal-rh"]
    rows = [nlgc.connectivity_.names.index(name) for name in result.names]
    np.testing.assert_allclose(result.pvalues, nlgc.connectivity_.pvalues[np.ix_(rows, rows)])


def test_bic_finds_the_order(nlgc, raw):
    longest = np.flatnonzero(make_network(LINKS, random_state=0).coef.any(axis=(1, 2))).max() + 1
    assert refit(nlgc, raw, order="bic", max_order=4).order_ == longest


def test_visibility_falls_as_the_sources_fade(nlgc):
    bright, faint = (
        refit(nlgc, small_recording(snr_db=snr)).connectivity_.visibility for snr in (10, -25)
    )
    linked = nlgc.connectivity_.significant()
    assert (bright[linked] > 0.7).all() and (faint[linked] < 0.3).all()


def test_interference_from_outside_the_head_is_taken_out():
    rng = np.random.default_rng(0)
    gain = rng.standard_normal((80, 20))
    outside, brain = 10 * rng.standard_normal((80, 1)), gain[:, :1]
    clean = np.eye(80) + 9 * gain @ gain.T
    basis = reduce_sensors([gain], clean + outside @ outside.T, 1e4).basis
    plain = reduce_sensors([gain], clean, 1e4).basis
    np.testing.assert_allclose(plain @ plain.T, np.eye(len(plain)), atol=1e-9)
    assert np.linalg.norm(basis @ outside) < 0.01 * np.linalg.norm(plain @ outside)
    np.testing.assert_allclose(basis @ brain, plain @ brain, atol=1e-8)


def test_score_prefers_the_process_that_was_fitted(nlgc, raw):
    fitted, held_out = refit(nlgc, raw.copy().crop(0, 25)), raw.copy().crop(25)
    backwards = mne.io.RawArray(held_out.get_data()[:, ::-1], held_out.info)
    assert fitted.score(held_out) > fitted.score(backwards) + 0.1


@pytest.mark.parametrize("mixed", [False, True])
def test_deep_structures_can_be_nodes(head, mixed):
    src = mne.setup_volume_source_space(pos=18.0, sphere=(0, -0.02, 0.01, 0.06), sphere_units="m")
    x, y, _ = src[0]["rr"][src[0]["vertno"]].T
    labels = {f"part{k}": src[0]["vertno"][(x > 0) + 2 * (y > -0.02) == k] for k in range(4)}
    links = [("part0", "part3", 0.5)]
    if mixed:
        src = mne.setup_volume_source_space(
            pos=10.0, sphere=(0.02, -0.02, 0, 0.012), sphere_units="m"
        )
        src[0].update(seg_name="Right-Thalamus", subject_his_id="fsaverage5", type="vol")
        src, labels = head.src + src, head.labels
        links = [("Right-Thalamus", "precentral-lh", 0.5)]
    forward = mne.make_forward_solution(head.info, "fsaverage", src, head.sphere)
    network = make_network(links, random_state=0)
    raw = simulate_raw(head.info, forward, labels, network, background=0, snr_db=20, random_state=2)
    fitted = NLGC(forward, head.noise_cov, labels, n_modes=3, fdr=0.01).fit(raw)
    assert found_links(fitted.connectivity_) == {links[0][:2]}
    assert fitted.connectivity_.to_link_table()["direction"].tolist() == ["one way"]
    # The estimate's field must reproduce what the sensors saw, since there is little noise.
    estimate = fitted.get_source_estimate(raw.crop(0, 2).copy())
    field = forward["sol"]["data"] @ estimate.data.reshape(3 * forward["nsource"], 101)
    meg = mne.pick_types(raw.info, meg=True)
    assert np.linalg.norm(field[meg] - raw.get_data(meg)) < 0.4 * np.linalg.norm(raw.get_data(meg))


def test_scikit_learns_contract_and_threads(nlgc, raw):
    restored = pickle.loads(pickle.dumps(nlgc))
    np.testing.assert_array_equal(restored.transform(raw), nlgc.transform(raw))
    assert not hasattr(clone(nlgc), "coef_")
    np.testing.assert_allclose(
        refit(nlgc, raw, n_jobs=2).connectivity_.deviance, nlgc.connectivity_.deviance
    )


@pytest.mark.shared
def test_real_evoked_data_complete_with_a_warning():
    evoked = mne.read_evokeds(SHARED / "meg" / "vectorview-ave.fif.gz", 0, verbose="error")
    forward = mne.read_forward_solution(SHARED / "head" / "vectorview-fwd.fif")
    cov = mne.read_cov(SHARED / "meg" / "vectorview_baseline-cov.fif.gz")
    atlas = mne.read_labels_from_annot("fsaverage5", subjects_dir=SHARED / "head" / "subjects")
    with pytest.warns(RuntimeWarning, match="short"):
        fitted = NLGC(forward, cov, atlas[::6], max_iter=3).fit(evoked)
    assert np.isfinite(fitted.connectivity_.deviance).all()


@pytest.mark.parametrize("model", ["auto", "adaptive", "published"])
@pytest.mark.filterwarnings("ignore:The model does not fit", "ignore:NLGC had not converged")
def test_any_model_warns_of_an_evoked_response_even_if_an_epoch_holds_a_bad_span(nlgc, raw, model):
    wave = np.exp(-0.5 * ((np.arange(len(raw.times)) % 100 - 20) / 1.5) ** 2)
    evoked = mne.io.RawArray(raw.get_data() + 10 * raw.get_data()[:, :1] * wave, raw.info)
    evoked.set_annotations(mne.Annotations(11.5, 0.2, "BAD_blink"))
    epochs = mne.make_fixed_length_epochs(evoked, 2, preload=True, reject_by_annotation=False)
    with pytest.warns(RuntimeWarning, match="evoked response"):
        refit(nlgc, epochs, model=model, n_modes=1, max_iter=4)
