import gc
import weakref

import mne
import nibabel
import numpy as np
import pytest
from support import dense

from mne_granger import CGC, GCCA, MGC, PartialGC, SpectralGC
from mne_granger.simulation import make_network

KINDS = [MGC, CGC, GCCA, PartialGC, SpectralGC]


def estimates(head, n_epochs=6):
    """Yield epochs in which the first label drives the third, on two patterns a label."""
    vertices, rng = [space["vertno"] for space in head.src], np.random.default_rng(0)
    mixing = np.zeros((sum(map(len, vertices)), 8))
    for k, label in enumerate(head.labels[:4]):
        side = int(label.hemi == "rh")
        rows = side * len(vertices[0]) + np.flatnonzero(np.isin(vertices[side], label.vertices))
        mixing[rows, 2 * k : 2 * k + 2] = rng.standard_normal((len(rows), 2))
    for epoch in make_network([(0, 4, 0.6)], range(8), random_state=0).simulate(150, n_epochs, 0):
        yield mne.SourceEstimate(mixing @ epoch, vertices, 0, 0.01, "fsaverage5")


@pytest.mark.parametrize("kind", KINDS)
def test_lists_and_generators_equal_the_latent_signals(head, kind):
    latent = make_network([(0, 4, 0.6)], range(8), random_state=0).simulate(150, 6, 0)
    expected = dense(
        kind(3, groups={k: [2 * k, 2 * k + 1] for k in range(4)}).fit(latent, sfreq=100)
    )
    estimator = kind(3, labels=head.labels[:4], src=head.src, n_components=2)
    for data in (list(estimates(head)), estimates(head)):
        np.testing.assert_allclose(dense(estimator.fit(data)), expected, atol=1e-7)
    one = dense(kind(3, groups={k: [2 * k, 2 * k + 1] for k in range(4)}).fit(latent[0], sfreq=100))
    np.testing.assert_allclose(dense(estimator.fit(next(estimates(head)))), one, atol=1e-6)
    assert estimator.connectivity_.places[0].on_cortex


def test_a_generator_is_not_held_in_memory(head):
    alive, most = [], []

    def watched():
        for estimate in estimates(head, 8):
            alive.append(weakref.ref(estimate))
            gc.collect()
            most.append(sum(ref() is not None for ref in alive))
            yield estimate

    MGC(2, labels=head.labels[:4], n_components=2).fit(watched())
    assert len(most) == 8 and max(most) <= 3


def test_a_share_of_variance_and_too_many_components(head):
    fitted = MGC(2, labels=head.labels[:4], n_components=0.999).fit(estimates(head))
    assert len(fitted.model_.names) == 8
    with pytest.warns(RuntimeWarning, match="rank below 5"):
        np.testing.assert_allclose(
            dense(MGC(2, labels=head.labels[:4], n_components=5).fit(estimates(head))),
            dense(fitted),
        )


def test_vector_estimates_and_weights_on_vertices(head):
    scalars = list(estimates(head))
    vectors = [
        mne.VectorSourceEstimate(s.data[:, None] * [[0.6], [0], [-0.8]], s.vertices, 0, 0.01)
        for s in scalars
    ]
    cgc = CGC(3, labels=head.labels[:4], n_components=2)
    np.testing.assert_allclose(dense(cgc.fit(vectors)), dense(cgc.fit(scalars)), atol=1e-7)
    weights = cgc.get_weights(0, 2)[0]
    course = weights.data[:, 0] @ scalars[1].data
    assert np.corrcoef(course, cgc.get_time_courses(0, 2)[1, 0])[0, 1] == pytest.approx(1)


def test_volume_estimates_take_an_atlas(tmp_path):
    src = mne.setup_volume_source_space(pos=15.0, sphere=(0, 0, 0, 0.05), sphere_units="m")
    left = src[0]["rr"][src[0]["vertno"], 0] < -0.005
    volume = np.full((64, 64, 64), 49, np.int32)
    volume[34:] = 10  # FreeSurfer's first voxel axis runs to the left
    nibabel.save(nibabel.MGHImage(volume, np.diag([-2.0, 2, 2, 1])), tmp_path / "aseg.mgz")
    latent = make_network([(0, 1)], random_state=0).simulate(500, random_state=0)
    estimate = mne.VolSourceEstimate(latent[1 - left], [src[0]["vertno"]], 0, 0.01)
    result = (
        MGC(3, labels=tmp_path / "aseg.mgz", src=src, n_components=1).fit(estimate).connectivity_
    )
    assert [name.split("-")[0] for name in result.names] == ["Left", "Right"]
    np.testing.assert_allclose(result.get_data(), dense(MGC(3).fit(latent)), atol=1e-8)
    assert result.places[0].position[0] < 0 < result.places[1].position[0]


def test_label_time_courses_keep_their_labels(head):
    labels = head.labels[:4]
    courses = mne.extract_label_time_course(
        estimates(head), labels, head.src, "pca_flip", return_generator=True
    )
    result = MGC(3).fit(courses, sfreq=100, names=labels).connectivity_
    assert result.names == [label.name for label in labels] and result.places[1].on_cortex


@pytest.mark.parametrize("kind", KINDS)
def test_unusable_estimates_and_labels_are_explained(head, kind):
    estimate, labels = next(estimates(head)), head.labels[:4]
    with pytest.raises(ValueError, match='pick_ori="normal"'):
        kind(2, labels=labels).fit(abs(estimate))
    other = labels[0].copy()
    other.subject = "sample"
    with pytest.raises(ValueError, match="'sample'.*'fsaverage5'"):
        kind(2, labels=[other, *labels[1:]]).fit(estimate)
    empty = mne.Label([10_000], hemi="lh", name="speck")
    with pytest.warns(RuntimeWarning, match="dropped: 'speck'"):
        assert (
            kind(2, labels=[*labels, empty], n_components=1).fit(estimate).connectivity_.n_nodes
            == 4
        )
    with pytest.warns(RuntimeWarning, match=f"overlap.*{labels[0].name}"):
        kind(2, labels=[*labels[:3], labels[0] + labels[3]], n_components=1).fit(estimate)
