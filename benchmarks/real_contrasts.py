"""Contrasts and groups on real EEG: what they find, and what they find where nothing differs."""

import warnings

import mne
import numpy as np
from _common import gram_seconds, on_two_cores, timed
from _data import as_recorded, two_minutes
from _record import report, run_parts

from mne_granger import MGC, GrangerGroup, SpectralGC, contrast

PEOPLE = range(1, 6)
# Frontal, central, parietal and occipital electrodes, on both sides.
PICKS = ["F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]
CORRECTIONS = ("fdr_by", "max", "cluster", "network")
OFF = ~np.eye(4, dtype=bool)


def epochs_of(person, run, steps="highpass resample"):
    """Return a run as (epochs, channels, one second)."""
    raw = as_recorded(person, run).set_annotations(None)
    raw.filter(1, 40 if steps == "bandpass" else None)
    return mne.make_fixed_length_epochs(
        raw.resample(80) if "resample" in steps else raw, 1.0, preload=True
    )


def halves(epochs, rng):
    return [epochs[np.sort(half)] for half in np.array_split(rng.permutation(len(epochs)), 2)]


def in_parallel(function, items):
    return np.array(on_two_cores(function, zip(items)))


def one_change():
    epochs = mne.make_fixed_length_epochs(two_minutes(run=8), 1.0, preload=True)
    first, second = halves(epochs, np.random.default_rng(0))
    source, target = (epochs.ch_names.index(name) for name in ("O1", "FC2"))
    data = first.get_data()
    data[:, target, 2:] += 0.5 * np.diff(data[:, source])[:, :-1]
    changed = mne.EpochsArray(data, first.info)
    result, seconds = timed(lambda: contrast(MGC(), changed, second, random_state=0))
    passed = result.significant()
    report(
        "The changed link among 64 channels is found",
        passed[source, target],
        least=1,
        name="changed",
    )
    report("  Its p-value", result.pvalues[source, target])
    report("  Other links", passed.sum() - passed[source, target], name="others")
    report("  Gram products", seconds / gram_seconds())


def alpha_findings(first, second, seed):
    """Return, for each correction, whether a link passes between 8 and 13 Hz, and anywhere."""
    warnings.simplefilter("ignore")
    estimator = SpectralGC(picks=PICKS, freqs=np.arange(1, 40))
    result = contrast(estimator, first, second, random_state=seed, verbose="error")
    passed = [result.significant(correction=name) for name in CORRECTIONS]
    return [[significant[..., 7:13].any(), significant.any()] for significant in passed]


def eyes():
    found = in_parallel(lambda k: alpha_findings(epochs_of(k, 2), epochs_of(k, 1), k), PEOPLE)
    for name, count in zip(CORRECTIONS, found[..., 0].sum(axis=0), strict=True):
        report(
            f"Closed against open, {name}: people with an alpha finding",
            count,
            least=4,
            name=f"eyes_{name}",
        )

    def of_halves(seed):
        epochs = epochs_of(seed % 5 + 1, seed // 5 % 2 + 1)
        return alpha_findings(*halves(epochs, np.random.default_rng(seed)), seed)

    found = in_parallel(of_halves, range(500, 540))
    for name, shares in zip(CORRECTIONS, 100 * found.mean(axis=0), strict=True):
        report(f"Random halves, {name}: % of 40 with an alpha finding", shares[0])
        report("  With a finding at any frequency", shares[1], name=f"halves_{name}")


def noise():
    def run(seed):
        rng = np.random.default_rng(seed)
        data = epochs_of(seed % 5 + 1, 8, "highpass").get_data(rng.choice(64, 4, replace=False))
        first, second = halves(data, rng)
        noisy = second + 0.1 * data.std(axis=(0, 2))[:, None] * rng.standard_normal(second.shape)
        found = []
        for other, match in ((second, False), (noisy, False), (noisy, True)):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                options = {"n_permutations": 99, "match_noise": match, "random_state": seed}
                changed = contrast(MGC(), first, other, **options).pvalues[OFF] <= 0.05
            found.append(
                [changed.mean(), any("noise" in str(warning.message) for warning in caught)]
            )
        return found

    names = ("equal", "noisy", "matched")
    for name, (changed, warned) in zip(
        names, 100 * in_parallel(run, range(500, 600)).mean(axis=0), strict=True
    ):
        report(f"Halves, {name}: changed links, %", changed, name=f"noise_{name}")
        report("  Warnings, %", warned, name=f"warned_{name}")


def unequal_trials():
    estimators = {
        "MGC": MGC(8),
        "MGC, state space": MGC(8, method="state_space"),
        "VAR spectra": SpectralGC(8, freqs=np.arange(2, 40, 4)),
        "Multitaper spectra": SpectralGC(method="multitaper", freqs=np.arange(2, 40, 4)),
    }

    def run(seed, steps):
        warnings.simplefilter("ignore")
        rng, sides = np.random.default_rng(seed), []
        runs = [epochs_of(person, 8, steps) for person in PEOPLE]
        picks = [rng.choice(64, 4, replace=False) for _ in range(15)]
        subjects = [
            rng.permutation(runs[k % 5].get_data(channels)) for k, channels in enumerate(picks)
        ]
        for estimator in estimators.values():
            few, many = (
                GrangerGroup(
                    [
                        estimator.fit(x[part], sfreq=runs[0].info["sfreq"]).connectivity_
                        for x in subjects
                    ]
                )
                for part in (slice(30), slice(30, 90))
            )
            sides.append((few.compare(many, paired=True).pvalues[OFF] <= 0.05).mean())
        return sides

    found = []
    for steps in ("highpass resample", "bandpass"):
        rates = 100 * in_parallel(lambda seed, steps=steps: run(seed, steps), range(500, 520)).mean(
            axis=0
        )
        for name, rate in zip(estimators, rates, strict=True):
            found.append(report(f"{steps}, {name}: 30 against 60 trials differ, %", rate, most=7))
    report("The most of them", max(found), name="unequal")


if __name__ == "__main__":
    run_parts([one_change, eyes, noise, unequal_trials])
