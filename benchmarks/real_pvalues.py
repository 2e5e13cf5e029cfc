"""Rejections between real EEG channels that cannot drive each other, and the power that is left."""

import warnings

import numpy as np
from _common import on_two_cores
from _data import SCALP, two_minutes
from _nulls import ARITHMETIC, LINES, MOTOR, null_of
from _record import heading, report, run_parts, table
from scipy.signal import lfilter
from sklearn.base import clone

from mne_granger import (
    CGC,
    GCCA,
    MGC,
    PartialGC,
    SpectralGC,
    check_model,
    contrast,
    permutation_test,
)

SEEDS = range(1400, 1640)
OFF = ~np.eye(4, dtype=bool)
CALIBRATED = {
    "clean": "High-passed, at 80 Hz",
    "untouched": "As recorded, with line noise",
    "bandpass": "Band-passed from 1 to 40 Hz",
    "notch": "Notch-filtered",
    "overlapping": "Epochs that overlap by half",
    "uneven": "Epochs of uneven amplitude",
}
TESTED = {"MGC": MGC(), "PartialGC": PartialGC(), "MGC with the F-test": MGC(test="parametric")}
PERMUTED = {
    "MGC": MGC(),
    "CGC": CGC(groups={"a": [0, 2], "b": [1, 3]}),
    "VAR spectra": SpectralGC(),
    "VAR spectra, pairwise": SpectralGC(conditional=False),
    "Multitaper spectra": SpectralGC(method="multitaper"),
    "Multitaper spectra, pairwise": SpectralGC(method="multitaper", conditional=False),
}


def planted(inst):
    """Add the first channel, 25 ms late, to the second, at 0.3 of the second's size."""

    def add(data):
        data, lag = data.copy(), round(0.025 * inst.info["sfreq"])
        gain = 0.3 * np.diff(data[..., 1, :]).std() / np.diff(data[..., 0, :]).std()
        data[..., 1, lag:] += gain * data[..., 0, :-lag]
        return data

    return inst.copy().apply_function(add, channel_wise=False)


def draw(null, seed, estimators, plant, study):
    """Return the plain and the direction p-values, and whether an evoked response was named."""
    inst = null_of(null, seed, study)
    inst, found = planted(inst) if plant else inst, []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for estimator in estimators:
            result = estimator.fit(inst).connectivity_
            found.append([result.pvalues, result.measures.get("trgc_pvalues", result.pvalues)])
    return found, any("evoked" in str(warning.message) for warning in caught)


def draws(null, estimators, plant=False, seeds=SEEDS, study=MOTOR):
    """Return percentages rejected, (estimators, tests, sources, targets), and that warned."""
    jobs = ((null, seed, list(estimators), plant, study) for seed in seeds)
    pvalues, warned = zip(*on_two_cores(draw, jobs), strict=True)
    return 100 * (np.array(pvalues) <= 0.05).mean(axis=0), 100 * np.mean(warned)


def levels(study):
    rows = {}
    for null, title in CALIBRATED.items():
        heading(title)
        rejected, warned = draws(null, TESTED.values(), study=study)
        rates = dict(zip(TESTED, rejected[:, 0, OFF].mean(axis=1), strict=True))
        for name in ("MGC", "PartialGC"):
            report(f"  {name}, %", rates[name], least=3, most=7)
        report("  Warnings of an evoked response, %", warned, most=5)
        found = draws(null, [MGC()], True, SEEDS[:40], study)[0]
        report("  A planted link is found, %", found[0, 0, 0, 1], least=90)
        rows[title] = {name: round(rate, 1) for name, rate in rates.items()}
    table(f"real_nulls_{study.name}", "Data", rows)


def motor():
    levels(MOTOR)


def arithmetic():
    levels(ARITHMETIC)


def lines():
    rates = [
        report(
            f"With {kind}, %", draws(kind, [MGC()], seeds=SEEDS[:120])[0][0, 0, OFF].mean(), most=7
        )
        for kind in LINES
    ]
    report("The highest, %", max(rates), name="lines")


def evoked():
    report("Warnings, %", draws("evoked", [MGC()])[1], least=95, name="evoked_named")
    kinds = (MGC, GCCA, PartialGC)
    rejected = draws("evoked", [kind(remove_evoked=True) for kind in kinds])[0][:, 0, OFF]
    for kind, rate in zip(kinds, rejected.mean(axis=1), strict=True):
        what = f"{kind.__name__} with remove_evoked, %"
        report(what, rate, least=3, most=7, name=f"evoked_{kind.__name__}")


def mixed():
    plain, direction = draws("mixed", [MGC()])[0][0][:, OFF].mean(axis=1)
    report("The plain test, %", plain, name="mixed_plain")
    report("The test of direction, %", direction, most=7, name="mixed_direction")
    found = draws("mixed", [MGC()], True, SEEDS[:40])[0][0, 1, 0, 1]
    report("It finds a planted link, %", found, name="mixed_found")


def permuted(null, seed, plant):
    """Return for each estimator the share of links that pass, the first, and any by maximum."""
    inst, found = null_of(null, seed, ARITHMETIC if seed % 3 == 2 else MOTOR), []
    for estimator in PERMUTED.values():
        data = planted(inst) if plant else inst
        result = permutation_test(clone(estimator), data, n_permutations=59, random_state=seed)
        passed = result.average().pvalues <= 0.05
        share = passed[~np.eye(len(passed), dtype=bool)].mean()
        found.append([share, passed[0, 1], result.significant(correction="max").any()])
    return found


def permutations():
    """Pool the six kinds, since a share of 240 recordings is uncertain by 1.4 points."""
    chance, real = (
        100
        * np.array([
            np.mean(on_two_cores(permuted, ((null, seed + 1000 * k, plant) for seed in seeds)), 0)
            for k, null in enumerate(CALIBRATED)
        ])
        for plant, seeds in ((False, SEEDS), (True, SEEDS[:10]))
    )  # fmt: skip
    rows = {}
    for k, name in enumerate(PERMUTED):
        heading(name)
        absent = report("  Absent links that pass, %", chance[:, k, 0].mean(), least=3, most=7)
        family = report("  Any link by the maximum, %", chance[:, k, 2].mean(), most=7)
        rows[name] = {
            "Absent links that are significant at 5 %": _with_range(absent, chance[:, k, 0]),
            "Recordings with any false link after correction": _with_range(family, chance[:, k, 2]),
            "Planted links that are found": f"{real[:, k, 1].mean():.0f}",
        }
    table("permutations", "Estimator", rows)


def _with_range(mean, each):
    return f"{mean:.1f} ({min(each):.1f} to {max(each):.1f})"


def checked(null, seed):
    inst = null_of(null, seed)
    mended = check_model(
        MGC(remove_evoked=null == "evoked"), inst, test="direction" if null == "mixed" else "plain"
    )
    tables = check_model(MGC(test="parametric"), inst), check_model(MGC(), inst), mended
    return [checks["passed"].all() for checks in tables]


def checks():
    titles = CALIBRATED | {"evoked": "With an evoked response", "mixed": "Mixed"}
    rows = {}
    for null, title in titles.items():
        passed = 100 * np.mean(on_two_cores(checked, ((null, seed) for seed in SEEDS[:40])), axis=0)
        columns = ("The F-test", "The default", "As advised")
        rows[title] = dict(zip(columns, map(round, passed), strict=True))
    table("checks", "Data", rows)


def power():
    for n_times in (300, 3000):
        found = []
        for seed in range(400):
            noise = np.random.default_rng(seed).standard_normal((4, n_times))
            noise[1, 1:] += 3 / np.sqrt(n_times) * noise[0, :-1]
            data = lfilter([1], [1, -0.9, 0.5], noise)
            fits = (MGC(3, test=test).fit(data) for test in ("robust", "parametric"))
            found.append([fit.connectivity_.pvalues[0, 1] <= 0.05 for fit in fits])
        robust, textbook = 100 * np.mean(found, axis=0)
        report(f"{n_times} Gaussian samples: the F-test finds, %", textbook)
        share = 100 * robust / textbook
        report("  The default finds, % of that", share, least=90, name=f"power_{n_times}")


def pops():
    """Slide 19 real channels apart, plant one link, and add a pop of 10 mV."""
    raw = two_minutes().filter(1, None)
    data = np.array([np.roll(x, 900 * k) for k, x in enumerate(raw.get_data(SCALP))])
    data[15] += 0.3 * np.roll(data[3], 2)
    absent = ~np.eye(19, dtype=bool)
    absent[3, 15] = False

    def fitted(rows, skip):
        spoiled = data.copy()
        spoiled[rows, 5000:5160] += 0.01 * np.exp(-np.arange(160) / 30)
        return MGC(skip_pops=skip).fit(spoiled, sfreq=160).connectivity_

    clean, popped, skipped = (
        fitted(*case).get_data("dense")[3, 15] for case in (([], False), ([3], False), ([3], True))
    )
    report("The link without a pop", clean, name="pop_none")
    report("With one in its source", popped, name="pop_left")
    report("With skip_pops", skipped, least=0.9 * clean, most=1.1 * clean, name="pop_skipped")
    rate = 100 * (fitted(range(19), False).pvalues[absent] <= 0.05).mean()
    report("Absent links that pass with a pop in all channels, %", rate, most=7, name="pop_all")


def one_contrast(seed, plant):
    """Compare the halves of mixed null channels, of which one has a source twice as loud."""
    rng, raw = np.random.default_rng(seed), null_of("clean", seed)
    sources = raw.get_data() / raw.get_data().std(axis=1, keepdims=True)
    half = sources.shape[1] // 2
    sources[2, :half] *= 2
    sources[1, 2:half] += plant * sources[0, : half - 2]
    mixing = np.where(np.eye(4), 1, rng.uniform(0, 0.3, (4, 4)))
    sides = np.split(mixing @ sources + 0.3 * rng.standard_normal(sources.shape), 2, axis=1)
    options = {"sfreq": 80, "n_permutations": 99, "random_state": seed}
    return [contrast(MGC(), *sides, measure=m, **options).pvalues <= 0.05 for m in (None, "trgc")]


def contrasts_of_direction():
    passed = 100 * np.mean(on_two_cores(one_contrast, ((seed, 0) for seed in SEEDS)), axis=0)
    report("The plain contrast, %", passed[0][OFF].mean())
    report("The contrast of direction, %", passed[1][OFF].mean(), most=7, name="contrast_false")
    found = np.mean(on_two_cores(one_contrast, ((seed, 0.5) for seed in SEEDS[:40])), axis=0)
    report("It finds a new link, %", 100 * found[1, 0, 1], name="contrast_found")


if __name__ == "__main__":
    run_parts(
        [motor, arithmetic, lines, evoked, mixed, permutations, checks, power, pops]
        + [contrasts_of_direction]
    )
