"""Sphinx's settings."""

import os
import re
from pathlib import Path

import mne

import mne_granger

project, author, release = "mne-granger", "The mne-granger developers", mne_granger.__version__
copyright = f"2026, {author}"

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.intersphinx",
    "sphinx.ext.mathjax",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
templates_path, exclude_patterns = ["_templates"], ["_build", "_templates"]
default_role = "py:obj"
autodoc_typehints = "none"
numpydoc_show_class_members = False

html_theme, html_title = "pydata_sphinx_theme", "mne-granger"
html_theme_options = {"header_links_before_dropdown": 6, "navigation_with_keys": False}
html_show_sourcelink = False

# Links into other projects' manuals need the network, so they are made only on request.
intersphinx_mapping = {}
if os.environ.get("MNE_GRANGER_LINKS"):
    intersphinx_mapping = {
        "mne": ("https://mne.tools/stable", None),
        "mne_connectivity": ("https://mne.tools/mne-connectivity/stable", None),
        "sklearn": ("https://scikit-learn.org/stable", None),
    }

_sample = Path(
    mne.get_config("MNE_DATASETS_SAMPLE_PATH") or mne.get_config("MNE_DATA") or "~/mne_data"
)
_has_sample = (_sample.expanduser() / "MNE-sample-data" / "MEG").is_dir()
mne.set_log_level("warning")
sphinx_gallery_conf = {
    "examples_dirs": "../tutorials",
    "gallery_dirs": "auto_tutorials",
    "filename_pattern": re.escape(os.sep) + (r"\d" if _has_sample else r"(?!12_mne_sample)\d\d_"),
    "within_subsection_order": "FileNameSortKey",
    "remove_config_comments": True,
    "download_all_examples": False,
    "capture_repr": ("_repr_html_",),
    "reference_url": {},
}
