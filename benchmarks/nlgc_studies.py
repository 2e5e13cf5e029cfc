"""NLGC's dense maps: whether they repeat, are sharp and honest, and can carry a study.

All settings are the defaults, apart from the band. Recordings are fitted two side by side.
"""

from functools import partial

import _repeats as repeats
import mne
import numpy as np
from _common import on_two_cores, timed, yardstick
from _data import arithmetic, motor, resting_files
from _heads import eeg_head, near
from _masses import neural_mass
from _planted import planted_eeg, planted_group
from _record import report, run_parts
from scipy import stats

from mne_granger import NLGC, GrangerGroup, contrast
from mne_granger.estimators import _nlgc

PEOPLE = range(1, 6)
BANDS = {"wide": (None, None), "alpha": repeats.ALPHA}
BETWEEN = ~np.eye(68, dtype=bool)
POSTERIOR = ["lateraloccipital", "cuneus", "pericalcarine", "lingual", "precuneus"]
POSTER = [
    "superiortemporal",
    "middletemporal",
    "transversetemporal",
    "rostralmiddlefrontal",
    "caudalmiddlefrontal",
    "parsopercularis",
    "parstriangularis",
]


def side_by_side(function, items, **options):
    return on_two_cores(partial(function, **options), zip(items))


def estimator(info, band=(None, None), **options):
    return NLGC(*eeg_head(info), fmin=band[0], fmax=band[1], **{"n_jobs": 1} | options)


def fit(runs, **options):
    runs = runs if isinstance(runs, list) else [runs]
    return estimator(runs[0].info, **options).fit(runs).connectivity_


def real(seed, *arguments, **options):
    """Return real EEG without its links, and with any planted ones."""
    return planted_eeg(seed % 5 + 1, (4, 8)[seed // 5 % 2], seed, *arguments, **options)


def other_runs():
    for name, people, targets in (
        ("Six minutes", repeats.motor_halves(), (0.75, 0.5)),
        ("90 s of rest", repeats.resting_halves(), (None, 0.4)),
    ):
        results = side_by_side(fit, [half for two in people for half in two], band=repeats.ALPHA)
        for measure, least in zip(("coupling", "net_flow"), targets, strict=True):
            maps = repeats.in_twos([getattr(result, measure) for result in results])
            within, between = repeats.map_agreement(maps)
            report(f"{name}, 7 to 14 Hz, {measure} in the other half", within, least=least)
            report("  Between people", between, most=within / 2 if targets[0] else None)


def sharpness_of(seed):
    found = real(seed, 4) if seed < 920 else neural_mass(seed)
    nlgc = NLGC(*found.head, fmin=1, fmax=35, n_jobs=1)
    return repeats.sharpness(nlgc.fit(found.raw).connectivity_.net_flow, found.truth)


def sharpness():
    for name, seeds in (("eeg", range(900, 910)), ("masses", range(920, 930))):
        share = 100 * np.mean(side_by_side(sharpness_of, seeds))
        report(f"Squared flow at a true link, {name}, %", share, least=50, name=f"sharp_{name}")


def group_with(seed, microvolts):
    group = planted_group(seed, microvolts)
    tested = GrangerGroup([fit(scenario.raw) for scenario in group]).one_sample(
        "net_flow", n_permutations=999, random_state=0
    )
    is_near = near(group[0].truth).flat[np.nanargmax(tested.statistic)]
    return tested.significant(correction="max").any(), tested.significant().any(), is_near


def faint_group():
    by_max, by_fdr, is_near = np.transpose(
        side_by_side(group_with, range(930, 935), microvolts=1.2)
    )
    report("Groups of 5 whose largest t is near the faint link", is_near.sum(), least=4)
    report('  and that pass correction="max"', (by_max & is_near).sum(), least=4)
    report(
        "  and that pass the default correction",
        (by_fdr & is_near).sum(),
        least=4,
        name="faint_group",
    )


def empty_group():
    by_max, by_fdr, _ = np.transpose(side_by_side(group_with, range(940, 950), microvolts=0))
    report('Groups of 10 without a link that pass correction="max"', by_max.sum(), most=1)
    report("  and the default correction", by_fdr.sum(), most=1, name="empty_group")


def durations():
    rest = [arithmetic(path) for path in resting_files()]
    for key, band in BANDS.items():
        long, short = (
            GrangerGroup(side_by_side(fit, raws, band=band))
            for raws in (rest, [raw.copy().crop(0, 60) for raw in rest])
        )
        for measure in ("coupling", "net_flow"):
            differ = long.compare(short, paired=True, measure=measure).significant().sum() / 2
            report(
                f"{band}: pairs whose {measure} differs, three minutes and one",
                differ,
                most=0,
                name=f"durations_{key}_{measure}",
            )
            plain = stats.ttest_rel(*(g.get_data(measure)[:, BETWEEN] for g in (long, short)))
            passed = stats.false_discovery_control(plain.pvalue, method="by") < 0.05
            report("  by a plain paired t-test", passed.sum() / 2, most=0)


def flipped_groups():
    """Give each person's real flow a random sign, so that the group has none on average."""
    paths = resting_files()
    flows = [r.get_map("net_flow") for r in side_by_side(fit, map(arithmetic, paths))]
    rng = np.random.default_rng(0)
    for size in (5, 10, 24):
        found = []
        for _ in range(100):
            chosen = [flows[k] for k in rng.permutation(len(flows))[:size]]
            signed = [f._with(data=rng.choice([-1, 1]) * f.get_data("dense")) for f in chosen]
            tested = GrangerGroup(signed).one_sample()
            found.append([np.mean(tested.pvalues[BETWEEN] < 0.05), tested.significant().any()])
        below, passed = 100 * np.mean(found, axis=0)
        report(
            f"Groups of {size} with random signs: p-values under 0.05, %",
            below,
            most=6,
            name=f"flipped_{size}",
        )
        report("  Groups with a significant pair, %", passed, most=5, name=f"flipped_any_{size}")


def null_maps(seed, band):
    result = fit(real(seed).raw, band=band)
    maps = [result.get_map(measure) for measure in ("coupling", "net_flow")]
    inside = [(abs(m.get_data("dense")) < 1.96 * m.se)[BETWEEN].mean() for m in maps]
    return *inside, *(m.significant().any() for m in maps)


def errors():
    for key, band in BANDS.items():
        found = np.mean(side_by_side(null_maps, range(950, 960), band=band), axis=0)
        for name, inside, passed in zip(
            ("coupling", "net_flow"), found[:2], found[2:], strict=True
        ):
            report(
                f"{band}: {name} within 1.96 standard errors, %",
                100 * inside,
                least=93,
                most=97,
                name=f"inside_{key}_{name}",
            )
            report(
                "  Nulls with a significant pair, %",
                100 * passed,
                most=10,
                name=f"nulls_{key}_{name}",
            )


def eyes_closed():
    higher = 0
    for person in PEOPLE:
        opened, closed = (motor(person, k, 160.0) for k in (1, 2))
        maps = [
            result.get_map("coupling", regions={"posterior": POSTERIOR}).get_data("dense").item()
            for result in side_by_side(fit, [closed, opened], band=repeats.ALPHA)
        ]
        higher += maps[0] > maps[1]
    report(
        "People of 5 whose posterior alpha coupling is higher, eyes closed",
        higher,
        least=4,
        name="eyes",
    )


def passing(result):
    return [result.get_map(measure).significant() for measure in ("net_flow", "coupling")]


def in_one_condition(seed):
    """Contrast two real nulls, of which the first has a planted link."""
    linked, unlinked = real(seed, 1), real(seed + 10)
    changed = contrast(estimator(linked.raw.info), linked.raw, unlinked.raw, random_state=0)
    flow = changed.get_data("dense") * changed.significant()
    there = near(linked.truth)
    strongest = there.flat[flow.argmax()] and flow.max() > 0
    peaks = changed.to_peak_table()
    ends = [[changed.names.index(name) for name in peaks[end]] for end in ("source", "target")]
    alone = len(peaks) > 0 and there[*ends].all()
    return strongest, (flow > 0).sum(), ((flow > 0) & ~there).sum(), alone


def in_one_second(seed):
    """Cut a real null into trials of 3 s, and plant a link in the middle second of each."""
    linked, unlinked = real(seed, 1), real(seed, 1, 0.0)
    added = linked.raw.get_data() - unlinked.raw.get_data()
    data = unlinked.raw.get_data() + added * (linked.raw.times % 3 // 1 == 1)
    epochs = mne.make_fixed_length_epochs(mne.io.RawArray(data, linked.raw.info), 3.0)
    result = fit(epochs, window=1.0, step=1.0)
    there = near(linked.truth)
    found = [result.get_map(measure).significant() for measure in ("coupling", "net_flow")]
    in_maps = [passed[there, 1].any() and not passed[..., [0, 2]].any() for passed in found]
    # The table's courses include links within a label, which the matrix has no place for.
    table = result.to_link_table()
    ends = [[result.names.index(name) for name in table[end]] for end in ("source", "target")]
    raised = result.link_coupling > 3 * result.link_coupling_se
    return *in_maps, raised[(there | there.T)[*ends], 1].any() and not raised[:, [0, 2]].any()


def planted():
    found, n_passed, n_far, alone = np.sum(side_by_side(in_one_condition, range(960, 970)), axis=0)
    report(
        "Contrasts of 10 whose largest significant change is near the link",
        found,
        least=9,
        name="contrast",
    )
    report("  Significant pairs in each", n_passed / 10, name="contrast_pairs")
    report("  Those that are not near it", n_far / 10, name="contrast_far")
    report(
        "  Contrasts with a peak near the link and none elsewhere",
        alone,
        least=9,
        name="contrast_peaks",
    )
    counts = np.sum(side_by_side(in_one_second, range(970, 980)), axis=0)
    for name, count in zip(("coupling", "net_flow", "courses"), counts, strict=True):
        report(
            f"Recordings of 10 in which {name} show it in its second alone",
            count,
            least=9,
            name=f"second_{name}",
        )


def unchanged(person):
    """Contrast random halves of real trials; as they are, louder, and with noise added."""
    runs = [motor(person, run, 160.0) for run in (3, 8, 11)]
    trials = np.concatenate([mne.make_fixed_length_epochs(run, 4.0).get_data() for run in runs])
    rng = np.random.default_rng(person)
    in_first = rng.permutation(len(trials)) < len(trials) / 3
    first, second = trials[in_first], trials[~in_first]
    noise = rng.normal(0, 0.3 * np.median(second.std(axis=-1)), second.shape)
    found = []
    for other in (second, 2 * second, second + noise):
        conditions = (mne.EpochsArray(data, runs[0].info) for data in (first, other))
        changed = contrast(estimator(runs[0].info), *conditions, random_state=0)
        found += [passed.sum() / 2 for passed in passing(changed)]
        found.append(changed.significant(correction="max").sum() / 2)
    return found


def no_change():
    counts = np.reshape(side_by_side(unchanged, PEOPLE), (len(PEOPLE), 3, 3))
    for k, name in enumerate(("as they are", "twice as loud", "with added noise")):
        flow, coupling, by_max = (counts[:, k] > 0).sum(axis=0)
        report(f"People of 5 whose trials differ in net flow from others {name}", flow, most=0)
        report('  by correction="max"', by_max, most=1)
        report("  in coupling", coupling, most=0)
    for k, name in enumerate(("net_flow", "coupling")):
        differ = counts[..., k].any(axis=1).sum()
        report(
            f"People who differ in {name} in any of these ways", differ, name=f"unchanged_{name}"
        )


def at_the_posters_settings(raw):
    return raw.copy().filter(0.1, 4.5).resample(25).crop(20, 60)


def poster():
    options = {"order": 6, "test_labels": POSTER, "fdr": 0.01}
    raws = [motor(k, run, 160.0) for k in PEOPLE for run in (4, 8)]
    nulls = [real(seed).raw for seed in range(980, 990)]
    for name, recordings, most in (("real", raws, None), ("null", nulls, 0.1)):
        results = side_by_side(fit, map(at_the_posters_settings, recordings), **options)
        n_links = np.mean([len(result.to_link_table()) for result in results])
        report(
            f"Links among the 14 labels in a {name} recording",
            n_links,
            most=most,
            name=f"poster_{name}",
        )
        n_pairs = np.mean(
            [result.get_map("coupling").significant().sum() / 2 for result in results]
        )
        report("  Pairs with significant coupling", n_pairs, most=most)
    report("The top of the band, in hertz", results[0].settings["band"][1], most=4.5)
    raw = at_the_posters_settings(raws[0])
    seconds = timed(lambda: fit(raw, model="published", n_jobs=None, **options))[1]
    report('Seconds of model="published"', seconds, most=120)


def speed():
    first, second = next(repeats.motor_halves())
    nlgc = estimator(first[0].info, n_jobs=None)
    seconds = timed(lambda: contrast(nlgc, first, second, random_state=0))[1]
    report("A contrast of two conditions of three runs, yardsticks", seconds / yardstick(), most=2)
    whole = timed(lambda: nlgc.fit(first[0]), 3)[1]
    _nlgc.with_maps, with_maps = (lambda result, _: result), _nlgc.with_maps
    links_alone = timed(lambda: nlgc.fit(first[0]), 3)[1]
    _nlgc.with_maps = with_maps
    report("What the maps add to the time of a fit", whole / links_alone - 1, most=0.5)


if __name__ == "__main__":
    run_parts(
        [
            other_runs,
            sharpness,
            faint_group,
            empty_group,
            durations,
            flipped_groups,
            errors,
            eyes_closed,
            planted,
            no_change,
            poster,
            speed,
        ]
    )
