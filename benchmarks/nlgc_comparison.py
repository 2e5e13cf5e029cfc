"""The evaluation of Soleimani et al.'s poster: both solvers against localising first."""

from functools import partial

import matplotlib.pyplot as plt
import mne
import numpy as np
from _common import OUTPUT
from _kit import simulate
from _record import report, run_parts, table
from _scoring import BETWEEN, fit_each, kit, rates, summarize
from scipy import stats

from mne_granger import MGC

# Each two-stage method is shown at whichever of these scores best against the truth.
SETTINGS = [(lambda2, n) for lambda2 in (1 / 9, 1.0) for n in (1, 2)]
# 84 labels outnumber what the sensors resolve, so conditioning needs a ridge.
VARIANTS = [("pairwise", 0.0), ("conditional", 1e-3), ("conditional", 0.1)]
SWEEP = (-10, -5, 0, 10)


def two_stage(make):
    """Return the fits of MNE and dSPM with pairwise and conditional MGC, at each setting."""
    scenario, fits = make(), {}
    inverse = mne.minimum_norm.make_inverse_operator(
        scenario.raw.info, scenario.forward, scenario.noise_cov, fixed=True
    )
    for method in ("MNE", "dSPM"):
        for lambda2, n_components in SETTINGS:
            estimate = mne.minimum_norm.apply_inverse_raw(scenario.raw, inverse, lambda2, method)
            for name, ridge in VARIANTS:
                options = {
                    "labels": scenario.labels,
                    "n_components": n_components,
                    "ridge": ridge,
                    "conditional": name == "conditional",
                }
                try:
                    result = MGC(3, **options).fit(estimate).connectivity_
                except ValueError:  # more components than the data have rank
                    continue
                found = {
                    "truth": scenario.truth,
                    "pvalues": result.pvalues,
                    "found": result.significant(0.02),
                }
                fits.setdefault(f"{method}, {name}", {})[lambda2, n_components, ridge] = found
    return fits


def best_two_stage(makers):
    each = [two_stage(make) for make in makers]
    best = {}
    for name in each[0]:
        shared = set.intersection(*(set(recording[name]) for recording in each))
        best[name] = max(
            ([recording[name][key] for recording in each] for key in sorted(shared)), key=f_score
        )
    return best


def f_score(fits):
    found = rates(fits)
    return stats.hmean([found["hit_rate"], 100 - found["false_share"]])


def rows_of(methods):
    """Return each method's hits and false links, by the exact patch and by its neighbours."""
    columns = {"hit_rate": "True links found", "false_share": "Reported links that are false"}
    return {
        name: {
            f"{title}{', if a neighbour counts' * relaxed} (%)": round(rates(fits, relaxed)[key])
            for relaxed in (False, True)
            for key, title in columns.items()
        }
        for name, fits in methods.items()
    }


def compare(name, makers, **targets):
    methods = {
        "NLGC": fit_each(makers, model="adaptive"),
        "NLGC, EM": fit_each(makers, solver="em"),
    }
    methods |= best_two_stage(makers)
    table(f"nlgc_comparison_{name}", "Method", rows_of(methods))
    figure, (roc, growth, scatter) = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")
    for label, fits in methods.items():
        pvalues, truth = (
            np.concatenate([scored[key][BETWEEN] for scored in fits])
            for key in ("pvalues", "truth")
        )
        truth = truth[np.argsort(pvalues, kind="stable")]
        roc.semilogx(
            100 * np.cumsum(~truth).clip(1) / (~truth).sum(),
            100 * np.cumsum(truth) / truth.sum(),
            label=label,
        )
        growth.plot(2 * np.arange(1, 11), [rates([scored])["hit_rate"] for scored in fits], ".-")
    roc.set(xlabel="False alarms (%)", ylabel="Hits (%)", title="ROC")
    figure.legend(loc="outside lower center", ncols=6, frameon=False)
    growth.set(
        xlabel="Active patches", ylabel="Hits (%)", title="At an FDR of 2 %", xticks=range(2, 21, 2)
    )
    pair = [
        np.concatenate([scored["deviance"][scored["truth"]] for scored in methods[key]])
        for key in ("NLGC", "NLGC, EM")
    ]
    scatter.loglog(*pair, ".", [3, 3000], [3, 3000], "k-", lw=0.6)
    scatter.set(xlabel="Default solver", ylabel="EM, debiased", title="Deviances of true links")
    figure.savefig(OUTPUT / f"comparison-{name}.png")
    report("Correlation of the solvers' log deviances", np.corrcoef(np.log(pair))[0, 1])
    report("Median ratio of EM's deviance to the default's", np.median(pair[1] / pair[0]))
    summarize(methods["NLGC, EM"], f"em_{name}", 20, **targets)


def mismatched():
    compare("mismatched", kit(n_modes=10), hit_rate=69, false_alarms=0.2)


def matched():
    compare("matched", kit(n_modes=2))


def null():
    fits = fit_each(kit(n_links=0)[3:5], solver="em")
    deviance = np.concatenate([scored["deviance"][BETWEEN] for scored in fits])
    for level in (0.5, 0.95, 0.99):
        report(
            f"Quantile {level} over chi-squared's",
            np.quantile(deviance, level) / stats.chi2.ppf(level, 12),
        )
    report("Raw p-values under 0.05, %", rates(fits)["null_rate"])


def sweep():
    makers = [partial(simulate, 11, n_active=8, n_modes=10, snr_db=snr) for snr in SWEEP]
    ours = {
        "NLGC": fit_each(makers, model="adaptive"),
        "NLGC, EM": fit_each(makers, solver="em"),
    }
    for k, snr in enumerate(SWEEP):
        methods = {name: fits[k : k + 1] for name, fits in ours.items()}
        for name, fits in (methods | best_two_stage(makers[k : k + 1])).items():
            found = rates(fits)
            report(f"{snr} dB, {name}: links found exactly, %", found["hit_rate"])
            report("  False links", found["false_each"])


if __name__ == "__main__":
    run_parts([mismatched, matched, null, sweep])
