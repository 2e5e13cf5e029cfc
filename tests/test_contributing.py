"""The example of the contributing page works as the page says."""

import re
from pathlib import Path
from textwrap import dedent

import numpy as np
import pytest
from support import assert_same

from mne_granger import bootstrap, permutation_test


@pytest.mark.parametrize("measure", [None, "net"])
def test_the_example_measure_is_right_and_can_be_resampled_and_drawn(measure):
    page = (Path(__file__).parents[1] / "doc" / "contributing.rst").read_text(encoding="utf-8")
    exec(dedent(re.search(r"code-block:: python\n((?:\n|   .*\n)+)", page)[1]), example := {})
    estimator = example["LagCorrelation"](2)
    data = np.random.default_rng(0).standard_normal((3, 2000))
    data[1, 2:] += 0.5 * data[0, :-2]
    result = permutation_test(estimator, data, measure=measure, n_permutations=199, random_state=0)
    expected = np.corrcoef(data[1, 2:], data[0, :-2])[0, 1] ** 2
    assert_same(result.get_data()[0, 1], expected, 0.003)
    assert np.argwhere(result.significant()).tolist() == [[0, 1]]
    assert result.plot_circle().axes[0].get_title().startswith("1 significant link")
    interval = bootstrap(estimator, data, n_resamples=100, random_state=0)
    assert interval.lower[0, 1] < expected < interval.upper[0, 1]
    estimator.groups = {"a": [0, 2], "b": [1]}
    with pytest.raises(TypeError, match="each pair of nodes"):
        estimator.fit(data)
