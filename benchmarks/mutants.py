"""Plant small errors in the mathematics and statistics, and count those that the tests catch.

``python mutants.py 100`` tries the known errors below and a seeded sample of that many others. No
file is changed: each mutant is imported in a process of its own, which runs the quickest of the
tests that reach the mutated line. So the count is a lower bound for the whole suite.
"""

import ast
import importlib.machinery
import multiprocessing
import os
import random
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

ROOT = Path(__file__).resolve().parents[1]
OUTPUT = Path(__file__).parent / "output"
FOLDERS = ("var", "measures", "spectra", "stats", "methods/cgc", "nulls")
FILES = ("fitting/resampling/_permutations.py", "fitting/resampling/_lagged_nulls.py")
TESTED = "analysis estimators fitting measures methods/cgc nulls spectra stats summaries var"
SECONDS = 25  # of tests, for one mutant
SWAPS = {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult}
TURNS = {ast.Lt: ast.Gt, ast.LtE: ast.Gt, ast.Gt: ast.Lt, ast.GtE: ast.Lt}

# Errors that no swap of an operator makes: the file, a part of it, and what replaces that.
KNOWN = [
    (
        "fitting/resampling/_exchanges.py",
        "draws.network_level, True)",
        "draws.network_level, False)",
    ),
    ("nulls/_draws.py", "1 - USUAL_LEVEL", "USUAL_LEVEL"),
    ("methods/spectral/_nonparametric.py", "[:, 1::2] *= -1", "[:, 1::2] *= 1"),
    ("measures/_regression.py", "spare - given", "spare"),
    ("measures/_regression.py", "error_dof + n_tested", "error_dof"),
    ("measures/_regression.py", "tests < 0.05", "tests > 0.05"),
    ("spectra/_measures.py", 'name.startswith("g")', "True"),
    ("analysis/groups/_group.py", "np.sqrt(np.maximum(count, 1))", "np.maximum(count, 1)"),
]


def changes(node):
    """Yield what an expression could be mistyped as."""
    if isinstance(node, ast.BinOp) and type(node.op) in SWAPS:
        yield ast.BinOp(node.left, SWAPS[type(node.op)](), node.right)
    elif isinstance(node, ast.Compare) and type(node.ops[0]) in TURNS:
        yield ast.Compare(node.left, [TURNS[type(node.ops[0])](), *node.ops[1:]], node.comparators)
    elif isinstance(node, ast.Attribute) and node.attr in ("T", "mT"):
        yield node.value
    elif isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "conj":
        yield node.func.value
    elif isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "sqrt":
        yield node.args[0]


def all_mutants():
    """Yield the file, the line, a description and the changed source of each mutant."""
    package = ROOT / "mne_granger"
    in_folders = [file for name in FOLDERS for file in (package / name).glob("*.py")]
    for file in sorted(in_folders + [package / name for name in FILES]):
        lines = file.read_bytes().splitlines(keepends=True)
        definitions = (ast.FunctionDef, ast.ClassDef)  # a constant is a choice, and not an error
        bodies = [
            node for node in ast.parse(file.read_bytes()).body if isinstance(node, definitions)
        ]
        for node in (node for body in bodies for node in ast.walk(body)):
            for changed in changes(node):
                before = (
                    b"".join(lines[: node.lineno - 1]) + lines[node.lineno - 1][: node.col_offset]
                )
                after = lines[node.end_lineno - 1][node.end_col_offset :] + b"".join(
                    lines[node.end_lineno :]
                )
                source = f"{before.decode()}({ast.unparse(changed)}){after.decode()}"
                yield file, node.lineno, f"{ast.unparse(node)} -> {ast.unparse(changed)}", source


def known_mutants():
    for name, old, new in KNOWN:
        source = (file := ROOT / "mne_granger" / name).read_text()
        line = source[: source.index(old)].count("\n") + 1
        yield file, line, f"{old} -> {new}", source.replace(old, new)


def measure_tests():
    """Run the tests once, unless that is done; return their coverage by test, and their times."""
    import coverage

    lines, times = OUTPUT / "mutants.coverage", OUTPUT / "mutants.xml"
    if not times.exists():
        OUTPUT.mkdir(exist_ok=True)
        folders = [f"tests/{name}" for name in TESTED.split()]
        flags = ["-q", "-n2", "--cov", "--cov-context=test", "--cov-report=", "--cov-fail-under=0"]
        flags.append(f"--junitxml={times}")
        environment = os.environ | {"COVERAGE_FILE": str(lines)}
        subprocess.run(
            [sys.executable, "-m", "pytest", *flags, *folders], cwd=ROOT, env=environment
        )
    seconds = {}
    for case in ElementTree.parse(times).iter("testcase"):
        if case.find("failure") is None:
            seconds[f"{case.get('classname').replace('.', '/')}.py::{case.get('name')}"] = float(
                case.get("time")
            )
    data = coverage.CoverageData(lines)
    data.read()
    return data, seconds


def tests_for(data, seconds, file, line):
    """Return the tests that reach a line: the quickest case of each first, up to the time limit."""
    reaching = {
        name.rpartition("|")[0] for name in data.contexts_by_lineno(str(file)).get(line, ())
    }
    by_time = sorted(reaching & seconds.keys(), key=lambda name: (seconds[name], name))
    quickest = {name.split("[")[0]: name for name in by_time[::-1]}
    chosen, total = [], 0.0
    for name in sorted(by_time, key=lambda name: name not in quickest.values()):
        if (total := total + seconds[name]) < SECONDS or not chosen:
            chosen.append(name)
    return chosen


class Only:
    """Makes pytest run these tests in this order. Its command line cannot name all of them."""

    def __init__(self, names):
        self.names = names

    def pytest_collection_modifyitems(self, items):
        """Keep the named tests."""
        by_name = {item.nodeid: item for item in items}
        items[:] = [by_name[name] for name in self.names if name in by_name]


def caught(job):
    """Run some tests in a child process that imports the mutant. A hang counts as caught."""
    file, source, tests = job
    if not tests:
        return False
    if child := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if status not in (0, 1, -signal.SIGALRM):
            # The tests could not even be collected. That counts only if the mutant is the cause.
            original = file.read_text()
            assert source != original and not caught((file, original, tests)), "pytest cannot run"
        return status != 0
    import pytest

    loader, usual = (
        importlib.machinery.SourceFileLoader,
        importlib.machinery.SourceFileLoader.get_code,
    )
    loader.get_code = lambda self, name: (
        compile(source, file, "exec") if self.path == str(file) else usual(self, name)
    )
    os.chdir(ROOT)
    sys.path.insert(0, str(ROOT))
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    signal.alarm(4 * SECONDS)
    files = sorted({name.partition("::")[0] for name in tests})
    os._exit(pytest.main(["-x", "-q", "--tb=no", "-p", "no:cacheprovider", *files], [Only(tests)]))


if __name__ == "__main__":
    os.environ.setdefault("MNE_GRANGER_CACHE", str(OUTPUT / "cache"))
    data, seconds = measure_tests()
    for name in (
        "matplotlib.pyplot",
        "mne_connectivity",
        "sklearn.base",
        "statsmodels.api",
        "pytest",
    ):
        importlib.import_module(name)  # once, for all children
    everything = list(all_mutants())
    count, seed = int(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 0
    mutants = [*known_mutants(), *random.Random(seed).sample(everything, count)]
    jobs = [
        (file, source, tests_for(data, seconds, file, line)) for file, line, _, source in mutants
    ]
    outcomes = []
    with multiprocessing.get_context("fork").Pool(2) as pool:
        for (file, line, change, _), outcome in zip(mutants, pool.imap(caught, jobs), strict=True):
            outcomes.append(outcome)
            if not outcome:
                print(f"Survived: {file.relative_to(ROOT)}:{line}: {change}", flush=True)
    print(f"Known errors caught: {sum(outcomes[: len(KNOWN)])} of {len(KNOWN)}")
    print(
        f"Sampled mutants caught: {sum(outcomes[len(KNOWN) :])} of {count}, among {len(everything)}"
    )
