"""For one link from A to B, every picture must point at B."""

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from matplotlib.patches import FancyArrowPatch
from matplotlib.text import Annotation, Text
from support import ODD_NAMES, as_raw

import mne_granger
from mne_granger import CGC, MGC, GrangerConnectivity, check_model, viz
from mne_granger.inputs._channels import channel_place
from mne_granger.inputs.sources._regions import label_place
from mne_granger.simulation import example_network, simulate_ashrafulla

NETWORKS = ["plot_brain", "plot_glass_brain", "plot_topomap", "plot_circle"]
A, B = 0, 4  # the back and the front of the left hemisphere


def result_with(head, links, sensors=False, names=None, kind=GrangerConnectivity):
    places = [label_place(label) for label in head.labels]
    if sensors:
        places = [channel_place(head.info, [name]) for name in "P3 P4 C3 C4 F3 F4 T7 T8".split()]
    axes = {name: [1.0, 2.0, 3.0] for name in kind._axes}
    values = np.zeros((8, 8, *[3] * len(axes)))
    for link in links:
        values[link] = 1
    names = names or [label.name for label in head.labels]
    return kind(values, names, pvalues=1 - values, places=places, **axes)


def arrows(figure):
    """Return each arrow's tail and the tip of its head, in pixels."""
    figure.canvas.draw()
    found = []
    for arrow in figure.findobj(FancyArrowPatch):
        points = arrow.axes.transData.transform(arrow.get_path().vertices)
        found.append((points[0], points[4], points[1]))  # the shaft has three points, then the head
    return found


def named_points(figure, name):
    texts = [text for text in figure.findobj(Text) if text.get_text() == name]
    return np.array(
        [
            t.axes.transData.transform(t.xy if isinstance(t, Annotation) else t.get_position())
            for t in texts
        ]
    )


@pytest.mark.parametrize("plot", NETWORKS)
@pytest.mark.parametrize("link", [(A, B), (B, A), (A, 3)])
def test_the_arrowhead_is_at_the_target(head, plot, link):
    result = result_with(head, [link], sensors=plot == "plot_topomap")
    figure = getattr(result, plot)()
    ends = [named_points(figure, result.names[node]) for node in link]
    assert (drawn := arrows(figure))
    for tail, tip, _ in drawn:
        for point, near, far in ((tail, *ends), (tip, *ends[::-1])):
            gaps = [np.linalg.norm(surface - point, axis=1).min() for surface in (near, far)]
            assert gaps[0] < min(gaps[1], 40)


@pytest.mark.parametrize(
    ("view", "axis", "sign"), [("lateral", 0, -1), ("medial", 0, 1), ("dorsal", 1, 1)]
)
@pytest.mark.parametrize("surface", ["inflated", "pial"])
def test_a_link_to_the_front_points_to_the_front(head, view, axis, sign, surface):
    ((tail, tip, _),) = arrows(result_with(head, [(A, B)]).plot_brain(views=view, surface=surface))
    assert sign * (tip - tail)[axis] > 50


@pytest.mark.parametrize("plot", NETWORKS)
def test_a_reciprocal_pair_is_two_arrows_and_no_link_says_so(head, plot):
    sensors = plot == "plot_topomap"
    first, second = arrows(getattr(result_with(head, [(A, B), (B, A)], sensors), plot)())[:2]
    assert np.linalg.norm(first[2] - second[2]) > 10
    _, ax = plt.subplots()
    figure = getattr(result_with(head, [], sensors), plot)(ax=ax)
    assert (
        figure is ax.figure
        and not arrows(figure)
        and ax.get_title().startswith("No significant links\n")
    )


@pytest.mark.parametrize("plot", [*NETWORKS, "plot_matrix", "plot_node_bars"])
def test_odd_names_stay_text(head, plot):
    result = result_with(head, [(0, 2), (1, 2)], plot == "plot_topomap", [*ODD_NAMES, *"defgh"])
    figure = getattr(result, plot)()
    figure.canvas.draw()  # TeX would fail on the third
    assert set(ODD_NAMES) <= {text.get_text() for text in figure.findobj(Text)}


def test_matrix_and_bars_show_the_direction(head):
    result = result_with(head, [(A, B)])
    ax = result.plot_matrix().axes[0]
    assert ax.images[0].get_array()[A, B] == 1 and ax.lines[0].get_xydata().tolist() == [[B, A]]
    assert (ax.get_ylabel(), ax.get_xlabel()) == ("Source (from)", "Target (to)")
    ax = result.plot_node_bars().axes[0]
    bars = {
        t.get_text(): bar.get_width()
        for t, bar in zip(ax.get_yticklabels(), ax.patches, strict=True)
    }
    assert (bars[result.names[A]], bars[result.names[B]]) == (1, -1)


def test_curves_and_maps_name_the_direction(head):
    result = result_with(head, [(A, B)], kind=mne_granger.SpectroTemporalGrangerConnectivity)
    grid = np.reshape(result.plot_spectra([A, B]).axes, (2, 2))
    assert (
        grid[0, 0].get_ylabel() == f"from\n{result.names[A]}"
        and grid[0, 1].get_title() == f"to\n{result.names[B]}"
    )
    assert grid[0, 1].lines[0].get_ydata().min() == 1 and grid[1, 0].lines[0].get_ydata().max() == 0
    course, image = result.plot_time_courses().axes[0], result.plot_time_frequency().axes[0]
    assert course.get_title() == image.get_title() == f"{result.names[A]} → {result.names[B]}"
    assert course.lines[0].get_ydata().min() == image.collections[0].get_array().min() == 1


def test_links_are_selected_by_band_and_by_strength():
    values = np.zeros((3, 3, 2))
    values[0, 1], values[1, 2] = [3, 0], [1, 2]
    result = mne_granger.SpectralGrangerConnectivity(values, list("abc"), freqs=[10, 20])
    for band, expected in (({"fmax": 15}, "a → b"), ({"fmin": 15}, "b → c")):
        (arrow,) = result.plot_circle(n_links=1, **band).findobj(FancyArrowPatch)
        assert arrow.get_label() == expected
    with pytest.raises(ValueError, match="no place on a cortex"):
        result.plot_brain()


def test_order_curves_and_checks():
    data = example_network("seth1").simulate(2000, random_state=0)
    mgc = MGC().fit(data)
    curve = next(line for line in viz.plot_order(mgc).axes[0].lines if line.get_label() == "BIC")
    assert curve.get_xdata()[curve.get_ydata().argmin()] == mgc.order_
    table = check_model(MGC(1), data, by_signal=True)
    widths = [bar.get_width() for bar in viz.plot_checks(table).axes[0].containers[0]]
    np.testing.assert_allclose(widths, 100 * table.groupby("check", sort=False)["passed"].mean())


def test_weights_show_as_bars_on_the_scalp_and_on_the_cortex(head):
    raw = as_raw(simulate_ashrafulla(500, 2, random_state=0)[0])
    cgc = CGC(2, groups={"x": range(4), "y": range(4, 8)}).fit(raw)
    bars = viz.plot_weights(cgc, "y", "x").axes[0].patches
    np.testing.assert_allclose([bar.get_width() for bar in bars], cgc.get_patterns("y", "x")[0])
    raw.rename_channels(dict(zip(raw.ch_names, "P3 P4 O1 O2 F3 F4 F7 F8".split(), strict=True)))
    figure = viz.plot_weights(cgc.fit(raw.set_montage("biosemi64")), "y", "x")
    assert named_points(figure, "F3")[0, 1] > named_points(figure, "O1")[0, 1]
    noise = np.random.default_rng(0).standard_normal((1284, 200))
    estimate = mne.SourceEstimate(noise, [space["vertno"] for space in head.src], 0, 0.01)
    image = (
        viz.plot_weights(CGC(2, labels=head.labels[:2]).fit(estimate), 0, 1)
        .axes[0]
        .images[0]
        .get_array()
    )
    assert 0.01 < (np.ptp(image[..., :3], axis=2) > 0.03).mean() < 0.2
