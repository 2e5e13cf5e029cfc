"""
.. _tut-nlgc:

NLGC, from an EEG file to a figure for a paper
==============================================

A person imagines opening and closing the left or the right fist. Which regions of their cortex
drive which, and would we find the same links again?

Network localized Granger causality, :class:`~mne_granger.NLGC`, finds links between the labels of
an atlas straight from the sensors. The idea is that of :cite:t:`soleimani2022`. The default
method here rests on the part of the cross-spectrum that mixing cannot make
:cite:p:`nolte2004`, and :doc:`../methods/nlgc` describes it.
"""

# %%
# Read the recordings
# -------------------
# Runs 4 and 8 of PhysioNet's motor imagery set :cite:p:`schalk2004,goldberger2000` are two
# minutes each of the same task. We take person 2, who has the clearest result of the five people
# that :doc:`we have analysed <../validation>`.
#
# NLGC needs no filter and no resampling, since it finds the usable frequencies and leaves out line
# noise by itself. It does need electrode positions and an average reference. Add the reference as a
# projector, so that NLGC can still measure delays between the electrodes.
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import mne

from mne_granger import NLGC, check_model
from mne_granger.datasets import template_head


def read_run(run):
    (path,) = mne.datasets.eegbci.load_data(2, runs=[run], update_path=False)
    raw = mne.io.read_raw_edf(path, preload=True)
    mne.datasets.eegbci.standardize(raw)
    raw.set_montage("colin27_1005")  # MNE 1.12 calls it "standard_1005"
    raw.crop(0, 121)  # the file ends with zeros
    return raw.set_eeg_reference(projection=True)


raw = read_run(4)

# %%
# Give it a head
# --------------
# Like any source analysis, NLGC needs a forward model, a noise covariance and labels. This person
# has no MRI, so we take an average head with the 68 regions of :cite:t:`desikan2006`. It is
# built from installed packages, in some seconds, and then cached.
head = template_head(raw.info)
nlgc = NLGC(head.forward, head.noise_cov, head.labels).fit(raw)
result = nlgc.connectivity_
result.plot_brain()

# %%
# Each arrow runs from the estimated position of a source to that of its target, and its colour is
# the size of the effect. One pair of arrows joins the left precentral and postcentral gyri, which
# are the motor and the somatosensory cortex. Other links lie near the right temple. Red labels
# send more than they receive, and blue ones receive more.
#
# With your own MRI, and for MEG, pass that person's files instead. An empty-room recording can
# stand for the covariance::
#
#     forward = mne.read_forward_solution("subject-fwd.fif")
#     labels = mne.read_labels_from_annot("subject", "aparc", subjects_dir=subjects_dir)
#     nlgc = NLGC(forward, mne.io.read_raw("empty_room_raw.fif"), labels).fit(raw)
#
# Read the table of links
# -----------------------
# The surest links come first. ``granger`` is the size of the effect, and ``peak_freq`` is the
# frequency in hertz at which it is largest. ``direction_probability`` says how sure the arrow's
# direction is. The column ``value``, which we leave out, is Youden's J. It is near 1 or −1 for any
# clear link, so it is no measure of strength.
columns = ["source", "target", "granger", "peak_freq", "direction_probability"]
result.to_link_table()[columns].round(2)

# %%
# The two sensorimotor regions drive each other at 10 to 13 Hz, which is the mu rhythm. A link whose
# ends share a label is in the table, but is not drawn. The links near the temple peak above 30 Hz.
# There the scalp records mostly muscle, and NLGC gives any source to the nearest cortex, so we do
# not believe them, however large they are.
#
# Check the fit
# -------------
checks = check_model(nlgc)
checks[["check", "defect", "limit", "passed"]].round(2)

# %%
# The first check fails, as it often does on real EEG. It says that the sensors hold more lagged
# activity than these few links explain, from weaker sources, eyes or muscles. NLGC counts that rest
# as noise, so the links above are the ones that stand out from it. They are not the whole network.
#
# Does it repeat?
# ---------------
# A small p-value says that a coupling is not chance, but not that it is a lasting feature of this
# brain. The best check is a second recording. We fit run 8, and give both runs' arrows one scale.
repeated = nlgc.fit(read_run(8)).connectivity_

figure, axes = plt.subplots(2, 1, figsize=(9, 9), layout="constrained")
largest = max(result.granger.max(), repeated.granger.max())
for ax, run, title in zip(axes, (result, repeated), ("Run 4", "Run 8"), strict=True):
    run.plot_brain(views=["lateral"], vlim=(0, largest), title=title, ax=ax, show=False)

# %%
repeated.to_link_table()[columns].round(2)

# %%
# The left precentral and postcentral gyri drive each other at 10 to 13 Hz in both runs, although
# one direction is less sure in run 8, which a question mark shows. The links above 30 Hz have
# mostly moved to the other side of the head, as muscle activity would. Yellow marks other labels
# in which the end of a link may lie.
#
# Even a link that repeats is less sure than its p-value suggests. ``fmin`` and ``fmax`` restrict
# NLGC to a band, and in these short runs some bands lose the sensorimotor link or bring in others.
# Cropping a second more or less can change the links too. So choose the band and the crop before
# you see any result.
#
# Keep the figure and the result
# ------------------------------
# The figure is an ordinary Matplotlib one, so it can be saved at any size and in any format.
with tempfile.TemporaryDirectory() as folder:
    figure.savefig(Path(folder) / "figure.pdf", dpi=300)
    result.save(Path(folder) / "run4.nc")
print(result.describe_methods())

# %%
# Conclusion
# ----------
# In this person, two minutes of EEG on an average head were enough to find one coupled rhythm
# twice, in the same place. That is the best case: in three of our other four people no link came
# back. So confirm a link in a second run or in a group before you report it. From a terminal,
# ``mne-granger nlgc recording.edf`` runs a like analysis and writes a report. It crops the file by
# itself, so its weaker links differ from ours.

# sphinx_gallery_start_ignore
for found in (result, repeated):
    pairs = found.to_link_table()[["source", "target"]].to_numpy()
    assert {"precentral-lh", "postcentral-lh"} in [set(pair) for pair in pairs]
assert not checks["passed"].iloc[0]
# sphinx_gallery_end_ignore
