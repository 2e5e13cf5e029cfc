"""The speed and memory of the estimators on channels, beside their peers in the same run."""

import logging
import tempfile
import tracemalloc

import mne
import numpy as np
from _common import gram_seconds, timed
from _data import two_minutes
from _record import report, run_parts
from statsmodels.tsa.api import VAR
from threadpoolctl import threadpool_limits

from mne_granger import CGC, MGC, SpectralGC, bootstrap, run_subjects
from mne_granger.simulation import random_network


def peak_bytes(function):
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def simulated(n_signals, n_times, n_epochs=None, seed=0):
    return random_network(range(n_signals), n_signals, n_signals, random_state=0).simulate(
        n_times, n_epochs, seed
    )


def time_domain():
    raw, gram = two_minutes(), gram_seconds()
    print(f"One Gram product is {gram:.3f} s")
    for method in ("regression", "state_space"):
        seconds = timed(
            lambda method=method: MGC(10, method=method, test="parametric").fit(raw), 5
        )[1]
        report(f"64 channels by {method}, Gram products", seconds / gram, most=2.5)
    few = raw.get_data()[:16] * 1e6

    def peer():
        fit = VAR(few.T).fit(10)
        return [fit.test_causality(i, j) for i in range(16) for j in range(16) if i != j]

    report(
        "16 channels, times faster than statsmodels",
        timed(peer)[1] / timed(lambda: MGC(10, test="parametric").fit(few), 7)[1],
        least=200,
    )
    long = np.tile(raw.get_data(), 10)
    report(
        "Peak memory on ten times the samples, over the data's (a lag matrix would take 11)",
        peak_bytes(lambda: MGC(10, test="parametric").fit(long)) / long.nbytes,
    )


def spectral():
    from mne_connectivity import spectral_connectivity_epochs
    from spectral_connectivity import Connectivity, Multitaper

    logging.getLogger("spectral_connectivity").setLevel("ERROR")
    raw = two_minutes()
    epochs = mne.make_fixed_length_epochs(raw, 2.0).get_data() * 1e6
    pairwise = SpectralGC(method="multitaper", conditional=False, bandwidth=4)

    def tapers():
        transform = Multitaper(epochs[:, :32].transpose(2, 0, 1), 160, time_halfbandwidth_product=4)
        return Connectivity.from_multitaper(transform).pairwise_spectral_granger_prediction()

    (theirs, peer), ours = (
        timed(tapers),
        timed(lambda: pairwise.fit(epochs[:, :32], sfreq=160), 2)[1],
    )
    report("32 channels, times faster than spectral_connectivity", peer / ours, least=5)
    theirs, between = theirs[0].transpose(2, 1, 0), ~np.eye(32, dtype=bool)
    found = pairwise.connectivity_.get_data()
    errors = np.abs(found - theirs)
    report("  the values' mean", found[between].mean(), name="tapers_mean")
    report("  median difference", np.nanmedian(errors[between]), name="tapers_difference")
    report("  largest difference", np.nanmax(errors[between]))
    *pair, worst = np.unravel_index(np.nanargmax(errors), errors.shape)
    judge = SpectralGC(30, freqs=[worst / 2]).fit(epochs[:, pair], sfreq=160).connectivity_
    report("  our value there", found[*pair, worst], name="gap_ours")
    report("  theirs", theirs[*pair, worst], name="gap_theirs")
    report("  that of a VAR of order 30", judge.get_data()[0, 1, 0], name="gap_var")

    def by_mne(sources, targets, n_lags=20):
        options = {"method": "gc", "sfreq": 160, "mt_bandwidth": 4, "gc_n_lags": n_lags, "fmin": 0}
        return spectral_connectivity_epochs(epochs[:, :16], indices=(sources, targets), **options)

    pairs = np.argwhere(between[:16, :16])
    peer = timed(lambda: by_mne(pairs[:, :1], pairs[:, 1:]))[1]
    report(
        "16 channels, times faster than mne-connectivity",
        peer / timed(lambda: pairwise.fit(epochs[:, :16], sfreq=160), 3)[1],
        least=10,
    )
    found = pairwise.query([0, 1, 2], [11, 12, 13])
    for n_lags in (20, 60):
        theirs = by_mne([[0, 1, 2]], [[11, 12, 13]], n_lags)
        ours = np.interp(theirs.freqs, pairwise.connectivity_.freqs, found)
        difference = np.abs(ours - theirs.get_data()[0]).mean()
        report(f"  blocks, {n_lags} lags: mean difference", difference, name=f"blocks_{n_lags}")
    report("  the values' own mean", found.mean(), name="blocks_mean")
    seconds = timed(lambda: SpectralGC(10, freqs=np.arange(81)).fit(raw), 3)[1]
    report("Conditional spectra of 64 channels, Gram products", seconds / gram_seconds(), most=10)


def analyse(subject):
    with threadpool_limits(1):
        groups = {k: range(4 * k, 4 * k + 4) for k in range(12)}
        return (
            CGC(6, groups=groups, n_jobs=1, verbose="error")
            .fit(simulated(48, 5000, seed=subject))
            .connectivity_
        )


def resampling():
    data = simulated(16, 500, 200)
    one = timed(lambda: MGC(8, test="parametric").fit(data), 5)[1]
    report(
        "1,000 bootstraps over 1,000 fits",
        timed(lambda: bootstrap(MGC(8, test="parametric"), data, random_state=0))[1] / (1000 * one),
        most=0.1,
    )
    seconds = {}
    for n_jobs, n_subjects in ((2, 2), (1, 16), (2, 16)):  # the first run starts the workers
        with tempfile.TemporaryDirectory() as folder:
            seconds[n_jobs] = timed(
                lambda n=n_jobs, k=n_subjects: run_subjects(analyse, range(k), folder, n_jobs=n)
            )[1]
    report("Two workers, times faster than one", seconds[1] / seconds[2], least=1.6, name="workers")


if __name__ == "__main__":
    run_parts([time_domain, spectral, resampling])
