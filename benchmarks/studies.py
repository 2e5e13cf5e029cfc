"""The arithmetic study from its folder, by the command: time, memory, and agreement with Python."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import joblib
import numpy as np
from _common import timed, yardstick
from _data import public
from _record import report, run_parts
from distributed import Client, LocalCluster

from mne_granger import MGC, NLGC, Study, read_granger

PATTERN = "Subject{subject}_{condition}.edf"


def command(name, output, *flags):
    """Run the command, and return the peak memory of its largest process in gigabytes."""
    words = [
        name,
        public("arithmetic"),
        "--pattern",
        PATTERN,
        "--contrast",
        "2",
        "1",
        "-o",
        output,
        "--quiet",
    ]
    process = subprocess.Popen(
        [sys.executable, "-m", "mne_granger", *words, *flags], stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_maxrss / 1e6


def compared(name, estimator, measure):
    unit = yardstick()
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "command")
        gigabytes, seconds = timed(lambda: command(name, output, "--n-jobs", "2"))
        report("The command, yardsticks", seconds / unit, most=15)
        report("  Seconds", seconds, name=f"{name}_seconds")
        report("  Gigabytes", gigabytes, most=2, name=f"{name}_gigabytes")
        flags = [
            "--table",
            public("arithmetic") / "subject-info.csv",
            "--effect",
            "age",
            "--covariates",
            "gender",
        ]
        seconds = timed(lambda: command(name, output, *flags))[1]
        report("  Again with covariates, which resumes, yardsticks", seconds / unit)

        study = Study(public("arithmetic"), pattern=PATTERN, table="subject-info.csv")
        cluster = LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        )
        with cluster, Client(cluster), joblib.parallel_config(backend="dask"):
            groups, seconds = timed(lambda: study.run(estimator, Path(folder, "dask"), n_jobs=-1))
        report("Python on two Dask workers, yardsticks", seconds / unit)
        report("  Subjects", min(map(len, groups.values())), least=24)
        task, rest = groups["2"], groups["1"]
        tests = {
            "group": task.compare(rest, paired=True, measure=measure),
            "group-2": (task - rest).regress(
                "age + gender", study.get_covariates(), term="age", measure=measure
            ),
        }
        for stem, result in tests.items():
            difference = np.abs(result.pvalues - read_granger(output / f"{stem}.nc").pvalues)
            report(
                f"  Largest difference from the p-values of {stem}.nc",
                np.nanmax(difference),
                most=1e-6,
            )


def channels():
    compared("mgc", MGC(), None)


def regions():
    compared("nlgc", NLGC(), "net_flow")


if __name__ == "__main__":
    run_parts([channels, regions])
