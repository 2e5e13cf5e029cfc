"""The figures of Ashrafulla et al. (2013), Wu et al. (2011) and Seth (2010)."""

import matplotlib.pyplot as plt
import mne
import numpy as np
from _common import OUTPUT, on_two_cores
from _record import heading, report, run_parts
from sklearn.metrics import roc_auc_score, roc_curve

from mne_granger import CGC, GCCA, MGC, prepare
from mne_granger.simulation import (
    example_network,
    simulate_ashrafulla,
    simulate_wu_model_2,
    wu_model_1,
)

RUNS = 1500
ORDERS, LENGTHS = (2, 4, 6, 8, 10), (100, 200, 400)
REGIONS = {"groups": {"1": range(4), "2": range(4, 8)}, "indices": ([1], [0])}


def runs_of(n_times, order, snr):
    """Return whether each run had the link, half of them, and each measure's value."""
    linked, rng = np.arange(RUNS) % 2 == 0, np.random.default_rng([n_times, order, snr])
    runs = [
        simulate_ashrafulla(n_times, order, linked=has_link, snr=snr, random_state=rng)
        for has_link in linked
    ]
    data, weights = map(np.array, zip(*runs, strict=True))
    known = np.einsum("erk,erkt->ert", weights, data.reshape(RUNS, 2, 4, -1))
    options = {"average": False, "n_jobs": 1, "verbose": "error"}
    fits = {
        "CGC": CGC(order, n_restarts=1, **REGIONS, **options).fit(data),
        "MGC": MGC(order, **REGIONS, **options).fit(data),
        "Lagged correlation": CGC(order, method="lagged_correlation", **REGIONS, **options).fit(
            data
        ),
        "Known weights": MGC(order, **options).fit(known),
    }
    return linked, {
        name: fit.connectivity_.get_data("dense")[:, 1, 0] for name, fit in fits.items()
    }


def ashrafulla():
    keys = [(400, order, 1) for order in (2, 4, 8)] + [
        (n, order, 5) for n in LENGTHS for order in ORDERS
    ]
    keys = [(n, order, snr) for n, order, snr in keys if n > 9 * order + 10]  # or MGC has no fit
    runs = dict(zip(keys, on_two_cores(runs_of, keys), strict=True))
    figure, axes = plt.subplots(3, 3, figsize=(11, 9), layout="constrained")
    for ax, key in zip(axes[0], keys, strict=False):
        linked, values = runs[key]
        for name, scores in values.items():
            ax.plot(*roc_curve(linked, scores)[:2], label=name)
        ax.set(
            title=f"Figure 2: order {key[1]}",
            xlabel="False positive rate",
            ylabel="True positive rate",
        )
    axes[0, 0].legend(frameon=False)
    for n_times, (area, error) in zip(LENGTHS, axes[1:].T, strict=True):
        by_order = {
            order: runs[n_times, order, 5] for order in ORDERS if (n_times, order, 5) in runs
        }
        for number, name in enumerate(values):
            areas = [roc_auc_score(linked, found[name]) for linked, found in by_order.values()]
            area.plot(list(by_order), areas, ".-")
            errors = [
                np.mean((found[name] - found["Known weights"])[linked] ** 2)
                for linked, found in by_order.values()
            ]
            what = f"{name}, {n_times} samples at order {max(by_order)}: area under the curve"
            report(what, areas[-1], name=f"{name.split()[0].lower()}_{n_times}")
            report("  Squared error", errors[-1])
            if name in ("CGC", "Lagged correlation"):
                error.semilogy(list(by_order), errors, ".-", color=f"C{number}")
        area.set(
            title=f"Figure 3: {n_times} samples",
            xlabel="Order",
            ylabel="Area under the ROC curve",
            ylim=(0.45, 1),
        )
        error.set(title=f"Figure 4: {n_times} samples", xlabel="Order", ylabel="Squared error")
    figure.savefig(OUTPUT / "ashrafulla.png")


def ashrafulla_by_noise():
    """Report both measures' squared errors at each of the paper's signal-to-noise ratios."""
    keys = [(400, order, snr) for snr in (1, 5, 25) for order in (2, 6, 10)]
    for key, (linked, found) in zip(keys, on_two_cores(runs_of, keys), strict=True):
        heading("{} samples, order {}, SNR {}: squared error".format(*key))
        for name in ("CGC", "Lagged correlation"):
            report(f"  {name}", np.mean((found[name] - found["Known weights"])[linked] ** 2))


def detected(estimator, runs):
    """Return the share of runs in which each link passes at an FDR of 5 %."""
    estimator.set_params(test="parametric")  # as in the paper
    return 100 * np.mean(
        [estimator.fit(run).connectivity_.significant(0.05, "fdr_bh") for run in runs], axis=0
    )


def wu():
    estimators = {
        "mgc": MGC(2),
        "kept": GCCA(2, remove_instantaneous=False),
        "removed": GCCA(2, remove_instantaneous=True),
    }
    runs = [wu_model_1(noise).simulate(500, 200, random_state=0) for noise in (0.1, 0.5, 1.5)]
    for name, estimator in estimators.items():
        found = np.array([detected(estimator, at_one_noise) for at_one_noise in runs])
        heading(f"Model 1, {name}, at the worst of three levels of noise, % of the runs")
        report("  The true link", found[:, 1, 0].min(), name=f"wu_true_{name}")
        report("  The instantaneous effect", found[:, 0, 1].max(), name=f"wu_false_{name}")
    runs = [simulate_wu_model_2(500, seed) for seed in range(200)]
    found = detected(GCCA(3, remove_instantaneous=True), runs)
    print("Model 2, % of the runs, sources by targets x1 x2 y1 y2 z", found.round(), sep="\n")
    report("Model 2, links that are found in every run", (found == 100).sum(), name="wu_links")
    report("  The nonlinear link, %", found[0, 1], name="wu_nonlinear")
    blocks = {"X": [0, 1], "Y": [2, 3], "z": [4]}
    for name, conditional in (("pairwise", False), ("conditional", True)):
        estimator = GCCA(3, groups=blocks, conditional=conditional, remove_instantaneous=True)
        found = detected(estimator, runs)
        report(f"Blocks, {name}: the indirect link, %", found[0, 1], name=f"wu_{name}")
        report("  The weaker of the direct ones, %", min(found[0, 2], found[2, 1]))


def seth():
    network, rng = example_network("seth1"), np.random.default_rng(0)
    data = network.simulate(10_000, random_state=rng)
    noisy = data + 2 * np.sin(
        2 * np.pi * 20 * np.arange(10_000) / 500 + rng.uniform(0, 2 * np.pi, (5, 1))
    )
    band, notch = (
        mne.filter.filter_data(data, 500, 1, 100),
        mne.filter.notch_filter(noisy, 500, 20, notch_widths=2),
    )
    cases = {
        ("clean", 3): data,
        ("filtered", 5): band,
        ("filtered", 75): band,
        ("line", 5): noisy,
        ("fitted", 5): prepare(noisy, line_freqs=20, sfreq=500),
        ("notched", 5): notch,
        ("notched", 75): notch,
    }
    figure, axes = plt.subplots(2, 4, figsize=(15, 8), layout="constrained")
    for ax, ((name, order), signals) in zip(axes.flat, cases.items(), strict=False):
        result = MGC(order, test="parametric").fit(signals, names=network.names).connectivity_
        found = result.significant(0.01, "bonferroni")
        report(f"Order {order}, {name}: true links", (found & network.truth()).sum(), least=5)
        report("  False ones", (found & ~network.truth()).sum(), name=f"seth_{name}_{order}")
        result.plot_circle(
            alpha=0.01,
            correction="bonferroni",
            ax=ax,
            title=f"{name}, order {order}",
            colorbar=False,
        )
    MGC(3).fit(data, names=network.names).connectivity_.plot_node_bars(ax=axes[1, 3])
    figure.savefig(OUTPUT / "seth.png")


if __name__ == "__main__":
    run_parts([ashrafulla, ashrafulla_by_noise, wu, seth])
