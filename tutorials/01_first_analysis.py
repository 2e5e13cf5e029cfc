"""
.. _tut-first:

A first analysis of real EEG
============================

When a person closes their eyes, an alpha rhythm of about 10 Hz spreads over the scalp. Does the
activity further back lead the activity at the front of the head, or follow it?

This tutorial answers that for one minute of one person's EEG. On the way it shows the steps of
every analysis: prepare the data, fit a model, choose the right test, check the model, and save
the result. The :doc:`../introduction` explains the ideas behind them.
"""

# %%
# Read and prepare the recording
# ------------------------------
# The data are from PhysioNet's motor imagery set :cite:p:`schalk2004,goldberger2000`, which
# MNE downloads when it is first asked for. In run 2 the person rests with closed eyes.
#
# This amplifier samples its 64 channels one after another, and those small delays would pass for
# links. :func:`~mne_granger.prepare` measures and undoes them. It needs all the channels for that,
# so we pick our eight last.
#
# We remove slow drifts with a high-pass filter, because the model assumes signals whose mean stays
# the same. We then resample to 80 Hz, so that a few samples span a whole alpha cycle. We do *not*
# filter to the alpha band, since a narrow filter smears each sample over its neighbours and so
# hides which signal came first :cite:p:`barnett2011`.
import tempfile
from pathlib import Path

import mne

from mne_granger import MGC, SpectralGC, check_model, prepare, read_granger, viz

(path,) = mne.datasets.eegbci.load_data(1, runs=[2], update_path=False)
raw = mne.io.read_raw_edf(path, preload=True)
mne.datasets.eegbci.standardize(raw)
raw.set_montage("colin27_1005")  # MNE 1.12 calls it "standard_1005"
raw.crop(0, 59)  # the file ends with zeros
raw = prepare(raw, undo_delays=True).filter(1, None).resample(80)
raw = raw.pick(["F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"])

# %%
# Fit the model
# -------------
# :class:`~mne_granger.MGC`, multivariate Granger causality, asks whether one channel's past helps
# to predict another channel once the past of all the rest is known. The *order* is the number of
# past samples that it looks at. By default it takes the order with the lowest Bayesian information
# criterion (BIC), which weighs a better prediction against the number of coefficients.
mgc = MGC().fit(raw)
viz.plot_order(mgc)

# %%
# The BIC is lowest at 7 samples, or about 90 ms. The Akaike criterion (AIC) charges less for a
# coefficient, so it prefers more lags.
#
# Choose the test
# ---------------
# The result is in ``connectivity_``. In its matrix, each row is a source and each column a target.
plain = mgc.connectivity_
plain.plot_matrix()

# %%
# Two thirds of the 56 possible links are significant, and many pairs are linked both ways. That is
# not a finding about the brain. Every electrode records a mixture of the same sources, and one
# mixture helps to predict another even where no source drives any other.
#
# The *test of direction* guards against this. It fits the model again with time running backwards.
# Mixing looks the same both ways, whereas a true delay turns round :cite:p:`haufe2013`. On
# scalp channels, always read this test.
directed = plain.use_test("direction")
directed.plot_topomap(measure="trgc")

# %%
# Four links are left, and all run forwards, from the left central and parietal electrodes to the
# two frontal ones. The colour of an arrow is its time-reversed net causality, ``trgc``. Red
# electrodes send more than they receive, and blue ones receive more. These four were not the
# largest values of the matrix, because this test asks how much a link changes when time is
# reversed, and not how large it is. So a link can pass even where the matrix showed more causality
# the other way, as it did for C3 and F3. The same links are in a table:
table = directed.to_data_frame()
table.loc[table["significant"], ["source", "target", "trgc", "pvalue"]]

# %%
# Check the model
# ---------------
# :func:`~mne_granger.check_model` asks whether these p-values can be believed. Real data differ
# from every model, so each check measures the size of a ``defect``. It fails only if that is over
# its ``limit`` and can harm the test in use. Here all pass. "Consistency" may be over its limit,
# but that matters only when the order is too low, and "Portmanteau" shows that it is not. A check
# that failed would give its remedy in a further column, ``advice``.
checks = check_model(mgc, raw, test="direction")
checks[["check", "defect", "limit", "passed"]].round(2)

# %%
# Ask at which frequency
# ----------------------
# :class:`~mne_granger.SpectralGC` splits each link over frequencies. This is the way to study one
# rhythm without filtering. We draw two of the channels, in a model that still holds all eight.
spectral = SpectralGC(mgc.order_, fmin=2, fmax=30).fit(raw)
spectral.connectivity_.plot_spectra(["P3", "F3"])

# %%
# The panels on the diagonal show each channel's power, with its alpha peak. The link from P3 to F3
# has a peak near 10 Hz too, and another in the beta band, while the link back is largest at low
# frequencies. These curves have no p-values until you ask for a test, as :ref:`tut-spectra` does.
#
# Save the result
# ---------------
# A file keeps the values, the p-values, the positions and the settings. The result can also write
# the methods paragraph of your paper.
with tempfile.TemporaryDirectory() as folder:
    directed.save(Path(folder) / "eyes_closed.nc")
    print(read_granger(Path(folder) / "eyes_closed.nc").describe_methods())

# %%
# Conclusion
# ----------
# In this minute of EEG, two electrodes further back lead the frontal ones, and no link from the
# occipital electrodes passes. The test covers all frequencies, and the spectrum suggests that alpha
# is a part of it. That is a statement about one person's electrodes, and not yet about brain
# regions or about people. The next tutorials show :ref:`where false links come from
# <tut-false-links>`, how to :ref:`get from electrodes to regions <tut-nlgc>`, and how to :ref:`test
# a group <tut-group>`.

# sphinx_gallery_thumbnail_number = 3
# sphinx_gallery_start_ignore
assert mgc.order_ == 7 and checks["passed"].all() and 35 <= plain.significant().sum() <= 40
assert directed.significant().sum() == directed.significant()[[2, 4], :2].sum() == 4
# sphinx_gallery_end_ignore
