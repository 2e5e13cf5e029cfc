"""Differences of results and groups, and the table of a group's test, against textbook tests."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import ols

from mne_granger import MGC, GrangerConnectivity, GrangerGroup, SpectralGC, read_granger

NAMES = ["a", "b", "c"]
AGES = pd.DataFrame({"age": [21, 34, 45, 52, 60, 66, 71, 80], "sex": list("fmfmfmmf")})


def group(seed, name=None, effect=0.0):
    values = np.random.default_rng(seed).normal(0.3, 0.1, (8, 3, 3))
    values[:, 0, 1] += effect * AGES["age"]
    return GrangerGroup([GrangerConnectivity(own, NAMES) for own in values], name=name)


def row_of(result, **options):
    return result.to_group_table(**options).set_index(["source", "target"]).loc["a", "b"]


@pytest.mark.parametrize("paired", [True, False])
def test_a_comparisons_table_is_that_of_the_t_test(paired):
    task, rest = group(0, effect=0.004), group(1)
    first, second = (side.get_data()[:, 0, 1] for side in (task, rest))
    if paired:
        expected, spread = stats.ttest_rel(first, second), np.std(first - second, ddof=1)
    else:
        expected = stats.ttest_ind(first, second, equal_var=False)
        spread = np.sqrt((first.var(ddof=1) + second.var(ddof=1)) / 2)
    row = row_of(task.compare(rest, paired=paired), correction="bonferroni", confidence=0.9)
    change = first.mean() - second.mean()
    assert row.drop("significant").tolist() == pytest.approx(
        [
            first.mean(),
            second.mean(),
            change,
            *expected.confidence_interval(0.9),
            change / spread,
            expected.statistic,
            expected.df,
            expected.pvalue,
            6 * expected.pvalue,
            8 if paired else 16,
        ]
    )


def test_task_minus_rest_is_regressed_on_age(tmp_path):
    task, rest = group(0, "task", 0.01), group(1, "rest")
    (task - rest).regress("age + sex", AGES, term="age").save(tmp_path / "age.nc")
    result = read_granger(tmp_path / "age.nc")
    change = (task.get_data() - rest.get_data())[:, 0, 1]
    expected = ols("change ~ age + sex", AGES.assign(change=change)).fit()
    row, t = row_of(result), expected.tvalues["age"]
    assert row[
        ["estimate", "ci_low", "ci_high", "statistic", "dof", "n"]
    ].tolist() == pytest.approx([expected.params["age"], *expected.conf_int().loc["age"], t, 5, 8])
    assert row["effect_size"] == pytest.approx(t / np.sqrt(t**2 + 5)) and row["significant"]
    assert "task minus rest" in result.describe_methods()


def test_a_difference_tested_against_zero_is_the_paired_comparison():
    rng = np.random.default_rng(0)
    task, rest = (
        GrangerGroup([MGC(1).fit(rng.standard_normal((3, 300))).connectivity_ for _ in range(5)])
        for _ in range(2)
    )
    pd.testing.assert_frame_equal(
        (task - rest).one_sample().to_group_table(),
        task.compare(rest, paired=True).to_group_table().drop(columns=["first", "second"]),
    )


def test_results_are_subtracted_node_by_node_and_keep_their_axes():
    data = np.random.default_rng(0).standard_normal((2, 3, 500))
    spectral = SpectralGC(1, freqs=[5, 10])
    first = spectral.fit(data[0], sfreq=50, names=NAMES).connectivity_
    second = spectral.fit(data[1], sfreq=50, names=["b", "a", "d"]).connectivity_
    with pytest.warns(RuntimeWarning, match="Only one of the results has 'c', 'd'"):
        change = first - second
    assert change.names == ["a", "b"] and change.pvalues is None and change.freqs == [5, 10]
    np.testing.assert_allclose(
        change.get_data("dense")[0, 1],
        first.get_data("dense")[0, 1] - second.get_data("dense")[1, 0],
    )
    with pytest.raises(ValueError, match="other freqs"):
        first - first.crop(fmin=6)
    with pytest.raises(TypeError):
        first - 1
    with pytest.raises(ValueError, match="no group test"):
        first.to_group_table()


def test_groups_are_subtracted_subject_by_subject():
    task, rest = group(0), group(1)
    shuffled = GrangerGroup({k: rest.results[k] for k in (5, 1, 3)})
    with pytest.warns(RuntimeWarning, match="Only the 3 subjects"):
        change = task - shuffled
    np.testing.assert_allclose(change.get_data(), (task.get_data() - rest.get_data())[[1, 3, 5]])


def test_the_methods_of_a_change_count_the_recordings_of_both_conditions():
    def prepared(filtered):
        results = [
            GrangerConnectivity(np.random.default_rng(k).random((2, 2)), ["a", "b"])
            for k in range(4)
        ]
        for k, result in enumerate(results):
            result.settings["preprocessing"] = ["cut"] + ["filtered"] * (k in filtered)
        return GrangerGroup(results)

    task, rest = prepared([0, 1]), prepared([0])
    paired = task.compare(rest, paired=True).provenance["preprocessing"]
    assert paired == ["cut", "filtered (in 3 of 8 recordings)"]
    assert (task - rest).mean().provenance["preprocessing"] == paired
    assert (task - rest).results[1].provenance["preprocessing"][
        1
    ] == "filtered (in 1 of 2 recordings)"
