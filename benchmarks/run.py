"""Run the benchmarks, keep their figures, and list each target that is missed."""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

from _record import MEASURED, SKIPPED

HERE = Path(__file__).resolve().parent
TOOLS = ("run", "constants", "mutants")  # which measure no figure of the manual
# A little of each kind: known answers, real nulls, real drivers, repeats and speed.
QUICK = {
    "calibration": ["analytic"],
    "real_pvalues": ["mixed", "power", "pops"],
    "known_directions": [],
    "nlgc_accuracy": ["null"],
    "nlgc_repeats": ["other_runs"],
    "whole_head": ["mains", "refusal"],
}


def missed_in(file, parts):
    """Yield a line for each missed target of some parts, or of all."""
    for part, kept in json.loads(file.read_text(encoding="utf-8")).items():
        for figure in kept["figures"] if not parts or part in parts else ():
            if not figure.get("met", True):
                yield "{} {}: {what}: {value}, for {target}".format(file.stem, part, **figure)


def main():
    scripts = sorted(file.stem for file in HERE.glob("[a-z]*.py") if file.stem not in TOOLS)
    parser = argparse.ArgumentParser(description=__doc__)
    way = parser.add_mutually_exclusive_group()
    way.add_argument("--quick", action="store_true", help="run a sample, into output/measured")
    way.add_argument("--list", action="store_true", help="run nothing, and list the kept misses")
    way.add_argument("--only", nargs="+", choices=scripts, metavar="SCRIPT", help="run only these")
    arguments = parser.parse_args()
    chosen = QUICK if arguments.quick else dict.fromkeys(arguments.only or scripts, [])
    folder = HERE / "output" / "measured" if arguments.quick else MEASURED
    environment = os.environ | {"MNE_GRANGER_MEASURED": str(folder)}
    statuses = {}
    for script, parts in {} if arguments.list else chosen.items():
        print(f"\n==== {script}", flush=True)
        if arguments.quick:  # or an earlier run's figures would stand in for skipped ones
            (folder / f"{script}.json").unlink(missing_ok=True)
        command = [sys.executable, HERE / f"{script}.py", *parts]
        statuses[script] = subprocess.run(command, env=environment).returncode
    files = {folder / f"{script}.json": parts for script, parts in chosen.items()}
    missed = [line for file in files if file.exists() for line in missed_in(file, files[file])]
    print(f"\nTargets that are missed in {folder}: {len(missed)}", *missed, sep="\n  ")
    for words, names in {
        "Skipped wholly or in part, for lack of data": [
            s for s in statuses if statuses[s] == SKIPPED
        ],
        "Without figures": [file.stem for file in files if not file.exists()],
        "Failed": (failed := [s for s in statuses if statuses[s] not in (0, SKIPPED)]),
    }.items():
        if names:
            print(f"{words}: {', '.join(names)}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
