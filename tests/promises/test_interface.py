"""A program that was written against a release keeps working."""

import inspect
import runpy
from pathlib import Path

import pytest

from mne_granger import GrangerResult, viz

HERE = Path(__file__).parent
CORRECTED = {
    # Removing the instantaneous terms by default made links that are not there.
    "mne_granger.GCCA has remove_instantaneous=True",
    # Its first argument is X, as in all estimators, and it takes inst by name.
    "mne_granger.NLGC.fit takes inst at 1",
}


@pytest.mark.parametrize("release", sorted(HERE.glob("released-*.txt")), ids=lambda file: file.stem)
def test_no_released_name_argument_default_or_flag_is_gone(release):
    api_page = (HERE.parents[1] / "doc" / "api.rst").read_text(encoding="utf-8")
    today = set(runpy.run_path(HERE / "interface.py")["facts"](api_page))
    released = set(release.read_text(encoding="utf-8").splitlines())
    assert len(released) > 500
    assert {fact for fact in released - today if " needs " not in fact} <= CORRECTED
    # What took its arguments by name before can need no new one.
    described = {fact.split()[0] for fact in released if " takes " in fact}
    assert not {
        fact for fact in today - released if " needs " in fact and fact.split()[0] in described
    }


def test_a_plot_method_is_its_function_without_the_result_among_its_arguments():
    method, function = GrangerResult.plot_circle, viz.plot_circle
    assert "result : " in function.__doc__ and "result : " not in method.__doc__
    assert [*inspect.signature(method).parameters][:2] == ["self", "measure"]
