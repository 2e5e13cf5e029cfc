"""Arguments are checked before any data are read, and one without effect is named."""

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from support import ALL, assert_same, dense

from mne_granger import (
    CGC,
    MGC,
    NLGC,
    ArgumentError,
    ArgumentWarning,
    GrangerFeatures,
    SpectralGC,
    bootstrap,
    check_model,
    contrast,
    permutation_test,
)

EPOCHS = np.random.default_rng(0).standard_normal((20, 2, 200))
EPOCHS[:, 1, 1:] += 0.5 * EPOCHS[:, 0, :-1]
HEAD = ("forward", "noise", "labels")
OF_THE_DATA = "picks groups labels src indices freqs forward noise_cov test_labels".split()
OF_OTHER_PACKAGES = ["n_jobs", "verbose", "random_state"]


@pytest.mark.parametrize("estimator", [*ALL.values(), NLGC(*HEAD)], ids=[*ALL, "nlgc"])
def test_every_argument_refuses_nonsense_before_the_data_are_read(estimator):
    for name in estimator.get_params().keys() - {*OF_THE_DATA, *OF_OTHER_PACKAGES}:
        with pytest.raises((ArgumentError, TypeError), match=f"^{name}"):
            clone(estimator).set_params(**{name: "nonsense"}).fit("no data")


@pytest.mark.parametrize("name", "bandwidth duration n_cycles order ridge max_order".split())
@pytest.mark.parametrize("method", ["var", "multitaper"])
def test_a_negative_value_is_refused_by_every_method_and_every_function(name, method):
    estimator = SpectralGC(method=method, **{name: -5})
    for call in (SpectralGC.fit, bootstrap, permutation_test, check_model):
        with pytest.raises(ArgumentError, match=f"^{name} must be"):
            call(estimator, EPOCHS, sfreq=100)
    with pytest.raises(ArgumentError, match=f"^{name} must be"):
        contrast(estimator, EPOCHS[:10], EPOCHS[10:], sfreq=100)


@pytest.mark.parametrize(
    ("estimator", "unused"),
    [
        (SpectralGC(1), {"bandwidth": 4}),
        (SpectralGC(method="morlet", step=1.0), {"duration": 1}),
        (SpectralGC(method="multitaper"), {"ridge": 0.5}),
        (MGC(2), {"max_order": 1}),
        (CGC(1, method="lagged_correlation"), {"max_iter": 1}),
    ],
)
def test_an_argument_that_is_said_to_be_unused_changes_nothing(estimator, unused):
    with pytest.warns(ArgumentWarning, match="is not used with") as caught:
        found = clone(estimator).set_params(**unused).fit(EPOCHS, sfreq=100)
    assert [[*warning.message.arguments] for warning in caught] == [[*unused]]
    assert_same(dense(found), dense(clone(estimator).fit(EPOCHS, sfreq=100)))


def test_features_keep_their_chosen_order_without_a_warning():
    assert GrangerFeatures(MGC(max_order=4)).fit(EPOCHS).transform(EPOCHS).shape == (20, 2)


def test_a_check_without_data_asks_for_them():
    with pytest.raises(ArgumentError, match="MGC keeps no data to check. Give them as X"):
        check_model(MGC(1).fit(EPOCHS))


def test_an_nlgc_that_was_not_fitted_says_so(raw):
    with pytest.raises(NotFittedError):
        NLGC(*HEAD).transform(raw)


def test_nlgc_takes_its_recording_by_either_name_but_once(nlgc, raw):
    assert_same(dense(clone(nlgc).fit(inst=raw)), dense(nlgc), 1e-6)
    for given in ({}, {"X": raw, "inst": raw}):
        with pytest.raises(TypeError, match="once"):
            clone(nlgc).fit(**given)
