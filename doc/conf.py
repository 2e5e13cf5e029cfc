"""Sphinx's settings."""

import os
import re
import sys
import warnings
from pathlib import Path

import mne

import mne_granger

sys.path.insert(0, str(Path(__file__).parent / "_ext"))
import real_eeg  # noqa: E402

project, author, release = "mne-granger", "The mne-granger developers", mne_granger.__version__
copyright = f"2026, {author}"

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.intersphinx",
    "matplotlib.sphinxext.plot_directive",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
    "sphinxcontrib.bibtex",
    "mathml",
    "measured",
    "real_eeg",
]
templates_path, exclude_patterns = ["_templates"], ["_build", "_templates"]
default_role = "py:obj"
autodoc_typehints = "none"
numpydoc_show_class_members = False

html_theme, html_title = "pydata_sphinx_theme", "mne-granger"
html_theme_options = {"header_links_before_dropdown": 6, "navigation_with_keys": False}
html_show_sourcelink = False
html_math_renderer = "mathml"
html_static_path, html_css_files = ["_static"], ["manual.css"]
html_sidebars = {
    page: []
    for page in ("introduction", "validation", "speed", "benchmarks", "references", "contributing")
}

bibtex_bibfiles = ["references.bib"]
bibtex_default_style, bibtex_reference_style = "plain", "author_year"

plot_formats = [("png", 110)]
plot_html_show_formats = plot_html_show_source_link = False

# Links into other projects' manuals need the network, so they are made only on request.
intersphinx_mapping = {}
if os.environ.get("MNE_GRANGER_LINKS"):
    intersphinx_mapping = {
        "mne": ("https://mne.tools/stable", None),
        "mne_connectivity": ("https://mne.tools/mne-connectivity/stable", None),
        "sklearn": ("https://scikit-learn.org/stable", None),
    }

mne.set_log_level("warning")
# A tutorial's warnings are shown without the path of the folder in which it was built.
warnings.formatwarning = lambda message, category, *_, **__: f"{category.__name__}: {message}\n"
has_real_eeg = real_eeg.is_available()
sphinx_gallery_conf = {
    "examples_dirs": "../tutorials",
    "gallery_dirs": "auto_tutorials",
    "filename_pattern": re.escape(os.sep)
    + ("" if has_real_eeg else f"(?!{real_eeg.TUTORIALS})")
    + r"\d\d_",
    "within_subsection_order": "FileNameSortKey",
    "remove_config_comments": True,
    "download_all_examples": False,
    "capture_repr": ("_repr_html_",),
    "reference_url": {"mne_granger": None},
    "doc_module": ("mne_granger",),
    "backreferences_dir": "generated/backreferences",
    "write_computation_times": False,
}
