"""Sensor data with an inverse solution give what MNE's source estimates give."""

import mne
import pytest
from mne.beamformer import apply_lcmv_epochs, apply_lcmv_raw, make_lcmv
from mne.minimum_norm import apply_inverse_raw, make_inverse_operator
from support import assert_same, dense

from mne_granger import CGC, MGC, contrast, read_granger

pytestmark = pytest.mark.filterwarnings("ignore:The data drift", "ignore:A lone link")


@pytest.fixture(scope="module")
def sensors(raw):
    return raw.copy().crop(0, 12)


def beamformer(head, sensors, pick_ori):
    cov, options = mne.compute_raw_covariance(sensors), {"pick_ori": pick_ori, "reduce_rank": True}
    return make_lcmv(sensors.info, head.forward, cov, noise_cov=head.noise_cov, **options)


def pairwise(head, **options):
    return MGC(2, labels=head.labels[:4], conditional=False, **{"n_components": 2} | options)


@pytest.mark.parametrize("n_components", [2, 0.9])
@pytest.mark.parametrize("pick_ori", ["vector", "max-power"])
def test_a_beamformer(head, sensors, pick_ori, n_components):
    filters = beamformer(head, sensors, pick_ori)
    expected = pairwise(head, n_components=n_components).fit(apply_lcmv_raw(sensors, filters))
    found = pairwise(head, n_components=n_components, inverse=filters).fit(sensors)
    assert_same(dense(found), dense(expected), 1e-6)
    assert_same(found.connectivity_.trgc_pvalues, expected.connectivity_.trgc_pvalues, 1e-5)
    assert found.connectivity_.places[0].on_cortex


@pytest.mark.parametrize(
    ("loose", "params"),
    [(0.2, {}), (0.2, {"method": "MNE", "lambda2": 1, "pick_ori": "normal"}), (0, {})],
)
def test_an_inverse_operator(head, sensors, loose, params, tmp_path):
    inverse = make_inverse_operator(sensors.info, head.forward, head.noise_cov, loose, depth=None)
    usual = {"lambda2": 1 / 9, "pick_ori": "vector" if loose else None}
    expected = pairwise(head).fit(apply_inverse_raw(sensors, inverse, **usual | params))
    found = pairwise(head, inverse=inverse, inverse_params=params).fit(sensors)
    assert_same(dense(found), dense(expected), 1e-6)
    found.connectivity_.save(tmp_path / "a.nc")
    methods = read_granger(tmp_path / "a.nc").describe_methods()
    assert f"{params.get('method', 'dSPM')} inverse solution" in methods


def test_weights_map_back_and_conditions_share_their_components(head, sensors):
    filters = beamformer(head, sensors, "max-power")
    epochs = mne.make_fixed_length_epochs(sensors, 0.6, preload=True)
    estimates, labels = apply_lcmv_epochs(epochs, filters), head.labels[:2]
    found, expected = (
        CGC(2, labels=labels, inverse=inverse).fit(data).get_weights(*labels)
        for inverse, data in ((filters, epochs), (None, estimates))
    )
    assert_same(found[0].data, expected[0].data, 1e-4)
    found, expected = (
        contrast(pairwise(head, inverse=inverse), data[:10], data[10:], n_permutations=9).first
        for inverse, data in ((filters, epochs), (None, estimates))
    )
    assert_same(found, expected, 1e-3)  # since recordings lose their own means, and estimates one


def test_bad_spans_of_the_sensors_are_left_out(head, sensors):
    estimator = pairwise(head, inverse=beamformer(head, sensors, "vector"))
    marked = sensors.copy().set_annotations(mne.Annotations(8, 4.02, "BAD"))
    expected = dense(estimator.fit(sensors.copy().crop(0, 8, include_tmax=False)))
    assert_same(dense(estimator.fit(marked)), expected)


def test_what_cannot_be_localised_is_refused(head, sensors):
    filters, spoiled = beamformer(head, sensors, "vector"), sensors.copy()
    spoiled.info["bads"] = [sensors.ch_names[3]]
    for options, data, message in [
        ({"inverse": beamformer(head, sensors, None)}, sensors, "magnitudes"),
        ({"inverse": filters}, sensors.get_data(), "Raw, Epochs or Evoked"),
        ({"inverse": filters, "picks": [0, 1]}, sensors, "takes labels"),
        ({"inverse": filters, "inverse_params": {"lambda2": 1}}, sensors, "not for a beamformer"),
        ({"inverse": filters}, spoiled, "bad|channels"),
        ({"inverse": head.forward}, sensors, "make_lcmv"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            pairwise(head, **options).fit(data)
