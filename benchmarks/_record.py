"""Print each figure beside its target, and keep it with the commit and the hardware.

A script's figures go to ``doc/measured/SCRIPT.json``, and its tables to CSV files beside that.
``MNE_GRANGER_MEASURED`` names another folder for them.
"""

import datetime
import json
import os
import platform
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
from _data import MissingData

ROOT = Path(__file__).resolve().parents[1]
MEASURED = Path(os.environ.get("MNE_GRANGER_MEASURED", ROOT / "doc" / "measured"))
SKIPPED = 3  # the exit status of a script that lacked data for some part

_figures, _tables, _heading = [], {}, [""]


def heading(text):
    """Say what the following figures, whose names are indented, are about."""
    _heading[0] = text
    print(text, flush=True)


def report(what, value, *, most=None, least=None, name=None):
    """Print a figure beside its target. The manual cites it by its ``name``."""
    bounds = {"at least": least, "at most": most}
    target = ", ".join(f"{word} {bound:.3g}" for word, bound in bounds.items() if bound is not None)
    met = bool((most is None or value <= most) and (least is None or value >= least))
    verdict = f"   [{target}: {'met' if met else 'MISSED'}]" if target else ""
    print(f"{what}: {value:.4g}{verdict}", flush=True)
    if not what.startswith(" "):
        _heading[0], whole = what, what
    else:
        whole = f"{_heading[0]}: {what.strip()}"
    figure = {"what": whole, "value": float(f"{value:.4g}") if value == value else None}
    figure |= {"name": name} if name else {}
    _figures.append(figure | ({"target": target, "met": met} if target else {}))
    return value


def table(name, corner, rows):
    """Keep a table for the manual. ``rows`` maps each row's title to its cells by column."""
    _tables[name] = pd.DataFrame.from_dict(rows, orient="index", dtype=object).rename_axis(corner)
    print(_tables[name].fillna("").to_string(), flush=True)


def run_parts(parts):
    """Run the parts named on the command line, or all of them. Skip those that lack their data."""
    by_name, skipped = {part.__name__: part for part in parts}, False
    if unknown := set(sys.argv[1:]) - set(by_name):
        sys.exit(f"No part {', '.join(unknown)}. The parts are {', '.join(by_name)}.")
    for name in sys.argv[1:] or by_name:
        print(f"== {name}", flush=True)
        _figures.clear()
        _tables.clear()
        start, conditions = time.perf_counter(), _conditions()
        try:
            by_name[name]()
        except MissingData as missing:
            print(f"Skipped {name}: {missing}", flush=True)
            skipped = True
        else:
            _keep(name, list(by_name), conditions | {"seconds": round(time.perf_counter() - start)})
    sys.exit(SKIPPED * skipped)


def _keep(part, all_parts, conditions):
    MEASURED.mkdir(parents=True, exist_ok=True)
    file = MEASURED / f"{Path(sys.argv[0]).stem}.json"
    parts = json.loads(file.read_text(encoding="utf-8")) if file.exists() else {}
    parts[part] = conditions | {"tables": list(_tables), "figures": _figures}
    # One figure a line makes a change easy to read.
    texts = [
        f"{json.dumps(name)}: {json.dumps(parts[name], ensure_ascii=False)}".replace(
            '{"what"', '\n  {"what"'
        ).replace(" \n", "\n")
        for name in all_parts
        if name in parts
    ]
    file.write_text("{\n" + ",\n".join(texts) + "\n}\n", encoding="utf-8")
    for name, rows in _tables.items():
        rows.to_csv(MEASURED / f"{name}.csv", lineterminator="\n")


def _conditions():
    cpu_info = Path("/proc/cpuinfo")
    lines = cpu_info.read_text().splitlines() if cpu_info.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    processor = models[0] if models else platform.processor() or platform.machine()
    commit = _git("rev-parse", "--short", "HEAD") or "unknown"
    return {
        "commit": commit + " with changes" * bool(_git("status", "--porcelain", "mne_granger")),
        "date": datetime.date.today().isoformat(),
        "hardware": f"{os.cpu_count()} cores, {processor}, Python {platform.python_version()}",
    }


def _git(*arguments):
    try:
        run = subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True, text=True)
    except FileNotFoundError:
        return ""
    return run.stdout.strip()
