"""Every public name has an example in its docstring, and that example runs."""

import doctest

import pytest

import mne_granger
from mne_granger import datasets, simulation, viz

PUBLIC = {
    name: getattr(module, name)
    for module in (mne_granger, viz, simulation, datasets)
    for name in module.__all__
    if callable(getattr(module, name))
}
del PUBLIC["plot_brain_3d"]  # it needs a screen, so viz/test_brain_3d.py runs its example
for base in (mne_granger.GrangerWarning, mne_granger.GrangerError):
    for kind in base.__subclasses__():  # whose base has the example
        PUBLIC.pop(kind.__name__, None)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_gives_what_it_shows(name):
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, 0)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    failed, attempted = runner.run(example, out=report.append)
    assert attempted and not failed, "".join(report)
