import importlib.util
import os
import shutil
import subprocess
import sys

import pytest

SCRIPT = """
import doctest, mne, numpy as np
from mne_granger import read_granger, viz
from mne_granger.datasets import template_subjects_dir

result = read_granger("result.nc")
own = mne.viz.Brain("fsaverage5", "split", subjects_dir=template_subjects_dir(), size=400)
for brain, n_arrows in ((result.plot_brain_3d(), 2), (result.plot_brain_3d(brain=own), 1)):
    actors = {k: v for view in brain.plotter.renderers for k, v in view.actors.items()}
    heads = [name for name in actors if name.endswith("-head")]
    assert len(heads) == n_arrows, heads
    for name in heads:
        source, target = map(int, name.split("-")[1:3])
        assert result.significant()[source, target]
        hemi, cone = result.names[target][-2:], actors[name].mapper.dataset.points
        label = brain.geo[hemi].coords[getattr(result.places[target], hemi)]
        assert np.linalg.norm(label - cone[0], axis=1).min() < 1e-3 * np.ptp(label)
    assert (np.ptp(brain.screenshot()[..., :3], axis=2) > 40).mean() > 0.003
    brain.close()
example = doctest.DocTestParser().get_doctest(viz.plot_brain_3d.__doc__, {}, "3D", None, 0)
mne.set_log_level("warning")
failed, attempted = doctest.DocTestRunner().run(example)
assert attempted and not failed
"""


@pytest.mark.skipif(
    not (importlib.util.find_spec("pyvistaqt") and shutil.which("xvfb-run")),
    reason="needs the 3d extra and Xvfb",
)
def test_cones_touch_their_targets_on_a_new_and_an_own_brain(nlgc, tmp_path):
    nlgc.connectivity_.save(tmp_path / "result.nc")
    command = [
        "xvfb-run",
        "-a",
        "-s",
        "-screen 0 1280x1024x24 -nolisten tcp",
        sys.executable,
        "-c",
        SCRIPT,
    ]
    environment = os.environ | {"LIBGL_ALWAYS_SOFTWARE": "1", "MNE_3D_OPTION_ANTIALIAS": "false"}
    done = subprocess.run(
        command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr[-2000:]
