"""
.. _tut-checks:

When the model checks fail
==========================

A p-value is only as good as the model behind it. How do you notice that the model does not suit
your data, and what do you do then?

We take a small network from :cite:t:`seth2010`, spoil it in two ways that real recordings are
often spoiled, and let :func:`~mne_granger.check_model` lead us back to the truth.
"""

# %%
# Spoil a known network
# ---------------------
# There are two true links, from x1 to x2 and from x4 to x3. We add a slow drift to each signal, as
# sweat or a settling electrode would, and line noise at 50 Hz with a different phase in each.
import numpy as np
import pandas as pd

from mne_granger import MGC, check_model, prepare, viz
from mne_granger.simulation import example_network

pd.set_option("display.max_colwidth", None)

network = example_network("seth2")
times = np.arange(5000) / 500
drift = np.outer([3, -2, 2, 1], times)
line_noise = 2 * np.sin(2 * np.pi * 50 * times + np.arange(4)[:, None])
spoiled = network.simulate(len(times), random_state=0) + drift + line_noise
axes = {"sfreq": 500.0, "names": network.names}

naive = MGC(3).fit(spoiled, **axes).connectivity_
naive.plot_circle()

# %%
# All twelve possible links are significant. A drift that two signals share lets each
# predict the other, and so does a shared sinusoid.
#
# Read the checks
# ---------------
# With enough samples, real data fail every statistical test of a model. So each check measures the
# size of a ``defect``, and fails only if that is over its ``limit`` and can harm the test in use.
# We show the rows that fail.
checks = check_model(MGC(3), spoiled, **axes)
checks.loc[~checks["passed"], ["check", "defect", "limit", "advice"]].round(2)

# %%
# KPSS tests whether a signal keeps its mean, and here none does. "False links" shifts the signals
# apart in time and counts the links that still pass; 91 % do, because the line noise never changes
# its phase. The portmanteau check fails as a consequence of those two, so mend them first.
# :ref:`model-checks` defines every row.
#
# Mend the data
# -------------
# :func:`~mne_granger.prepare` takes off a straight line, which is all that this drift needs.
# It also fits the 50 Hz sinusoid and
# subtracts it. That is gentler than a notch filter, which spreads each sample over time. We now let
# the Bayesian information criterion choose the order.
data = prepare(spoiled, line_freqs=50, detrend=True, sfreq=500.0)
mgc = MGC("bic").fit(data, **axes)
by_signal = check_model(mgc, data, by_signal=True, **axes)
viz.plot_checks(by_signal)

# %%
# Every check now passes. The numbers on the right are each check's statistic, from the lowest to
# the highest signal. R-squared is low for the signals that really are mostly noise, and that makes
# no false links.
mgc.connectivity_.plot_circle()

# %%
# Only the two true links are left.
#
# Too few lags
# ------------
# Clean data can still be fitted badly. If the order is too low, part of a signal's own past is
# missing from the model, and another signal's past stands in for it. The residuals are then still
# predictable, which the portmanteau check :cite:p:`hosking1980` measures. We try one lag on a
# network that needs several.
longer = example_network("wen1").simulate(3000, random_state=0)
too_low = check_model(MGC(1), longer)
too_low.loc[too_low["check"] == "Portmanteau", ["defect", "limit", "passed", "advice"]].round(2)

# %%
# The advice names an order that passes.
#
# Conclusion
# ----------
# Run the checks before you read the links, and follow the advice of the first row that fails. On
# scalp channels the check of mixing will fail whatever you do, and its advice is to read the test
# of direction. Passing every check does not prove a link, since no check can see a driver that was
# not recorded.

# sphinx_gallery_start_ignore
assert naive.significant().sum() == 12 and by_signal["passed"].all()
assert {"KPSS", "Portmanteau", "False links"} == set(checks.loc[~checks["passed"], "check"])
assert (mgc.connectivity_.significant() == network.truth()).all()
pd.reset_option("display.max_colwidth")
# sphinx_gallery_end_ignore
