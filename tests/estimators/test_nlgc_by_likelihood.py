"""NLGC on eigenmodes of labels, where the published model holds and its likelihood is used."""

from dataclasses import replace

import mne
import numpy as np
import pytest
import support
from scipy import stats
from sklearn.exceptions import ConvergenceWarning
from support import LINKS, found_links, refit

from mne_granger import NLGC, bootstrap, read_head, read_runs
from mne_granger.methods.nlgc import _fit
from mne_granger.methods.nlgc.autoregression.likelihood._scoring import Fit
from mne_granger.methods.nlgc.autoregression.solvers._confirmation import confirmed
from mne_granger.methods.nlgc.autoregression.solvers._inference import Inference
from mne_granger.methods.nlgc.autoregression.solvers._links import Evidence, LinkTests
from mne_granger.simulation import make_network

TRUE = {link[:2] for link in LINKS}
MODELS = {"scoring": "adaptive", "em": "auto"}  # those that test every pair by the likelihood


def small_recording(*arguments, sources="mode", **options):
    return support.small_recording(*arguments, sources=sources, **options)


@pytest.fixture(scope="module")
def raw():
    return small_recording()


@pytest.fixture(scope="module")
def nlgc(head, raw):
    return NLGC(head.forward, head.noise_cov, head.labels, fdr=0.01).fit(raw)


def test_the_result_says_why_it_rests_on_the_likelihood(nlgc):
    result = nlgc.connectivity_
    assert found_links(result) == TRUE and (result.to_link_table()["stability"] > 0).all()
    assert "(likelihood-ratio test)" in repr(result)
    assert "since the coupled sources proved to be eigenmodes" in result._repr_html_()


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

    monkeypatch.setattr("mne_granger.methods.nlgc.autoregression._route.confirmed", without_lag)
    assert not found_links(refit(nlgc, raw).connectivity_)
    assert found_links(refit(nlgc, raw, model="lagged").connectivity_) == TRUE


def test_short_epochs_are_one_process(nlgc, raw):
    epochs = mne.make_fixed_length_epochs(raw, 1.0, preload=True)
    fitted = refit(nlgc, epochs[np.random.default_rng(0).permutation(len(epochs))])
    assert found_links(fitted.connectivity_) == TRUE
    assert 0.7 < np.median(fitted.connectivity_.deviance[~np.eye(8, dtype=bool)]) / 11.34 < 1.2


def test_an_order_search_is_capped_by_short_epochs(nlgc, raw):
    epochs = mne.make_fixed_length_epochs(raw, 0.16)
    with pytest.warns(RuntimeWarning, match="capped at 3"):
        fitted = refit(nlgc, epochs, order="bic", max_order=50, model="adaptive")
    assert len(fitted.order_scores_["bic"]) == 3


def test_a_bootstrap_refits_the_likelihoods_links(nlgc, raw):
    resampled = bootstrap(nlgc, raw, n_resamples=12, random_state=0)
    linked = nlgc.connectivity_.significant()
    assert (resampled.lower[linked] > 0).all() and not resampled.upper[~linked].any()
    assert (resampled.upper - resampled.lower > 0.01)[linked].all()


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


def test_progress_shows_and_an_unfinished_search_warns(nlgc, raw, capsys):
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        assert not refit(nlgc, raw, max_iter=2, verbose=True).converged_
    assert "rounds" in capsys.readouterr().err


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


@pytest.mark.shared
def test_slow_real_eeg_is_not_taken_for_eigenmodes(monkeypatch):
    folder = support.SHARED / "MNE-eegbci-data/files/eegmmidb/1.0.0/S004"
    runs = read_runs([folder / f"S004R{run:02d}.edf" for run in (3, 7, 11)], head="template")
    head = read_head(runs)
    monkeypatch.setattr(_fit, "fit_confirmed", lambda *_: pytest.fail("The likelihood was tried."))
    nlgc = NLGC(head.forward, head.noise_cov, head.labels, fmin=1, fmax=4.5).fit(runs)
    assert nlgc.connectivity_.settings["evidence"] != "likelihood"
