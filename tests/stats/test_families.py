"""Corrections by permutation, on draws whose law is known."""

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from mne_granger.stats._families import Family

LINKS = np.argwhere(~np.eye(8, dtype=bool))


def pvalues_of(evidence, forming=None, two_sided=False, pivotal=False):
    family = Family(LINKS, forming, 0.05, two_sided, pivotal)
    return family.pvalues(evidence[0], family.extremes(evidence[1:]), np.inf)


def test_the_borrowed_tail_holds_its_level_beyond_the_draws_though_links_differ():
    rng = np.random.default_rng(0)
    dof, scale = rng.integers(1, 20, len(LINKS)), np.exp(rng.normal(0, 2, len(LINKS)))
    found = [pvalues_of(scale * np.sqrt(rng.chisquare(dof, (100, len(LINKS))))) for _ in range(600)]
    uncorrected = np.array([one["pvalues"] for one in found])
    for level in (0.05, 0.005, 0.001):
        assert (uncorrected <= level).mean() == pytest.approx(level, rel=0.35)
    for name in ("max_pvalues", "network_pvalues"):
        assert np.mean([one[name].min() <= 0.05 for one in found]) == pytest.approx(0.05, abs=0.025)


def test_the_borrowed_tail_is_near_the_true_one():
    evidence = np.random.default_rng(0).standard_normal((5000, len(LINKS)))
    evidence[0, :3] = 2.0, 4.1, 20.0
    found = pvalues_of(evidence)["pvalues"]
    np.testing.assert_allclose(np.log(found[:2]), stats.norm.logsf([2.0, 4.1]), atol=0.7)
    assert found[2] == 1 / (1 + 4999 * len(LINKS))


def test_networks_are_the_components_of_each_sign():
    evidence = np.random.default_rng(1).standard_normal((200, len(LINKS)))
    evidence[0, [0, 1, 2, 8]] = 3.0
    evidence[0, 3] = -3.0
    limit = np.quantile(np.abs(evidence), 0.95, axis=0, method="lower")

    def masses(draw):
        for sign in (1, -1):
            graph = nx.MultiGraph()
            for k in np.flatnonzero(sign * draw > limit):
                graph.add_edge(*LINKS[k], weight=sign * draw[k] - limit[k], number=k)
            for part in map(graph.subgraph, nx.connected_components(graph)):
                yield part.size("weight"), [k for *_, k in part.edges(data="number")]

    chance = np.array([max([0, *(mass for mass, _ in masses(draw))]) for draw in evidence[1:]])
    expected = np.ones(len(LINKS))
    for mass, members in masses(evidence[0]):
        expected[members] = (1 + (chance >= mass).sum()) / 200
    found = pvalues_of(evidence, two_sided=True, pivotal=True)["network_pvalues"]
    np.testing.assert_allclose(found, expected)
    assert found[0] < 0.05 < found[3]


def test_a_cluster_spans_frequency_and_time_but_never_two_links():
    evidence = np.zeros((20, len(LINKS), 3, 3))
    evidence[1:, 5, 0, :] = 2.0
    evidence[0, 0, 1, :] = evidence[0, 0, 0, 0] = 2.0
    evidence[0, 2:4, 2, :2] = 2.0
    evidence[:, 7] = np.nan
    found = pvalues_of(evidence, forming=1.0)["cluster_pvalues"]
    np.testing.assert_array_equal(found[0] == 0.05, evidence[0, 0] > 0)
    assert (found[1:7] == 1).all() and np.isnan(found[7]).all()


def test_the_maximum_puts_each_link_on_the_scale_of_its_own_draws():
    rng = np.random.default_rng(2)
    evidence = rng.normal(rng.normal(0, 3, len(LINKS)), rng.uniform(1, 9, len(LINKS)), (201, 56))
    evidence[0] += rng.uniform(0, 2, 56) * evidence.std(axis=0)
    median, high = np.sort(evidence, axis=0)[[100, 190]]
    scores = (evidence - median) / (high - median)
    expected = (1 + (scores[1:].max(axis=1)[:, None] >= scores[0]).sum(axis=0)) / 201
    found = pvalues_of(evidence)
    np.testing.assert_allclose(found["max_pvalues"], expected)
    ranks = (evidence >= evidence[0]).mean(axis=0)
    np.testing.assert_allclose(found["pvalues"][ranks > 1 / 201], ranks[ranks > 1 / 201])
    rescaled = pvalues_of(evidence * rng.uniform(1, 100, 56))
    np.testing.assert_allclose(rescaled["network_pvalues"], found["network_pvalues"])


def test_a_cluster_weighs_each_point_against_its_own_limit():
    evidence = np.zeros((5, len(LINKS), 4))
    forming = np.tile([1.0, 1.0, 1.0, 4.0], (len(LINKS), 1))
    evidence[0, 0, :2] = 1.5  # a mass of 3
    evidence[1:, 0, 3] = 5.0, 11.0, 13.0, 3.0  # masses of 1.25, 2.75, 3.25 and none
    assert pvalues_of(evidence, forming)["cluster_pvalues"][0].tolist() == [0.4, 0.4, 1, 1]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_draw_that_ties_to_rounding_counts_as_reaching(sign):
    evidence = np.full((10, len(LINKS)), sign * 0.3)
    evidence[0] = sign * 0.3 + 1e-16
    assert (pvalues_of(evidence)["pvalues"] == 1).all()
