import pickle
from dataclasses import replace

import mne
import numpy as np
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from support import LINKS, SHARED, dense, found_links, small_recording

from mne_granger import NLGC
from mne_granger.methods.nlgc.likelihood._scoring import Fit
from mne_granger.methods.nlgc.sensors._reduction import reduce_sensors
from mne_granger.methods.nlgc.solvers._confirmation import confirmed
from mne_granger.methods.nlgc.solvers._inference import Inference
from mne_granger.methods.nlgc.solvers._links import Evidence, LinkTests
from mne_granger.simulation import make_network, simulate_raw

TRUE = {link[:2] for link in LINKS}
MODELS = {"scoring": "adaptive", "em": "auto"}  # those that test every pair by the likelihood


def refit(nlgc, inst, **changes):
    return clone(nlgc).set_params(**changes).fit(inst)


def test_known_network_is_found_with_its_signs(nlgc):
    result = nlgc.connectivity_
    assert found_links(result) == TRUE and nlgc.converged_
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


def test_pvalues_and_j_follow_the_posters_formulas(nlgc):
    result, between = nlgc.connectivity_, ~np.eye(8, dtype=bool)
    deviance = result.deviance[between]
    np.testing.assert_allclose(result.pvalues[between], stats.chi2.sf(deviance, 12))
    power = stats.ncx2.sf(stats.chi2.isf(0.01, 12), 12, np.maximum(deviance - 12, 1e-9))
    np.testing.assert_allclose(result.youden_j[between], power - 0.01, atol=1e-7)


@pytest.mark.parametrize("solver", ["scoring", "em"])
def test_deviances_are_chi_squared_under_the_null(nlgc, head, solver):
    deviances, names = [], [label.name for label in head.labels]
    for seed in range(3):
        raw = small_recording([], seed, names, background=0.0, snr_db=5)
        deviances.append(
            refit(nlgc, raw, solver=solver, model=MODELS[solver], n_modes=1).connectivity_.deviance
        )
    deviances = np.array(deviances)[:, ~np.eye(8, dtype=bool)].ravel()
    assert stats.kstest(deviances, stats.chi2(3).cdf).pvalue > 0.005


def test_em_agrees_with_the_default_solver(nlgc):
    raw = small_recording(background=0.0, snr_db=0)
    em, default = refit(nlgc, raw, solver="em"), refit(nlgc, raw, model="published")
    assert found_links(em.connectivity_) == TRUE
    linked = em.connectivity_.significant()
    np.testing.assert_allclose(
        *(fitted.connectivity_.deviance[linked] for fitted in (em, default)), rtol=0.45
    )
    assert (np.diff(em.history_) >= 0).all()
    assert em.penalty_ == em.cv_scores_[em.cv_scores_[:, 1].argmax(), 0]


@pytest.mark.parametrize("solver", ["scoring", "em"])
def test_segments_pool_their_deviances(nlgc, solver):
    raw = small_recording(background=0.0, snr_db=0)
    whole, parts = (refit(nlgc, raw, solver=solver, n_segments=n).connectivity_ for n in (1, 2))
    linked = whole.significant()
    assert found_links(parts) == TRUE
    np.testing.assert_allclose(parts.deviance[linked], whole.deviance[linked] / 2, rtol=0.35)
    np.testing.assert_allclose(parts.pvalues[0, 1], stats.chi2.sf(2 * parts.deviance[0, 1], 24))


@pytest.mark.parametrize("sources", ["vertex", "extended"])
def test_focal_sources_in_a_coloured_background_give_the_true_links(nlgc, sources):
    raw = small_recording(seed=1, sources=sources, background=0.5)
    assert found_links(refit(nlgc, raw, model="adaptive").connectivity_) == TRUE
    # The first link of this network has next to no imaginary part. It must not bend the other.
    assert {LINKS[1][:2]} <= found_links(refit(nlgc, raw).connectivity_) <= TRUE


@pytest.mark.filterwarnings("ignore:NLGC had not converged")
def test_published_model_warns_of_its_misfit_under_a_background(nlgc):
    raw = small_recording(seed=1, sources="vertex", background=0.5, snr_db=15)
    with pytest.warns(RuntimeWarning, match="does not fit"):
        published = refit(nlgc, raw, model="published", max_iter=3)
    assert (
        published.goodness_of_fit_["misfit"] > 1.25 > 1.06 > nlgc.goodness_of_fit_["misfit"] > 0.94
    )


def test_the_likelihoods_links_need_an_imaginary_part(nlgc, raw, monkeypatch):
    assert nlgc.connectivity_.settings["evidence"] == "likelihood"
    table = nlgc.connectivity_.to_link_table()
    assert set(zip(table["source"], table["target"], strict=True)) == TRUE
    assert (table["direction_probability"] > 0.99).all()

    def without_lag(inference, significant):
        fit = inference.solution.fit
        fit = Fit(fit.model, replace(fit.data, spectrum=fit.data.spectrum.real + 0j), fit.prior)
        solution = replace(inference.solution, fit=fit)
        found = confirmed(replace(inference, solution=solution), significant)
        return replace(inference, pvalues=found.pvalues)

    monkeypatch.setattr("mne_granger.methods.nlgc._fit.confirmed", without_lag)
    assert not found_links(refit(nlgc, raw).connectivity_)
    assert found_links(refit(nlgc, raw, model="lagged").connectivity_) == TRUE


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


def test_short_epochs_are_one_process(nlgc, raw):
    epochs = mne.make_fixed_length_epochs(raw, 1.0, preload=True)
    fitted = refit(nlgc, epochs[np.random.default_rng(0).permutation(len(epochs))])
    assert found_links(fitted.connectivity_) == TRUE
    assert 0.7 < np.median(fitted.connectivity_.deviance[~np.eye(8, dtype=bool)]) / 11.34 < 1.2


def test_chosen_labels_keep_the_whole_model(nlgc, raw):
    result = refit(nlgc, raw, test_labels=["superiortemporal", "inferiorparietal-lh"]).connectivity_
    assert result.names == ["inferiorparietal-lh", "superiortemporal-lh", "superiortemporal-rh"]
    rows = [nlgc.connectivity_.names.index(name) for name in result.names]
    np.testing.assert_allclose(result.pvalues, nlgc.connectivity_.pvalues[np.ix_(rows, rows)])


def test_bic_finds_the_order(nlgc, raw):
    longest = np.flatnonzero(make_network(LINKS, random_state=0).coef.any(axis=(1, 2))).max() + 1
    assert refit(nlgc, raw, order="bic", max_order=4).order_ == longest


def test_an_order_search_is_capped_by_short_epochs(nlgc, raw):
    epochs = mne.make_fixed_length_epochs(raw, 0.16)
    with pytest.warns(RuntimeWarning, match="capped at 3"), pytest.warns(match="short"):
        fitted = refit(nlgc, epochs, order="bic", max_order=50, model="adaptive")
    assert len(fitted.order_scores_["bic"]) == 3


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


def test_smoothed_activity_follows_the_true_sources(nlgc, head, raw):
    network = make_network(LINKS, random_state=0)
    true = network.simulate(len(raw.times), random_state=0)
    courses = nlgc.transform(raw)
    for name, true_course in zip(network.names, true, strict=True):
        assert np.corrcoef(true_course, courses[nlgc.connectivity_.names.index(name)])[0, 1] > 0.9
    estimate = nlgc.get_source_estimate(raw)
    fixed = mne.convert_forward_solution(head.forward, force_fixed=True)
    meg = raw.get_data("meg")
    assert (
        np.std(fixed["sol"]["data"][: len(meg)] @ estimate.data - meg) < 1.1 * 20e-15
    )  # what is left is the sensor noise
    epochs = mne.make_fixed_length_epochs(raw, 10.0)
    np.testing.assert_allclose(
        nlgc.transform(epochs)[1, :, 100:400], courses[:, 600:900], atol=0.02 * courses.std()
    )


def test_score_prefers_the_process_that_was_fitted(nlgc, raw):
    fitted, held_out = refit(nlgc, raw.copy().crop(0, 25)), raw.copy().crop(25)
    backwards = mne.io.RawArray(held_out.get_data()[:, ::-1], held_out.info)
    assert fitted.score(held_out) > fitted.score(backwards) + 0.1


def test_spectrum_averages_to_the_granger_measure(nlgc):
    spectrum = nlgc.get_spectrum()
    np.testing.assert_allclose(spectrum.average().get_data(), nlgc.connectivity_.granger, atol=1e-4)
    np.testing.assert_array_equal(
        spectrum.average().significant(), nlgc.connectivity_.significant()
    )


def test_a_score_that_no_refit_bears_out_is_no_link(nlgc, raw, monkeypatch):
    honest = LinkTests.all_outside

    def overstated(tests):
        found = honest(tests)
        found.score[7] *= 10
        return Evidence(found.score, found.information)

    monkeypatch.setattr(LinkTests, "all_outside", overstated)
    assert found_links(refit(nlgc, raw).connectivity_) == TRUE


def test_significant_links_that_the_search_left_out_get_coefficients(nlgc, raw, monkeypatch):
    monkeypatch.setattr(Inference, "significant", lambda self, *_: ~np.eye(8, dtype=bool))
    assert (refit(nlgc, raw).connectivity_.granger[~np.eye(8, dtype=bool)] > 0).all()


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


def test_progress_shows_and_an_unfinished_search_warns(nlgc, raw, capsys):
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        assert not refit(nlgc, raw, max_iter=2, verbose=True).converged_
    assert "rounds" in capsys.readouterr().err


@pytest.mark.shared
def test_real_evoked_data_complete_with_a_warning():
    evoked = mne.read_evokeds(SHARED / "meg" / "vectorview-ave.fif.gz", 0, verbose="error")
    forward = mne.read_forward_solution(SHARED / "head" / "vectorview-fwd.fif")
    cov = mne.read_cov(SHARED / "meg" / "vectorview_baseline-cov.fif.gz")
    atlas = mne.read_labels_from_annot("fsaverage5", subjects_dir=SHARED / "head" / "subjects")
    with pytest.warns(RuntimeWarning, match="short"):
        fitted = NLGC(forward, cov, atlas[::6], max_iter=3).fit(evoked)
    assert np.isfinite(fitted.connectivity_.deviance).all()
