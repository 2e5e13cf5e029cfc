"""How often each test rejects a true null at 5 %, and how often intervals cover."""

import numpy as np
from _common import on_two_cores
from _record import report, run_parts

from mne_granger import CGC, GCCA, MGC, PartialGC, SpectralGC, bootstrap, contrast, permutation_test
from mne_granger.simulation import make_network

GROUPS = {"a": [0, 1], "b": [2, 3], "c": [4, 5]}
CHAIN = make_network([(0, 1, 0.5), (1, 2, 0.5)], order=2, random_state=0)
BLOCK_CHAIN = make_network([(0, 2, 0.5), (2, 4, 0.5)], range(6), order=2, random_state=0)
NULL = ([0, 1, 2, 2], [2, 0, 0, 1])  # the indirect link first, then the reversed ones


def repeat(function, count):
    return np.array(on_two_cores(function, zip(range(count))))


def analytic():
    data = BLOCK_CHAIN.simulate(300, 3000, random_state=0)
    for key, estimator, name in [
        ("mgc", MGC(2), "pvalues"),
        ("mgc_groups", MGC(2, groups=GROUPS), "pvalues"),
        ("instantaneous", MGC(2, groups=GROUPS), "instantaneous_pvalues"),
        ("partial", PartialGC(2, groups=GROUPS), "pvalues"),
        ("gcca", GCCA(2, groups=GROUPS, remove_instantaneous=True), "pvalues"),
        (None, GCCA(2, groups=GROUPS), "instantaneous_pvalues"),
    ]:
        blocks = estimator.groups is not None
        estimator.set_params(average=False, test="parametric")
        pvalues = getattr(estimator.fit(data).connectivity_, name)
        rate = 100 * (pvalues[:, 0, 2 if blocks else 4] <= 0.05).mean()
        report(
            f"{type(estimator).__name__}, {'blocks' if blocks else 'channels'}, {name}, %",
            rate,
            name=key,
            least=3.5,
            most=6.5,
        )
    pvalues = MGC(2, average=False).fit(np.random.default_rng(0).standard_normal((1000, 4, 300)))
    report(
        "Autonomy, %",
        100 * (pvalues.connectivity_.autonomy_pvalues <= 0.05).mean(),
        name="autonomy",
        least=3.5,
        most=6.5,
    )


def permutations():
    for name, estimator, network, count in [
        ("regression", MGC(2), CHAIN, 1000),
        ("state_space", MGC(2, method="state_space"), CHAIN, 600),
        ("var_spectra", SpectralGC(2, freqs=np.arange(0, 51, 5)), CHAIN, 600),
        ("cgc", CGC(2, groups=GROUPS, conditional=True), BLOCK_CHAIN, 400),
        (
            "multitaper",
            SpectralGC(method="multitaper", bandwidth=5, indices=([0], [2])),
            CHAIN,
            300,
        ),
    ]:

        def run(seed, estimator=estimator, network=network):
            data = network.simulate(128 if "taper" in repr(estimator) else 50, 20, seed)
            options = {"sfreq": 100, "n_permutations": 19, "random_state": seed, "verbose": "error"}
            return permutation_test(estimator, data, **options).average().pvalues[NULL]

        pvalues = repeat(run, count)
        report(
            f"{name}, indirect link, {count} runs, %",
            100 * (pvalues[:, 0] <= 0.05).mean(),
            least=3,
            most=7,
            name=name,
        )
        if np.isfinite(pvalues).all():
            report(
                f"{name}, all absent links, %",
                100 * (pvalues <= 0.05).mean(),
                least=3.5,
                most=6.5,
                name=f"{name}_all",
            )


def contrasts():
    def run(seed):
        conditions = np.split(CHAIN.simulate(30, 200, seed), [40])
        result = contrast(
            MGC(2), *conditions, n_permutations=39, random_state=seed, verbose="error"
        )
        return result.pvalues[~np.eye(3, dtype=bool)]

    report(
        "40 trials against 160, %",
        100 * (repeat(run, 400) <= 0.05).mean(),
        least=3,
        most=7,
        name="contrast",
    )


def intervals():
    true = MGC(2).fit(CHAIN.simulate(2000, 1000, 10**6)).connectivity_.get_data()

    def run(seed):
        result = bootstrap(
            MGC(2),
            CHAIN.simulate(50, 50, seed),
            n_resamples=400,
            random_state=seed,
            verbose="error",
        )
        return ((result.lower <= true) & (true <= result.upper))[CHAIN.truth()]

    report(
        "Coverage of existing links at a nominal 95 %, %",
        100 * repeat(run, 300).mean(),
        least=90,
        name="coverage",
    )


if __name__ == "__main__":
    run_parts([analytic, permutations, contrasts, intervals])
