"""A result file that a release has saved opens whole. Each folder holds one format version."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import assert_equal_results, drawn_result

import mne_granger
from mne_granger.results._file import FORMAT_VERSION

CLASSES = [name for name in mne_granger.__all__ if name.endswith("Connectivity")]


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
@pytest.mark.parametrize("name", CLASSES)
def test_a_file_of_every_class_and_format_opens_whole(name, version):
    found = mne_granger.read_granger(Path(__file__).parent / f"format-{version}" / f"{name}.nc")
    expected = drawn_result(getattr(mne_granger, name))
    # The last bit of a power depends on the processor.
    np.testing.assert_allclose(found.pvalues, expected.pvalues, rtol=1e-15)
    assert_equal_results(found, expected._with(pvalues=found.pvalues))
    assert found.provenance["warnings"] == [] and "Gramfort" in found.describe_methods()
    assert found.method in found._repr_html_()


def test_nlgcs_links_from_before_they_had_a_stability_open_whole():
    folder = Path(__file__).parent / "format-1"
    result = mne_granger.read_granger(folder / "nlgc-links.nc")
    expected = pd.read_csv(folder / "nlgc-links.csv")  # as the release that saved it listed them
    table = result.to_link_table()
    assert list(table)[: expected.shape[1]] == list(expected) and "stability" not in table
    table = table.astype({"source_labels": str, "target_labels": str})
    pd.testing.assert_frame_equal(table[list(expected)], expected, check_dtype=False)
    assert table["direction"].tolist() == ["one way"] * 2 and not table["local"].any()
    assert result.neighbours.shape == (8, 8) and "convex" not in result.describe_methods()
    assert "2 significant links" in result.plot_circle(show=False).axes[0].get_title()


def test_a_file_from_before_the_maps_says_that_it_has_none():
    result = mne_granger.read_granger(Path(__file__).parent / "format-1" / "nlgc-links.nc")
    for asked in (lambda: result.coupling, lambda: result.get_map("net_flow")):
        with pytest.raises((AttributeError, ValueError), match="earlier release.*Fit it again"):
            asked()
    with pytest.raises(ValueError, match="holds no maps"):
        mne_granger.GrangerGroup([result, result]).one_sample("coupling")


def test_saved_spectra_still_give_the_maps_that_were_saved_with_them():
    result = mne_granger.read_granger(Path(__file__).parent / "format-1" / "nlgc-maps.nc")
    for name in ("coupling", "net_flow"):
        again = result.get_map(name, band=(0, 100))
        np.testing.assert_allclose(again.get_data("dense"), result.measures[name], atol=1e-6)
        np.testing.assert_allclose(again.se, result.measures[f"{name}_se"], rtol=1e-3)
    assert result.crosstalk(*result.names[:2]).get_data("dense")[0, 1] == 1
