import os
import re
import shutil
import subprocess

import mne
import pytest
from support import ODD_NAMES

from mne_granger import SpectralGC, add_to_report, check_model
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
