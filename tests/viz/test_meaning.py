"""Colours, titles and names must not mislead, however dense the result."""

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from matplotlib.collections import LineCollection
from matplotlib.patches import FancyArrowPatch
from matplotlib.text import Annotation, Text
from support import SHARED, as_raw, assert_same

from mne_granger import MGC, GrangerConnectivity, SpectralGC, contrast
from mne_granger._cli.files._reading import standard_montage
from mne_granger.datasets import template_subjects_dir
from mne_granger.inputs._channels import channel_place
from mne_granger.inputs.sources._regions import label_place
from mne_granger.simulation import example_network
from mne_granger.viz._drawing._names import _arrow_points

NETWORKS = ["plot_brain", "plot_glass_brain", "plot_topomap", "plot_circle"]


def result_for(plot, values, **settings):
    """Return a result on 64 electrodes or 64 labels, whose links are significant unless 0."""
    if plot == "plot_topomap":
        names = mne.channels.make_standard_montage("biosemi64").ch_names
        info = mne.create_info(names, 100.0, "eeg").set_montage("biosemi64")
        places = [channel_place(info, [name]) for name in names]
    else:
        labels = mne.read_labels_from_annot("fsaverage5", subjects_dir=template_subjects_dir())[:64]
        names, places = [label.name for label in labels], [label_place(label) for label in labels]
    return GrangerConnectivity(
        values, names, pvalues=1.0 * (values == 0), places=places, settings=settings
    )


def dense_values():
    return np.random.default_rng(0).random((64, 64)) * ~np.eye(64, dtype=bool)


def hue(colour):
    red, green, blue = colour[:3]
    return (
        "green"
        if green > max(red, blue)
        else "purple"
        if green < min(red, blue) and blue > 0.6 * red
        else "red"
        if red > blue
        else "blue"
    )


def names_in(figure):
    return [text for text in figure.findobj(Annotation) if text.get_text()]


def assert_names_cannot_be_mistaken(figure):
    figure.canvas.draw()
    ax = figure.axes[0]
    points = [drawn.get_offsets() for drawn in ax.collections if drawn.zorder == 6]
    pixels = ax.transData.transform(np.concatenate(points))
    leaders = [text for text in ax.texts if isinstance(text, Annotation) and text.arrowprops]
    assert len(names := names_in(figure)) >= 10
    for name in names:
        box, anchor = name.get_window_extent(), ax.transData.transform(name.xy)
        starts = (
            anchor + np.multiply(line.xyann, figure.dpi / 72)
            for line in leaders
            if np.allclose(line.xy, name.xy)
        )
        joined = any(box.padded(3).contains(*start) for start in starts)
        nearest = pixels[np.linalg.norm(pixels - box.get_points().mean(axis=0), axis=1).argmin()]
        assert joined or np.allclose(nearest, anchor), name.get_text()
        assert sum(box.padded(-1).overlaps(other.get_window_extent()) for other in names) == 1


@pytest.mark.parametrize("plot", NETWORKS)
def test_a_dense_result_draws_its_strongest_links_and_says_so(plot):
    result = result_for(plot, values := dense_values())
    figure = getattr(result, plot)()
    strongest = np.argwhere(values >= np.sort(values, axis=None)[-30])
    drawn = {arrow.get_label() for arrow in figure.findobj(FancyArrowPatch)}
    assert drawn == {f"{result.names[i]} → {result.names[j]}" for i, j in strongest}
    title = "The 30 strongest of 4,032 significant links\nFDR 5 % (Benjamini–Yekutieli)"
    assert figure.axes[0].get_title() == title
    if plot != "plot_circle":
        assert_names_cannot_be_mistaken(figure)


@pytest.mark.parametrize("plot", ["plot_brain", "plot_glass_brain"])
def test_among_many_nodes_each_is_named_once_and_few_names_hide_a_link(plot):
    figure = getattr(result_for(plot, dense_values()), plot)()
    figure.canvas.draw()
    names = names_in(figure)
    assert len({name.get_text() for name in names}) == len(names) >= 15
    shafts = _arrow_points(figure.axes[0], 0)[0]
    assert sum(name.get_window_extent().count_contains(shafts) > 0 for name in names) <= 8


def test_every_link_can_be_drawn_and_a_title_keeps_the_test_in_sight():
    result = result_for("plot_circle", dense_values())
    figure = result.plot_circle(max_links=None, correction=None, alpha=0.01, title="Rest")
    (shafts,) = figure.axes[0].findobj(LineCollection)[:1]
    assert len(shafts.get_segments()) == 4032 and figure.axes[0].get_title() == "Rest"
    assert any("p ≤ 0.01, uncorrected" in text.get_text() for text in figure.findobj(Text))


@pytest.mark.parametrize("plot", NETWORKS)
@pytest.mark.parametrize(
    ("signs", "vlim"), [((1, 1), None), ((-1, -1), None), ((1, -1), (-0.3, 2))]
)
def test_green_is_more_and_purple_less_and_a_node_whose_links_fell_is_blue(plot, signs, vlim):
    values = np.zeros((64, 64))
    values[0, 20], values[0, 40] = 0.2 * signs[0], 0.9 * signs[1]
    result = result_for(plot, values, unit="Change in Granger causality")
    ax = (
        getattr(result, plot)(vlim=vlim, show_names=False).axes[0]
        if plot != "plot_circle"
        else result.plot_circle(vlim=vlim).axes[0]
    )
    for arrow in ax.findobj(FancyArrowPatch):
        value = values[0, result.names.index(arrow.get_label().split(" → ")[1])]
        assert hue(arrow.get_edgecolor()) == ("green" if value > 0 else "purple")
    source = next(drawn for drawn in ax.collections if drawn.zorder == 6).get_facecolors()[0]
    assert hue(source) == ("red" if signs[1] > 0 else "blue")
    assert np.sign(result.causal_flow()[0]) == signs[1]


@pytest.mark.parametrize("sign", [1, -1])
def test_the_matrix_and_the_bars_keep_those_meanings(sign):
    values = np.zeros((64, 64))
    values[0, 1:] = sign
    result = result_for("plot_matrix", values, unit="Change in Granger causality")
    image = result.plot_matrix().axes[0].images[0]
    assert hue(image.to_rgba(sign * 1.0)) == ("green" if sign > 0 else "purple")
    assert min(image.to_rgba(0.0)[:3]) > 0.9
    assert (
        max((bar.get_width() for bar in result.plot_node_bars().axes[0].patches), key=abs)
        == 63 * sign
    )


def test_nlgcs_arrows_show_effect_places_and_doubts(nlgc):
    result = nlgc.connectivity_._with()
    arrows = {a.get_label(): a for a in result.plot_circle().findobj(FancyArrowPatch)}
    table = result.to_link_table().sort_values("granger")
    widths = [arrows[f"{row.source} → {row.target}"].get_linewidth() for row in table.itertuples()]
    assert_same((np.array(widths) - 2.2) / 1.6, table["granger"] / table["granger"].max(), 1e-3)
    tail = result.plot_glass_brain(views="axial").axes[0].collections[1].get_offsets()
    ends = table[["source_x", "source_y", "target_x", "target_y"]].to_numpy().reshape(-1, 2)
    assert_same(np.ptp(tail, axis=0), 1000 * np.ptp(ends, axis=0))

    def has_yellow():
        images = result.plot_brain().axes[0].images
        pixels = np.concatenate([image.get_array().reshape(-1, 4) for image in images])
        return (pixels[:, :2].min(axis=1) - pixels[:, 2] > 0.1).any()

    assert not has_yellow()
    unlinked = np.flatnonzero(~(result.significant() | result.significant().T).any(axis=0))[0]
    result.link_label_probabilities[0, 0] *= 0.7
    result.link_label_probabilities[0, 0, unlinked] += 0.3
    assert has_yellow()


def words_of(figure):
    return " ".join(text.get_text() for text in figure.findobj(Text))


@pytest.mark.parametrize("picture", ["plot_brain", "plot_glass_brain", "plot_circle"])
def test_a_doubtful_link_is_dashed_and_an_unknown_direction_has_no_head(nlgc, picture):
    changes = {
        "link_stability": np.array([1, 0.4]),
        "link_direction_probability": np.array([0.6, 1]),
    }
    result = nlgc.connectivity_._with(arrays=nlgc.connectivity_.arrays | changes)
    figure = getattr(result, picture)()
    arrows = {arrow.get_label(): arrow for arrow in figure.findobj(FancyArrowPatch)}
    first, second = result.to_link_table().itertuples()
    stable = arrows[f"{first.source} — {first.target}"]
    doubtful = arrows[f"{second.source} → {second.target}"]
    assert stable.get_arrowstyle().arrow == "-" and doubtful.get_arrowstyle().arrow == "-|>"
    assert stable.get_linestyle() == "-" != doubtful.get_linestyle()
    assert stable.get_linewidth() > 2 * doubtful.get_linewidth()
    for words in ("(1 stable and 1 doubtful)", "Doubtful: found", "direction unknown"):
        assert words in words_of(figure)
    (kept,) = result.plot_circle(max_links=1).findobj(FancyArrowPatch)
    assert kept.get_label() == stable.get_label()


@pytest.mark.parametrize("picture", ["plot_brain", "plot_glass_brain", "plot_circle"])
def test_local_lag_is_a_ring_on_its_label(nlgc, picture):
    arrays = {name: values.copy() for name, values in nlgc.connectivity_.arrays.items()}
    for name in ("link_label_probabilities", "link_positions"):
        arrays[name][0, 1] = arrays[name][0, 0]
    arrays["link_local"][0] = 1
    result = nlgc.connectivity_._with(arrays=arrays, pvalues=np.ones((8, 8)))
    figure, label = getattr(result, picture)(), result.to_link_table()["source"][0]
    assert any(marks.get_label() == label for marks in figure.axes[0].collections)
    assert "1 significant link (stable)" in words_of(figure) and "Local lag" in words_of(figure)


@pytest.mark.parametrize("names", [["C3", "Cz", "C4"], ["Fz", "Cz", "Pz"]])
def test_three_electrodes_get_no_map(names):
    raw = as_raw(example_network("seth1").simulate(500, random_state=0)[:3])
    raw.rename_channels(dict(zip(raw.ch_names, names, strict=True))).set_montage("biosemi64")
    assert not MGC(2).fit(raw).connectivity_.plot_topomap().axes[0].images
    assert result_for("plot_topomap", dense_values()).plot_topomap().axes[0].images


def test_power_is_in_decibels_of_microvolts():
    raw = as_raw(1e-5 * np.random.default_rng(0).standard_normal((2, 20_000)))
    ax = SpectralGC(1).fit(raw).connectivity_.plot_spectra().axes[0]
    assert_same(ax.lines[0].get_ydata(), 10 * np.log10(10**2 / 50), 0.3)
    assert len(ax.get_yticks()) > 1 and ax.texts[0].get_text() == "power, dB re µV²/Hz"


@pytest.mark.filterwarnings("ignore:A lone link among")
def test_every_picture_takes_a_measure_and_limits_and_names_the_conditions():
    first, second = np.split(example_network("seth1").simulate(100, 24, 0)[:, :3], 2)
    estimator, names = SpectralGC(2, window=0.5, freqs=[5, 10, 20]), ("_closed", "$open$")
    result = contrast(estimator, first, second, conditions=names, sfreq=100, n_permutations=39)
    assert {f" {name}" for name in names} <= {
        t.get_text() for t in result.plot_spectra().legends[0].texts
    }
    options, closed = {"measure": "_closed", "vlim": (0, 7)}, result.average().first
    assert result.plot_spectra(**options).axes[1].get_ylim() == (0, 7)
    assert result.plot_time_courses(**options).axes[0].get_ylim() == (0, 7)
    assert result.plot_node_bars(**options).axes[0].get_xlim() == (0, 7)
    mesh = result.plot_time_frequency([(0, 1)], **options).axes[0].collections[0]
    assert mesh.get_clim() == (0, 7) and np.allclose(mesh.get_array(), result.first[0, 1])
    image = result.plot_matrix(**options).axes[0].images[0]
    assert image.get_clim() == (0, 7) and image.get_array()[0, 1] == closed[0, 1]
    with pytest.raises(ValueError, match="no measure 'shut'"):
        result.plot_circle(measure="shut")
    with pytest.raises(ValueError, match="lower limit first"):
        result.plot_circle(vlim=(1, 0))


@pytest.mark.shared
def test_real_eeg_with_thousands_of_links_stays_legible():
    raw = mne.io.read_raw_edf(SHARED / "eeg" / "S001R04.edf", preload=True).crop(0, 60)
    mne.datasets.eegbci.standardize(raw)
    result = MGC(5).fit(raw.set_montage(standard_montage("standard_1005"))).connectivity_
    figure = result.plot_topomap()
    assert (
        f"of {result.significant().sum():,} significant links\nRobust test"
        in figure.axes[0].get_title()
    )
    assert result.significant().sum() > 1000
    assert_names_cannot_be_mistaken(figure)
    plt.close(figure)
