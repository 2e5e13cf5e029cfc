"""NLGC's time on two cores, its memory, and how both grow."""

from functools import partial

import numpy as np
from _common import peak_gigabytes, yardstick
from _kit import simulate
from _lifelike import lifelike
from _record import report, run_parts
from _scoring import fit, kit


def whole_fit():
    seconds = [fit(make)["seconds"] for make in kit(n_modes=2)]
    report("Median time, yardsticks", np.median(seconds) / yardstick(), most=1.5)
    report("Longest time, yardsticks", max(seconds) / yardstick())


def scaling():
    base = fit(partial(simulate, 0))["seconds"]
    report("Time, yardsticks", base / yardstick())
    report(
        "Ten times the samples, times the time",
        fit(partial(simulate, 0, n_times=30_000))["seconds"] / base,
        most=2,
    )
    report("Order 6, times order 3", fit(partial(simulate, 0), order=6)["seconds"] / base, most=3)
    report("Peak memory of the process, GB", peak_gigabytes(), most=1.5)


def living_head():
    report("Time, yardsticks", fit(partial(lifelike, 1001))["seconds"] / yardstick(), most=3)


def one_thread():
    """Time both solvers on the recording on which the authors' package was timed."""
    for name, options in (("default", {}), ("em", {"solver": "em"})):
        seconds = fit(partial(simulate, 0), n_jobs=1, **options)["seconds"]
        report(f"The solver {name}, seconds", seconds, name=name)


def em():
    report(
        "Time, yardsticks", fit(partial(simulate, 0), solver="em")["seconds"] / yardstick(), most=20
    )


if __name__ == "__main__":
    run_parts([whole_fit, scaling, living_head, one_thread, em])
