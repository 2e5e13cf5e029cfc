import os
from functools import partial

import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster
from scipy import stats

from mne_granger import MGC, GrangerConnectivity, GrangerGroup, bootstrap, run_subjects
from mne_granger.simulation import example_network


def analysis(lethal=None, marker=None):
    """Return a function that travels to workers by value. It may end its own process."""

    def analyse(subject):
        if subject == lethal and not (marker and marker.exists()):
            if marker:
                marker.touch()
            os._exit(1)
        if subject == "broken":
            raise RuntimeError("no such recording")
        return MGC(3).fit(example_network("seth2").simulate(300, random_state=subject))

    return analyse


def group(values, names="abc"):
    return GrangerGroup(
        [GrangerConnectivity(v, list(names), pvalues=1.0 * (v < 1)) for v in values]
    )


def test_subjects_stack_by_node_name():
    first = GrangerConnectivity([[0, 1], [3, 0]], ["a", "b"], pvalues=[[1, 0], [1, 1]])
    second = GrangerConnectivity(
        [[0, 5, 7], [2, 0, 0], [0, 0, 0]], ["b", "a", "c"], pvalues=np.ones((3, 3))
    )
    stacked = GrangerGroup({"s1": first, "s2": second})
    np.testing.assert_array_equal(stacked.mean().get_data(), [[0, 1.5, 0], [4, 0, 7], [0, 0, 0]])
    assert stacked.mean().n_subjects[1, 2] == 1 and stacked.prevalence().get_data()[0, 1] == 0.5


@pytest.mark.parametrize(
    ("paired", "test", "peer"),
    [
        (True, "t", stats.ttest_rel),
        (False, "t", partial(stats.ttest_ind, equal_var=False)),
        (True, "rank", stats.wilcoxon),
        (False, "rank", stats.mannwhitneyu),
    ],
)
def test_comparisons_equal_scipy_whatever_the_node_order(paired, test, peer):
    first, second = np.random.default_rng(0).standard_normal((2, 14, 3, 3))
    first[:, 0, 1] += 3
    result = group(first).compare(group(second[:, ::-1, ::-1], "cba"), paired=paired, test=test)
    assert result.pvalues[1, 2] == pytest.approx(peer(first[:, 1, 2], second[:, 1, 2]).pvalue)
    assert np.argwhere(result.significant()).tolist() == [[0, 1]]


@pytest.mark.parametrize(("count", "method"), [(7, stats.PermutationMethod()), (80, "approx")])
def test_signed_ranks_allow_for_zeros_ties_and_missing_subjects(count, method):
    changes = np.random.default_rng(1).integers(-2, 4, (count, 3, 3)).astype(float)
    changes[0, 0, 1], changes[:, 2, 0] = np.nan, 0
    result = group(changes).compare(group(0 * changes), paired=True, test="rank")
    assert result.pvalues[2, 0] == 1
    for pair in [(0, 1), (0, 2), (1, 2)]:
        of_link = changes[:, *pair]
        peer = stats.wilcoxon(of_link[np.abs(of_link) > 0], method=method)
        assert (result.statistic[pair], result.pvalues[pair]) == pytest.approx(tuple(peer))


def test_a_run_keeps_what_it_has_through_an_interruption_and_a_failure(tmp_path):
    seen = []

    def interrupted(subject):
        seen.append(subject)
        if len(seen) == 3:
            raise KeyboardInterrupt
        return analysis()(subject)

    with pytest.raises(KeyboardInterrupt):
        run_subjects(interrupted, [1, 2, 3, "broken", 4], tmp_path)
    with pytest.warns(RuntimeWarning, match="broken: RuntimeError: no such recording"):
        run = run_subjects(interrupted, [1, 2, 3, "broken", 4], tmp_path)
    assert seen == [1, 2, 3, 3, "broken", 4] and list(run.results) == [1, 2, 3, 4]
    assert sorted(path.name for path in tmp_path.iterdir()) == [f"{k}.nc" for k in range(1, 5)]


def test_a_subject_that_crashes_its_worker_costs_no_other(tmp_path):
    with pytest.warns(RuntimeWarning, match="1 of 2"):
        run = run_subjects(analysis(lethal=3), [1, 3], tmp_path, n_jobs=2)
    assert list(run.results) == [1] and list(run.failures) == [3]


def test_a_dask_cluster_gives_the_same_though_a_worker_dies(tmp_path):
    data, options = (
        example_network("seth2").simulate(60, 20, 0),
        {"n_resamples": 120, "random_state": 0},
    )
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        local_directory=tmp_path,
    )
    with cluster, Client(cluster), joblib.parallel_config(backend="dask"):
        run = run_subjects(analysis(3, tmp_path / "died"), range(6), tmp_path / "out", n_jobs=-1)
        remote = bootstrap(MGC(3), data, n_jobs=-1, **options)
    assert (tmp_path / "died").exists() and not run.failures
    np.testing.assert_allclose(run.results[3].get_data(), analysis()(3).connectivity_.get_data())
    np.testing.assert_array_equal(remote.lower, bootstrap(MGC(3), data, **options).lower)
