"""AdaptiveGC: real drivers, known time courses, false clusters and speed."""

import mne
import numpy as np
from _common import on_two_cores, peak_gigabytes, timed, yardstick
from _data import public
from _nulls import NULLS, null_of
from _record import heading, report, run_parts, table
from sklearn.base import clone

from mne_granger import AdaptiveGC, GrangerGroup, SpectralGC, bootstrap, contrast, permutation_test
from mne_granger.simulation import example_network, make_network
from mne_granger.spectra._measures import of_coefficients

SFREQ, FREQS = 200.0, np.arange(5.0, 100, 10)
N_NULLS = 100
TESTS = ("Against the baseline", "Against another condition", "As a link")
WEIGHTS = {"strong": 0.5, "weak": 0.25}
SAMPLES = np.arange(500)
COURSES = {
    "on for 40 samples": 1.0 * ((SAMPLES >= 200) & (SAMPLES < 240)),
    "one step": 1.0 * (SAMPLES >= 250),
    "one slow cycle": np.sin(np.pi * SAMPLES / 500) ** 2,
    "three cycles": np.sin(np.pi * SAMPLES / 170) ** 2,
    "a ramp": SAMPLES / 500,
}


def changing(weights, seed, n_trials=80, loudness=1.0):
    """Return five rhythms, of which the first drives the second, and their true coefficients."""
    rng = np.random.default_rng(seed)
    angles, radii = rng.uniform(0.3, 1.5, 5), rng.uniform(0.5, 0.85, 5)
    coef = np.tile([np.diag(2 * radii * np.cos(angles)), np.diag(-(radii**2))], (600, 1, 1, 1))
    coef[:, 0, 1, 0] = np.append(np.full(100, weights[0]), weights)
    data = rng.standard_normal((n_trials, 5, 600))
    data[..., 100:] *= loudness
    for t in range(2, 600):
        data[..., t] += data[..., t - 1] @ coef[t, 0].T + data[..., t - 2] @ coef[t, 1].T
    return data[..., 100:], coef[100:]


def values_of(estimator, data, sfreq=SFREQ):
    return estimator.fit(data, sfreq=sfreq).connectivity_.get_data("dense")


def rats():
    animals = list(np.load(public("known/rat_whisker.npz")).values())
    cases = {
        "pdc": ({"measure": "pdc"}, 9),
        "granger": ({}, 8),
        "undamped": ({"measure": "pdc", "ridge": 0}, None),
        "induced": ({"remove_evoked": True}, None),
    }
    for name, (options, least) in cases.items():
        estimator = AdaptiveGC(8, fmin=40, fmax=90, **options)
        ranks, peaks = [], []
        for trials in animals:
            result = estimator.fit(trials, sfreq=2000, first_time=-0.05).connectivity_
            sent = result.average(tmin=0.005, tmax=0.025).get_data("dense").sum(axis=1)
            ranks.append(int((sent >= sent[11]).sum()))
            course = result.get_data("dense")[11].sum(axis=0).mean(axis=0)
            peaks.append(round(1000 * result.times[course.argmax()], 1))
        heading(f"Rats, {name}")
        report("  first, of 10", ranks.count(1), least=least, name=f"rats_{name}")
        within = sum(rank == 1 and 5 <= peak <= 25 for rank, peak in zip(ranks, peaks, strict=True))
        target = least if name == "granger" else None
        report("  and with the peak from 5 to 25 ms", within, least=target, name=f"peak_{name}")


def onsets():
    for name, weight in WEIGHTS.items():
        errors, others = [], []
        for seed in range(100, 120):
            data, _ = changing(weight * COURSES["on for 40 samples"], seed)
            values = values_of(AdaptiveGC(2, freqs=FREQS), data).mean(axis=2)
            on = np.flatnonzero(values[0, 1] > values[0, 1].max() / 2)
            errors.append(max(abs(on[0] - 200), abs(on[-1] - 239)))
            others.append(np.sort(values.max(axis=2).ravel())[-2] / values[0, 1].max())
        report(
            f"Weight {weight}: the worst onset or end of 20, in samples",
            max(errors),
            most=4,
            name=f"onset_{name}",
        )
        report("  the largest other link, as a share", max(others), most=0.2, name=f"other_{name}")


def squared_errors():
    nodes, found = np.arange(5)[:, None], []
    for name, course in COURSES.items():
        for weight in WEIGHTS.values():
            ratios = []
            for seed in range(100, 108):
                data, coef = changing(weight * course, seed)
                cov = np.tile(np.eye(5), (500, 1, 1))
                truth = of_coefficients(
                    coef, cov, "granger", list(nodes), 2 * np.pi * FREQS / SFREQ
                )
                truth = np.moveaxis(truth, 0, -1) * ~np.eye(5, dtype=bool)[..., None, None]
                own = values_of(AdaptiveGC(2, freqs=FREQS), data)
                by_window = []
                for length in (7, 11, 17, 27, 43, 67, 107, 171):
                    sliding = SpectralGC(2, freqs=FREQS, window=length / SFREQ, step=9 / SFREQ)
                    values = values_of(sliding, data)
                    # A window predicts its samples from the third on.
                    at = np.round(np.array(sliding.connectivity_.times) * SFREQ).astype(int) + 1
                    squares = [(v - truth[..., at]) ** 2 for v in (own[..., at], values)]
                    by_window.append([[s.mean(), s[0, 1].mean()] for s in squares])
                own_errors, errors = np.moveaxis(by_window, 1, 0)
                ratios.append((own_errors / errors)[errors.argmin(axis=0), [0, 1]])
            whole, link = np.mean(ratios, axis=0)
            report(f"{name}, weight {weight}: error over the best window's", whole, most=1)
            found.append([whole, report("  of that link alone", link)])
    for name, ratios in zip(("all_links", "changing_link"), np.transpose(found), strict=True):
        report(f"The least ratio of {name}", ratios.min(), name=f"{name}_least")
        report("  The largest", ratios.max(), name=f"{name}_most")


def stationary():
    networks = [example_network("wen2"), make_network([(0, 1), (1, 2), (0, 3)], random_state=3)]
    worst = []
    for measure in ("granger", "pdc", "gpdc", "dtf", "gdtf"):
        errors = []
        for network in networks:
            data = network.simulate(300, n_epochs=60, random_state=7)
            ours = values_of(AdaptiveGC(5, measure=measure), data).mean(axis=-1)
            theirs = values_of(SpectralGC(5, measure=measure), data)
            errors.append(np.linalg.norm(ours - theirs) / np.linalg.norm(theirs))
        worst.append(
            report(f"{measure}: difference from SpectralGC, %", 100 * max(errors), most=10)
        )
    report("The largest of them", max(worst), name="stationary")


def seizures():
    recordings, ranks = np.load(public("known/seizures.npz")), []
    for name in ("sz3", "sz4", "sz5", "sz7"):
        for part in ("pre", "ict"):
            estimator = AdaptiveGC(5, freqs=np.arange(2, 50, 4), step=1.0)
            sent = values_of(estimator, recordings[f"{name}_{part}"], 400).sum(axis=1).mean(axis=1)
            sent = sent[:, np.isfinite(sent).all(axis=0)]  # a contact that clips is flat
            ranks.extend(np.minimum(*((sent >= sent[node]).sum(axis=0) for node in (74, 75))))
    report("The better driver's median rank of 76", np.median(ranks), name="seizure_rank")
    report(
        "  Seconds with it in the first ten, %",
        100 * np.mean(np.array(ranks) <= 10),
        name="seizure_top",
    )


def with_a_burst(data, seed):
    """Make some signals three times as loud for a quarter of each trial."""
    rise = np.clip(2.5 - 12 * np.abs(np.linspace(-0.65, 0.35, data.shape[-1])), 0, 1)
    louder = np.random.default_rng(seed).permutation(data.shape[1])[: 1 + seed % data.shape[1]]
    data = data.copy()
    data[:, louder] *= 1 + 2 * rise
    return data


def real_trials(name, seed):
    """Return trials of 1 s in which no link can exist, and their rate."""
    null = null_of(name.removesuffix(", a burst"), seed)
    if isinstance(null, mne.io.BaseRaw):
        null = mne.make_fixed_length_epochs(null, 1.0, preload=True)
    data = null.get_data()
    return with_a_burst(data, seed) if "burst" in name else data, null.info["sfreq"]


def finds_any(test, *arguments, **options):
    result = test(*arguments, n_permutations=199, random_state=0, **options)
    return result.significant(correction="cluster").any()


def one_null(name, seed, options):
    data, sfreq = real_trials(name, seed)
    estimator = AdaptiveGC(6, freqs=np.arange(2, 40, 4), **options)
    second = real_trials(name.removesuffix(", a burst"), seed)[0]
    return [
        finds_any(permutation_test, estimator, data, sfreq=sfreq, baseline=(None, 0.4)),
        finds_any(contrast, estimator, data[::3], np.delete(second, np.s_[::3], 0), sfreq=sfreq),
        finds_any(permutation_test, estimator, data, sfreq=sfreq),
    ]


def nulls():
    cases = [(name, {}) for name in NULLS if name not in ("evoked", "mixed")]
    cases += [("evoked", {"remove_evoked": True}), ("mixed", {"measure": "trgc"})]
    cases += [("clean, a burst", {}), ("clean, a burst", {"measure": "pdc"})]
    cases += [("mixed, a burst", {"measure": "trgc"})]
    unfit = [("evoked", {}), ("mixed", {}), ("mixed, a burst", {})]
    rows = {}
    for name, options in cases + unfit:
        found = on_two_cores(one_null, ((name, seed, options) for seed in range(N_NULLS)))
        shares = 100 * np.mean(found, axis=0)
        title = name.capitalize() + "".join(f", ``{k}={v!r}``" for k, v in options.items())
        rows[title] = dict(zip(TESTS, shares.round().astype(int), strict=True))
        most = 8 if (name, options) in cases else None
        report(f"{name} {options}: the most with a cluster, %", shares.max(), most=most)
    table("adaptive_nulls", "Real null", rows)


def one_group(name, seed, options):
    estimator = AdaptiveGC(6, freqs=np.arange(2, 40, 4), **options)
    people = [real_trials(name, 12 * seed + person) for person in range(12)]
    if "memory" in options and "burst" in name:  # whose bias only the jackknife knows
        results = [bootstrap(estimator, data, sfreq=sfreq) for data, sfreq in people]
    else:
        results = [estimator.fit(data, sfreq=sfreq).connectivity_ for data, sfreq in people]
    return finds_any(GrangerGroup(results).apply_baseline((None, 0.4)).one_sample)


def group_nulls():
    cases = [("clean", {}), ("clean", {"memory": 0.15}), ("evoked", {"remove_evoked": True})]
    cases += [("clean, a burst", {"measure": name}) for name in ("granger", "pdc")]
    cases += [("clean, a burst", {"memory": 0.15}), ("mixed, a burst", {"measure": "trgc"})]
    rates = []
    for name, options in cases:
        found = on_two_cores(one_group, ((name, seed, options) for seed in range(N_NULLS)))
        what = f"{name} {options}: groups of 12 with a cluster, %"
        rates.append(report(what, 100 * np.mean(found), most=8))
    report("The most of them", max(rates), name="groups")


def one_planted(weight, seed):
    data, sfreq = real_trials("clean", seed)
    data /= data.std(axis=(0, 2), keepdims=True)
    data[:, 1, 48:68] += weight * data[:, 0, 46:66]
    estimator = AdaptiveGC(6, freqs=np.arange(2, 40, 4), verbose="error")
    options = {"sfreq": sfreq, "n_permutations": 199, "random_state": 0, "verbose": "error"}
    tests = [{"baseline": (None, 0.4)}, {}, {"measure": "trgc"}]
    results = (permutation_test(estimator, data, **options, **test) for test in tests)
    return [result.significant(correction="cluster")[0, 1].any() for result in results]


def planted():
    for weight in (0.25, 0.5, 1):
        found = on_two_cores(one_planted, ((weight, seed) for seed in range(40)))
        heading(f"A link of weight {weight} is found, %")
        for test, share in zip(("baseline", "link", "direction"), np.mean(found, 0), strict=True):
            report(f"  By the test of the {test}", 100 * share, name=f"{test}_{100 * weight:.0f}")


def speed():
    estimator = AdaptiveGC(8, measure="pdc", freqs=np.arange(1, 41))
    data = np.random.default_rng(0).standard_normal((200, 64, 500))
    data[:, 1:, 201:300] += 0.3 * data[:, :-1, 200:299]
    seconds = timed(lambda: clone(estimator).fit(data, sfreq=250).order_)[1]
    report("Seconds", seconds, name="seconds")
    report("Gigabytes", peak_gigabytes(), most=2, name="gigabytes")
    report("64 signals, in yardsticks", seconds / yardstick(), most=3)
    half, whole = (
        timed(lambda n=n: clone(estimator).fit(data[..., :n], sfreq=250).order_, 3)[1]
        for n in (250, 500)
    )
    report("500 samples over 250", whole / half, most=2.4)


if __name__ == "__main__":
    run_parts(
        [speed, rats, onsets, squared_errors, stationary, seizures, nulls, group_nulls, planted]
    )
