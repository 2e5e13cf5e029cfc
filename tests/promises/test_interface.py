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


@pytest.mark.parametrize("name", [name for name in dir(GrangerResult) if name.startswith("plot_")])
def test_a_plot_method_has_the_arguments_and_documentation_of_its_function(name):
    method, function = getattr(GrangerResult, name), getattr(viz, name)
    offered = inspect.signature(method).parameters
    for argument in list(inspect.signature(function).parameters.values())[1:]:
        if argument.kind != argument.VAR_KEYWORD:
            assert (offered[argument.name].kind, offered[argument.name].default) == (
                argument.kind,
                argument.default,
            )
    for argument in list(offered)[1:]:
        assert argument in method.__doc__ and argument in function.__doc__
