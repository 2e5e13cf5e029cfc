import base64
import io
import os
import re
import shutil
import subprocess

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from support import ODD_NAMES, as_raw

from mne_granger import MGC, GrangerConnectivity, SpectralGC, add_to_report, check_model
from mne_granger.simulation import example_network

PROBE = """<script>addEventListener("load", () => { document.title = "loaded " +
    [...document.images].filter((image) => image.naturalWidth > 300).length; });</script>"""
BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")


@pytest.fixture(scope="module")
def page(tmp_path_factory, nlgc):
    data, options = (
        example_network("seth2").simulate(500, random_state=0)[:3],
        {"sfreq": 100, "names": ODD_NAMES},
    )
    report, spectral = mne.Report(), SpectralGC().fit(data, **options)
    add_to_report(
        report, spectral, title="<b>odd</b>", checks=check_model(spectral, data, **options)
    )
    add_to_report(report, nlgc).add_html(PROBE, "Probe")
    report.save(path := tmp_path_factory.mktemp("report") / "report.html", open_browser=False)
    return path


def test_report_holds_every_part_and_names_stay_text(page):
    text = page.read_text()
    for part in (
        "Settings",
        "Portmanteau",
        "Spectra",
        "Brain",
        "2 significant links",
        "&lt;script&gt;alert(1)",
    ):
        assert part in text
    assert "<script>alert" not in text and "<b>odd" not in text
    assert not re.search(r"<(script|img|link)[^>]*(src|href)=[\"']https?:", text)


def text_of(result, **options):
    return "".join(add_to_report(mne.Report(), result, **options).html)


def test_a_report_opens_with_its_verdict_then_the_finding_then_the_methods(page):
    text = page.read_text()
    parts = (
        ">Verdict<",
        ">Finding<",
        "Stable links, with their stability",
        ">Methods<",
        "https://doi.org/",
    )
    places = [text.rindex(part) for part in parts]
    assert places == sorted(places)


def test_the_verdict_follows_the_test_the_checks_and_the_warnings(monkeypatch):
    monkeypatch.setattr("mne_granger._report._sections.add_picture", lambda *_, **__: None)
    data = example_network("seth1").simulate(2000, random_state=0)
    result, checks = MGC(3).fit(data).connectivity_, check_model(MGC(3), data)
    assert "These p-values can be believed" in text_of(result, checks=checks)
    assert "was not checked" in text_of(result)
    assert "with caution" in text_of(result, checks=checks, correction=None)
    too_short = text_of(MGC(1).fit(data), checks=check_model(MGC(1), data))
    assert "Do not believe" in too_short and "Portmanteau&quot; failed" in too_short
    scalp = MGC(3).fit(as_raw(data)).connectivity_
    assert "Do not believe" in text_of(scalp, checks=checks)
    assert "can be believed" in text_of(scalp.use_test("direction"), checks=checks)
    with pytest.warns(RuntimeWarning, match="ended at its maximum"):
        warned = MGC(max_order=2).fit(data)
    assert "Warning: The order search ended" in text_of(warned, checks=checks)
    assert "has no p-values" in text_of(SpectralGC(3).fit(data, sfreq=100))


@pytest.mark.parametrize(
    ("failed", "stability", "verdict"),
    [
        (None, [1, 0.9], "Believe the 2 stable links."),
        ("Dispersion", [1, 0.4], "Believe the 1 stable link, and not the doubtful one."),
        ("Portmanteau ratio", [0.7, 0.4], "No link is stable"),
        ("Convergence", [1, 1], "Do not believe"),
        (None, None, "Confirm a link in a second run"),
    ],
)
def test_nlgcs_verdict_says_which_links_to_believe(nlgc, failed, stability, verdict, monkeypatch):
    monkeypatch.setattr("mne_granger._report._sections.add_picture", lambda *_, **__: None)
    arrays = {name: x for name, x in nlgc.connectivity_.arrays.items() if name != "link_stability"}
    if stability:
        arrays["link_stability"] = np.array(stability, float)
    result, checks = nlgc.connectivity_._with(arrays=arrays), check_model(nlgc)
    checks["passed"] = checks["check"] != failed
    text = text_of(result, checks=checks)
    assert verdict in text and (f"{failed}&quot; failed" in text) == bool(failed)
    if stability == [1, 0.4]:
        first, second = (f"{k.source} → {k.target}" for k in result.to_link_table().itertuples())
        assert f"Stable links, with their stability: {first} (1.00)." in text
        assert f"Doubtful links, with their stability: {second} (0.40)." in text
        assert text.index("<td>stable</td>") < text.index("<td>doubtful</td>")


@pytest.mark.parametrize("n_nodes", [7, 64])
def test_the_embedded_matrix_is_the_one_that_plot_matrix_draws(n_nodes):
    values = np.kron(np.eye(2), np.ones((n_nodes, n_nodes)))[n_nodes // 2 :, n_nodes // 2 :][
        :n_nodes, :n_nodes
    ]
    result = GrangerConnectivity(values, [f"Ch{k}." for k in range(n_nodes)])
    data = re.search(r'alt="Matrix"\s+src="data:image/png;base64,([^"]+)', text_of(result))[1]
    embedded, figure = plt.imread(io.BytesIO(base64.b64decode(data))), result.plot_matrix()
    figure.set_dpi(round(embedded.shape[1] / figure.get_figwidth()))
    figure.canvas.draw()
    assert np.abs(embedded - np.asarray(figure.canvas.buffer_rgba()) / 255).mean() < 1e-3


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium")
def test_report_opens_in_a_browser_with_its_figures(page, tmp_path):
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --dump-dom"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    offline = ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path}"]
    done = subprocess.run(
        [BROWSER, *flags.split(), *offline, page.as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
    )
    n_images = page.read_text().count("<img")
    assert n_images >= 9 and f"<title>loaded {n_images}</title>" in done.stdout
    assert "<script>alert" not in done.stdout
