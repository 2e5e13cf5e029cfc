"""Groups of NLGC's results: their maps, their links' drivers, and their shares between lobes."""

import numpy as np
import pytest
from scipy import stats

from mne_granger import GrangerConnectivity, GrangerGroup

NAMES = ["precentral-lh", "postcentral-lh", "superiortemporal-lh", "lateraloccipital-rh"]
BORDERS = np.eye(4, dtype=bool)
BORDERS[0, 1] = BORDERS[1, 0] = True


def person(links, seed=0, flow=0.0, unknown=False, **settings):
    """Return a result with these signed links, and noisy maps with a flow from node 0 to 3."""
    rng = np.random.default_rng(seed)
    values = np.zeros((4, 4))
    for pair, sign in links.items():
        values[pair] = sign * rng.uniform(0.9, 1)
    noise = np.triu(rng.standard_normal((2, 4, 4)), 1)
    noise[:, 0, 3] += flow
    maps = {"coupling": noise[0] + noise[0].T, "net_flow": noise[1] - noise[1].T}
    count = len(links)
    arrays = {
        f"link_{name}": np.zeros(count)
        for name in ("pvalue", "value", "granger", "peak_freq", "fmin", "fmax", "both_ways")
    } | {
        "neighbours": BORDERS,
        "link_positions": np.zeros((count, 2, 3)),
        "link_label_probabilities": np.eye(4)[np.reshape([*links], (-1, 2)).astype(int)],
        "link_direction_probability": np.full(count, 0.5 if unknown else 1.0),
    }
    usual = {"unit": "Signed Youden's J", "evidence": "lagged coupling", "map_blocks": 20}
    return GrangerConnectivity(
        values,
        NAMES,
        "NLGC",
        pvalues=np.where(values, 1e-9, 1),
        measures=maps | {f"{name}_se": np.ones((4, 4)) for name in maps} | {"granger": abs(values)},
        arrays=arrays,
        settings=usual | {"n_samples": 6000} | settings,
    )


def group(links, start=0, count=8, **options):
    return GrangerGroup([person(links, start + k, **options) for k in range(count)])


def test_a_negative_coefficient_does_not_turn_a_link_round():
    linked, unlinked = group({(0, 3): -1}), group({}, 10)
    for result in (
        linked.one_sample("net"),
        (linked - unlinked).one_sample("net"),
        linked.compare(unlinked, paired=False, measure="net"),
    ):
        assert result.significant()[0, 3] and result.get_data("dense")[0, 3] > 0.9
        assert result.get_data("dense")[3, 0] < -0.9
    assert linked.results[0].causal_flow().argmax() == 0


def test_a_link_of_unknown_direction_names_no_driver():
    unsure = group({(0, 3): 1}, unknown=True)
    assert not unsure.one_sample("net").significant().any()
    assert not unsure.results[0].causal_flow().any()
    assert unsure.prevalence().get_data("dense")[[0, 3], [3, 0]].tolist() == [0.5, 0.5]
    shares = unsure.lobe_shares()
    assert shares.loc["frontal", "occipital"] == shares.loc["occipital", "frontal"] == 0.5


def test_a_link_between_bordering_labels_is_not_credited_to_its_reverse():
    people = [person({(0, 1): 1}, k) for k in range(3)] + [person({(1, 0): 1})]
    shares = GrangerGroup(people).prevalence().get_data("dense")
    assert (shares[0, 1], shares[1, 0]) == (0.75, 0.25)


def test_unequal_durations_are_named_for_links_and_not_for_maps():
    long, short = group({(0, 3): 1}), group({(0, 3): 1}, 10, n_samples=2000)
    for unfair in (
        lambda: long.compare(short, paired=True, measure="granger", test="rank"),
        lambda: long.compare_lobe_shares(short, paired=True),
        lambda: (long - short).one_sample(),
    ):
        with pytest.warns(RuntimeWarning, match="3.00 times the other's amount of data"):
            unfair()
    assert not long.compare(short, paired=True, measure="coupling").provenance["warnings"]
    assert not (long - short).one_sample("coupling").provenance["warnings"]


def test_kinds_of_evidence_do_not_mix_but_their_maps_do():
    people = [person({}), person({}, 1, evidence="likelihood")]
    with pytest.raises(ValueError, match="another kind of evidence"):
        GrangerGroup(people)
    assert len(GrangerGroup([result.get_map("coupling") for result in people])) == 2
    with pytest.warns(RuntimeWarning, match="same fmin and fmax"):
        GrangerGroup([person({}, band=[1, 45]), person({}, band=[7, 14])])


def test_a_maps_test_names_the_driver_and_lists_each_pair_once():
    people = group({(0, 1): 1}, flow=3.0)
    tested = people.one_sample("net_flow", n_permutations=199, random_state=0)
    assert np.argwhere(tested.significant()).tolist() == [[0, 3]]
    assert np.argwhere(tested.significant(correction="max")).tolist() == [[0, 3]]
    table = tested.to_group_table()
    interval = stats.ttest_1samp(people.get_data("net_flow")[:, 0, 3], 0).confidence_interval()
    assert table.loc[0, ["ci_low", "ci_high"]].tolist() == pytest.approx(list(interval))
    assert table.loc[0, "dof"] > 7 and "Linear models and empirical" in tested.describe_methods()
    assert len(table) == 6 and (table["estimate"] > 0).all()
    assert table.loc[0, ["source", "target"]].tolist() == [NAMES[0], NAMES[3]]
    assert people.one_sample("coupling").to_group_table()["significant"].sum() == 1


def test_a_flow_that_fell_keeps_its_driver_and_maps_get_no_near_credit():
    weak, strong = group({}, flow=2.0), group({}, 10, flow=7.0)
    compared = weak.compare(strong, paired=True, measure="net_flow")
    first = compared.to_group_table().iloc[0]
    assert (first["source"], first["target"]) == (NAMES[0], NAMES[3]) and first["estimate"] < 0
    strictest = compared.to_group_table(correction="bonferroni").iloc[0]
    assert strictest["corrected_pvalue"] == pytest.approx(6 * strictest["pvalue"])
    expected = stats.ttest_rel(*(side.get_data("net_flow")[:, 1, 3] for side in (weak, strong)))
    assert compared.pvalues[1, 3] == pytest.approx(expected.pvalue)


def test_shares_between_lobes_are_compared_subject_by_subject():
    lobes = {"frontal": ["precentral", "postcentral"], "temporal": ["superiortemporal"]}
    down, within, up = (0, 2), (0, 1), (2, 1)
    masked = [{down: 1}, {down: 1, within: 1}, {down: -1}, {down: 1, up: 1, within: 1}, {}]
    clean = [{within: 1}, {within: 1, up: 1}, {down: 1, within: 1}, {within: 1}, {within: 1}]
    first, second = (GrangerGroup([person(links) for links in side]) for side in (masked, clean))
    with pytest.warns(RuntimeWarning, match="Left out.*'4'"):
        table = first.compare_lobe_shares(second, lobes, paired=True)
    row = table.set_index(["source", "target"]).loc["frontal", "temporal"]
    shares = [1, 1 / 2, 1, 1 / 3], [0, 0, 1 / 2, 0]
    assert row["pvalue"] == pytest.approx(stats.ttest_rel(*shares).pvalue) and row["n"] == 4
    assert [row["first"], row["second"]] == pytest.approx(np.mean(shares, axis=1))
    assert second.lobe_shares(lobes).loc["frontal", "frontal"] == pytest.approx(0.8)
