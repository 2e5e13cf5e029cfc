"""Every analysis on a whole head: its time, its memory, and how soon it refuses or stops."""

import signal
import subprocess
import sys
import time
from functools import partial
from itertools import permutations

import mne
import numpy as np
from _common import gram_seconds, in_new_process, peak_gigabytes, timed, yardstick
from _data import two_minutes
from _heads import atlas, eeg_head
from _masses import alpha_rhythms, neural_mass
from _planted import planted_eeg
from _record import report, run_parts, table
from speed import simulated

from mne_granger import (
    CGC,
    GCCA,
    MGC,
    NLGC,
    PartialGC,
    SpectralGC,
    bootstrap,
    check_model,
    contrast,
    permutation_test,
)


def cliffs():
    """Time what once took ten to a hundred times longer than its neighbours."""
    raw = two_minutes(person=5)  # whose mains are strong
    epochs = mne.make_fixed_length_epochs(raw, 1.0, preload=True)
    halves, wide = (epochs[::2], epochs[1::2]), simulated(306, raw.n_times)
    data, groups = simulated(272, 10_000), {k: range(4 * k, 4 * k + 4) for k in range(68)}
    MGC(2).fit(raw)  # so that no import is timed
    for name, call, most, repeats in [
        ("Conditional multitaper spectra", lambda: SpectralGC(method="multitaper").fit(raw), 80, 2),
        (
            "Permutations of 16 channels",
            lambda: permutation_test(MGC(6, picks=range(16)), raw),
            20,
            3,
        ),
        ("A contrast of 64 channels", lambda: contrast(MGC(10), *halves), 80, 2),
        ("A bootstrap of 64 channels", lambda: bootstrap(MGC(10), epochs), 40, 2),
        ("MGC of 306 channels", lambda: MGC(10).fit(wide, sfreq=160), 100, 2),
        ("CGC of 4,556 pairs", lambda: CGC(6, groups=groups).fit(data), 20, 3),
    ]:
        report(f"{name}, Gram products", timed(call, repeats)[1] / gram_seconds(), most=most)
    options = {"n_permutations": 99, "random_state": 0}
    conditional, pairwise = (
        timed(
            partial(
                contrast, SpectralGC(10, picks=range(0, 60, 5), conditional=way), *halves, **options
            )
        )[1]
        for way in (True, False)
    )
    report("A pairwise spectral contrast over a conditional one", pairwise / conditional, most=2)


def mains():
    """Time each person's EEG as it was recorded."""
    for raw, person in ((two_minutes(person), person) for person in range(1, 6)):
        for name, estimator, most, repeats in [
            ("MGC", MGC(10), 3, 5),
            ("pairwise VAR spectra", SpectralGC(10, conditional=False), 30, 2),
        ]:
            seconds = timed(partial(estimator.fit, raw), repeats)[1]
            report(f"Person {person}, {name}, Gram products", seconds / gram_seconds(), most=most)


def localised(way):
    """Return the seconds and the peak GB of the manual's recipe, by one of its two ways."""
    raw = two_minutes().filter(1, None).set_eeg_reference(projection=True)
    forward = eeg_head(raw.info)[0]
    cov, options = mne.compute_raw_covariance(raw), {"pick_ori": "vector", "weight_norm": None}
    filters = mne.beamformer.make_lcmv(raw.info, forward, cov, **options)
    mgc = MGC(labels=atlas(), n_components=3, conditional=False)
    if way == "inverse":
        return timed(lambda: mgc.set_params(inverse=filters).fit(raw))[1], peak_gigabytes()
    return timed(lambda: mgc.fit(mne.beamformer.apply_lcmv_raw(raw, filters)))[1], peak_gigabytes()


def beamformer():
    long, short = (in_new_process(localised, way) for way in ("estimate", "inverse"))
    report("Through a source estimate, s", long[0], name="estimate_seconds")
    report("  Peak GB", long[1], name="estimate_gigabytes")
    report("With inverse, s", short[0], name="inverse_seconds")
    report("  Times as fast", long[0] / short[0], least=5)
    report("  Peak GB", short[1], most=1, name="inverse_gigabytes")


def nlgc():
    cases = [planted_eeg(k + 1, 8, 900 + k) for k in range(2)]
    cases += [neural_mass(900 + k) for k in range(2)] + [alpha_rhythms(900)]
    rows = {}
    for title, name, some, summary, most in [
        ("Desikan-Killiany, the median of five recordings", "aparc", cases, np.median, 0.5),
        ("Schaefer, the slower of EEG and MEG", "schaefer200", cases[:3:2], max, 1),
        ("HCP-MMP1, the slower of EEG and MEG", "mmp1", cases[:3:2], max, 1),
    ]:
        fits = (partial(NLGC(*case.head[:2], atlas(name)).fit, case.raw) for case in some)
        seconds = summary([timed(fit)[1] for fit in fits])
        report(f"{title}, yardsticks", seconds / yardstick(), most=most)
        rows[title] = {"Labels": len(atlas(name)), "Seconds": f"{seconds:.1f}"}
    table("nlgc_seconds", "Atlas", rows)


def fitting(estimator):
    def fit(data):
        if isinstance(estimator, CGC):
            estimator.groups = {k: range(k, k + 4) for k in range(0, len(data) - 3, 4)}
        estimator.fit(data, sfreq=160)

    return fit


def f_tests(epochs):
    from statsmodels.tsa.api import VAR

    fit = VAR(np.hstack(epochs).T).fit(10)
    return [fit.test_causality(*pair) for pair in permutations(range(epochs.shape[1]), 2)]


def tapers(epochs):
    from spectral_connectivity import Connectivity, Multitaper

    transform = Multitaper(epochs.transpose(2, 0, 1), 160, time_halfbandwidth_product=4)
    return Connectivity.from_multitaper(transform).pairwise_spectral_granger_prediction()


def state_space(epochs):
    from mne_connectivity import spectral_connectivity_epochs

    pairs = np.array(list(permutations(range(epochs.shape[1]), 2))).T[..., None]
    return spectral_connectivity_epochs(epochs, method="gc", indices=tuple(pairs), sfreq=160)


ANALYSES = {
    "MGC": fitting(MGC(10)),
    "MGC with the F-test": fitting(MGC(10, test="parametric")),
    "MGC, pairwise": fitting(MGC(10, conditional=False)),
    "MGC by state space": fitting(MGC(10, method="state_space")),
    "GCCA": fitting(GCCA(10)),
    "PartialGC": fitting(PartialGC(10)),
    "CGC between groups of 4": fitting(CGC(10)),
    "VAR spectra": fitting(SpectralGC(10)),
    "VAR spectra, pairwise": fitting(SpectralGC(10, conditional=False)),
    "Multitaper spectra": fitting(SpectralGC(method="multitaper")),
    "Multitaper spectra, pairwise": fitting(SpectralGC(method="multitaper", conditional=False)),
    "Permutation test of MGC": partial(permutation_test, MGC(10), sfreq=160),
    "Model checks of MGC": partial(check_model, MGC(10), sfreq=160),
    "Contrast of MGC": lambda data: contrast(MGC(10), *np.split(data, 2, axis=1), sfreq=160),
    "Bootstrap of MGC": partial(bootstrap, MGC(10), sfreq=160),
}
TOO_LARGE = ("Multitaper spectra", "Contrast of MGC", "Bootstrap of MGC")  # with 306 channels
PEERS = {
    "MGC with the F-test": ("statsmodels", f_tests),
    "VAR spectra, pairwise": ("mne-connectivity", state_space),
    "Multitaper spectra, pairwise": ("spectral_connectivity", tapers),
}


def every_analysis():
    """Time 120 s at 160 Hz and order 10, of real EEG and of 306 simulated channels."""
    eeg = two_minutes().get_data()
    epochs = 1e6 * np.array(np.split(eeg, 60, axis=1))
    rows = {}
    for name, call in ANALYSES.items():
        call(eeg[:8])  # so that no import is timed
        heads = [eeg[::4], eeg, *[simulated(306, eeg.shape[1])] * (name not in TOO_LARGE)]
        rows[name] = {
            f"{len(data)} channels": seconds_or_limit(partial(call, data)) for data in heads
        }
        if name in PEERS:
            peer, theirs = PEERS[name]
            theirs(epochs[:, :2])
            seconds = seconds_or_limit(partial(theirs, epochs[:, ::4]))
            rows[name] |= {"Peer": peer, "Peer, 16 channels": seconds}
            ratio = float(seconds) / float(rows[name]["16 channels"])
            report(f"16 channels, times as fast as {peer}", ratio, least=5, name=peer)
        print(name, *rows[name].values(), sep=" | ", flush=True)
    table("seconds", "Analysis", rows)


def seconds_or_limit(call, limit=180):
    """Time a call, and give up on it after so many seconds."""

    def give_up(*_):
        raise KeyboardInterrupt

    signal.signal(signal.SIGALRM, give_up)
    signal.alarm(limit)
    try:
        return f"{float(f'{timed(call)[1]:.2g}'):g}"
    except KeyboardInterrupt:
        return f"over {limit}"
    except ValueError as error:
        return f"refused ({error})"
    finally:
        signal.alarm(0)


def in_a_process(code):
    start = "import resource, signal, time, numpy as np\nfrom mne_granger import *\n"
    # A shell's background jobs ignore Ctrl-C, and so would their children.
    start += "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", start + code], **options)


def refusal():
    code = """
data = np.random.default_rng(0).standard_normal((3000, 10_000))
resource.setrlimit(resource.RLIMIT_AS, (6 * 10**9,) * 2)
start = time.perf_counter()
try:
    {}.fit(data, sfreq=100)
except ValueError as error:
    assert "GB of memory" in str(error)
    print(time.perf_counter() - start)
"""
    found = []
    for estimator in ("MGC(10)", "SpectralGC(10)", "SpectralGC(method='multitaper')"):
        seconds = float(in_a_process(code.format(estimator)).communicate()[0])
        found.append(report(f"{estimator} refuses 3,000 signals, s", seconds, most=2))
    report("The slowest refusal, s", max(found), name="refusal")


def interruption():
    code = "data = np.random.default_rng(0).standard_normal(({}, 19_200))\nprint(flush=True)\n"
    found = []
    for n_signals, call in [
        (306, "MGC(10).fit(data)"),
        (306, "MGC(10, conditional=False).fit(data)"),
        (160, "SpectralGC(method='multitaper').fit(data, sfreq=160)"),
        (272, "CGC(10, groups={k: range(k, k + 4) for k in range(0, 272, 4)}).fit(data)"),
        (64, "permutation_test(SpectralGC(10), data, sfreq=160)"),
    ]:
        process = in_a_process(code.format(n_signals) + call)
        process.stdout.readline()
        time.sleep(4)
        process.send_signal(signal.SIGINT)
        (_, errors), seconds = timed(process.communicate)
        shown = "%|" in errors and "KeyboardInterrupt" in errors
        report(f"{call}: progress was shown", shown, least=1)
        found.append(report("  Stops after Ctrl-C, s", seconds, most=2))
    report("The slowest stop, s", max(found), name="interruption")


if __name__ == "__main__":
    run_parts([cliffs, mains, beamformer, nlgc, every_analysis, refusal, interruption])
