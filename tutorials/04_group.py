"""
.. _tut-group:

Eyes closed against eyes open, in a group
=========================================

Closing the eyes strengthens the alpha rhythm. Does it also strengthen the influence of the back of
the head on the front?

We compare the two conditions within one person, and then over five people. Five are too few for a
study, and the tutorial shows why. They keep the download small, and the same code runs on all 109
people of the data set :cite:p:`schalk2004,goldberger2000`.
"""

# %%
# Decide on the analysis first
# ----------------------------
# Every further link and frequency costs power, so we ask about two regions and one band. Each
# region is a *group* of three electrodes, which the model treats as one node. Everyone gets the
# same order, since values of different orders are not comparable. Ten samples at 80 Hz span a
# little more than one alpha cycle. The recordings are prepared as in :ref:`tut-first`.
import tempfile
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import mne

from mne_granger import GrangerGroup, SpectralGC, contrast, prepare, run_subjects

RUNS = {"open": 1, "closed": 2}
GROUPS = {"occipital": ["O1", "Oz", "O2"], "frontal": ["F3", "Fz", "F4"]}
estimator = SpectralGC(10, groups=GROUPS, fmin=2, fmax=30, test_direction=True)


def read(condition, person):
    (path,) = mne.datasets.eegbci.load_data(person, runs=[RUNS[condition]], update_path=False)
    raw = mne.io.read_raw_edf(path, preload=True)
    mne.datasets.eegbci.standardize(raw)
    return prepare(raw.crop(0, 59), undo_delays=True).filter(1, None).resample(80)


# %%
# One person
# ----------
# :func:`~mne_granger.contrast` cuts both recordings into blocks and exchanges those at random. That
# shows how large a difference chance would give, and allows for having looked at every frequency.
closed, opened = read("closed", 1), read("open", 1)
change = contrast(estimator, closed, opened, conditions=("closed", "open"), random_state=0)
change.plot_spectra()

# %%
# Each panel shows one direction. With closed eyes, the occipital electrodes predict the frontal
# ones far better in the alpha band, and the yellow band shows where the difference is significant.
#
# Every person
# ------------
# For a group, write one function that takes a person and returns a result.
# :func:`~mne_granger.run_subjects` saves each result as soon as it is ready. If the run is
# interrupted, the same call carries on where it stopped, so in a real study give it a folder that
# lasts. ``n_jobs`` runs several people at once, and inside
# ``joblib.parallel_config(backend="dask")`` they run on a Dask cluster.


def analyse(condition, person):
    return estimator.fit(read(condition, person)).connectivity_.average(8, 13)


groups = {}
with tempfile.TemporaryDirectory() as folder:
    for condition in ("closed", "open"):
        run = run_subjects(partial(analyse, condition), range(1, 6), Path(folder) / condition)
        groups[condition] = GrangerGroup(run.results, name=condition)

# %%
# Look at the people before you test them. We draw the link from the occipital to the frontal
# electrodes in two ways. The plain value grows with any rhythm that both regions record, even
# through mixing alone. The time-reversed net value, ``trgc``, keeps only what has a direction.
MEASURES = {None: "Granger causality", "trgc": "Time-reversed net causality"}
figure, axes = plt.subplots(1, 2, figsize=(8, 3.5), layout="constrained")
for ax, (measure, label) in zip(axes, MEASURES.items(), strict=True):
    values = [groups[condition].get_data(measure)[:, 0, 1] for condition in RUNS]
    lines = ax.plot(["Eyes open", "Eyes closed"], values, "o-")
    ax.set(ylabel=label, xmargin=0.2)
figure.suptitle("Occipital → frontal, 8 to 13 Hz")
figure.legend(lines, range(1, 6), title="Person", loc="outside right center", frameon=False)

# %%
# Each line is one person. The plain value rises in all five. The time-reversed value rises most in
# person 1, whom we happened to look at first, and hardly at all in person 2.
#
# Test over people
# ----------------
# :meth:`~mne_granger.GrangerGroup.compare` runs a paired t-test on each link. It first subtracts
# what a finite amount of data adds to every value, so conditions of unequal length stay comparable.
for measure, label in MEASURES.items():
    tested = groups["closed"].compare(groups["open"], paired=True, measure=measure)
    difference = tested.get_data("dense")[0, 1]
    print(f"{label}: closed minus open is {difference:.2f}, p = {tested.pvalues[0, 1]:.2f}")

# %%
# Conclusion
# ----------
# The plain value is significantly higher with closed eyes. But a louder alpha source would raise it
# through mixing alone, so it does not answer our question. The time-reversed value does, and its
# rise is not significant over five people. The data hint at a stronger influence from back to
# front, and do not establish it. To find out, replace ``range(1, 6)`` by ``range(1, 110)``.
#
# With more links or frequencies, pass ``n_permutations`` to ``compare`` and use one of the
# :ref:`corrections <corrections>`. :meth:`~mne_granger.GrangerGroup.regress` tests a diagnosis or a
# covariate, and :doc:`../command_line` shows a whole BIDS study in one command.

# sphinx_gallery_thumbnail_number = 2
# sphinx_gallery_start_ignore
assert change.crop(8, 13).significant()[0, 1].any()
for measure in MEASURES:
    tested = groups["closed"].compare(groups["open"], paired=True, measure=measure)
    assert tested.get_data("dense")[0, 1] > 0
    assert (tested.pvalues[0, 1] < 0.05) == (measure is None)
# sphinx_gallery_end_ignore
