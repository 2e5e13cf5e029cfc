"""Errors and warnings advise flags, and never Python."""

import ast
import re
from pathlib import Path

import numpy as np
import pytest
from support import as_raw

import mne_granger
from mne_granger._cli import main
from mne_granger._cli._advice import Adviser
from mne_granger._cli._parser import flags_of, make_parser


def messages():
    """Yield the text of everything that the package raises or warns, with a number for each gap."""
    for file in Path(mne_granger.__file__).parent.rglob("*.py"):
        for call in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            name = getattr(getattr(call, "func", None), "id", "")
            if name in ("warn", "ValueError", "TypeError") and call.args:
                parts = getattr(call.args[0], "values", [call.args[0]])
                yield (
                    file.parent.name,
                    "".join(
                        str(part.value) if isinstance(part, ast.Constant) else "7" for part in parts
                    ),
                )


@pytest.mark.parametrize("command", ["nlgc", "mgc", "cgc", "spectral"])
def test_no_advice_holds_python_or_a_flag_that_the_command_lacks(command):
    flags = flags_of(make_parser(), command)
    found = [Adviser(flags)(text) for folder, text in messages() if folder != "_cli"]
    assert len(found) > 150
    for text in found:
        advice = " ".join(re.split(r"(?<=\.) (?=[A-Z])", text)[1:])
        assert not re.search(r"\w=|\w\((?!s\))|mne\.", advice), text
        named = {
            flag.removeprefix("no-").replace("-", "_") for flag in re.findall(r"--([a-z-]+)", text)
        }
        assert named <= flags | {"window"}, text


def test_the_users_own_words_stay_as_they_are():
    advise = Adviser(flags_of(make_parser(), "mgc"), ["max_order=3.edf"])
    message = "The file max_order=3.edf lacks 'n_jobs' and /data/tmin. Raise max_order."
    assert advise(message) == message.replace("Raise max_order", "Raise --max-order")


def test_the_advice_on_rank_can_be_typed(capsys, no_figures):
    data = np.random.default_rng(0).standard_normal((4, 2000))
    as_raw(data - data.mean(axis=0)).save("rest_raw.fif", fmt="double")
    assert main(["mgc", "rest_raw.fif"]) == 1
    error = capsys.readouterr().err
    assert "with --no-conditional" in error
    channel = re.search(r"with --bads, such as '(\w+)'", error)[1]
    assert main(["mgc", "rest_raw.fif", "--bads", channel]) == 0
