"""What the benchmark scripts share: quiet logs, a folder for pictures, and units of time."""

import multiprocessing
import time
import warnings
from functools import cache
from pathlib import Path

import matplotlib
import mne
import numpy as np
from joblib import Parallel, delayed
from scipy.linalg import solve_discrete_are
from threadpoolctl import threadpool_limits

OUTPUT = Path(__file__).parent / "output"


def hush():
    """Leave only the figures in the output."""
    matplotlib.use("agg")
    mne.set_log_level("error")
    warnings.simplefilter("ignore", RuntimeWarning)
    warnings.filterwarnings("ignore", "Picard")


hush()
OUTPUT.mkdir(exist_ok=True)


def on_two_cores(function, jobs):
    """Return a function's result for each tuple of arguments."""
    return Parallel(2)(delayed(_hushed)(function, job) for job in jobs)


def _hushed(function, job):
    hush()
    return function(*job)


def timed(function, repeats=1):
    """Return a call's result and its shortest time."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        seconds.append(time.perf_counter() - start)
    return result, min(seconds)


def in_new_process(function, *args):
    """Call a function where nothing else has used memory."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, args)


def peak_gigabytes():
    """Return the most memory that this process has held. Only Linux tells."""
    status = Path("/proc/self/status")
    if not status.exists():
        return np.nan
    return float(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9


@cache
def yardstick():
    """Return the seconds of one Riccati solve on one thread, the unit of NLGC's speed.

    The authors' package makes one in each of its iterations. This has the size of their 84 patches
    with two modes each, at order 3 and with 157 sensors.
    """
    rng, n_sources, n_sensors = np.random.default_rng(0), 168, 157
    transition = np.eye(3 * n_sources, k=-n_sources)
    transition[:n_sources] = rng.normal(0, 0.02, transition[:n_sources].shape)
    gain = np.pad(rng.standard_normal((n_sensors, n_sources)), ((0, 0), (0, 2 * n_sources)))
    drive = np.diag(np.repeat([1.0, 0, 0], n_sources))
    with threadpool_limits(1):
        start = time.process_time()  # which holds on a busy machine too
        solve_discrete_are(transition.T, gain.T, drive, np.eye(n_sensors), balanced=False)
        seconds = time.process_time() - start
    print(f"One yardstick is {seconds:.1f} s", flush=True)
    return seconds


def gram_seconds():
    """Return the seconds of one Gram product of the 704 x 19,190 lag matrix of the EEG."""
    lagged = np.random.default_rng(0).standard_normal((704, 19_190))
    return timed(lambda: lagged @ lagged.T, 5)[1]
