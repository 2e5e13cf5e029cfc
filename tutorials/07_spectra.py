"""
.. _tut-spectra:

At which frequency does one signal drive another?
=================================================

Brain regions are thought to communicate through rhythms, so we often want a link's frequency as
well as its direction. It is tempting to filter the data to a band and fit a model to what is left.
That goes wrong: a filter cannot isolate the causality of a band, and it makes the model far harder
to fit :cite:p:`barnett2011`.

:class:`~mne_granger.SpectralGC` splits each link over frequencies instead
:cite:p:`geweke1982,geweke1984`. We try it on the second example of :cite:t:`wen2013`, in
which five nodes share a rhythm near 40 Hz and the true links are known.
"""

# %%
# Fit and test the spectra
# ------------------------
# The first node, x1, oscillates and drives the other four with different delays, and x4 also
# drives x3 and x5. A Granger spectrum has no known distribution, so
# :func:`~mne_granger.permutation_test` gives it p-values. Those allow for having looked at every
# frequency.
import matplotlib.pyplot as plt
import numpy as np

from mne_granger import SpectralGC, permutation_test
from mne_granger.simulation import example_network

network = example_network("wen2")
data = network.simulate(500, 100, random_state=0)  # 100 trials of 500 samples
axes = {"sfreq": 200.0, "names": network.names}
tested = permutation_test(SpectralGC(order=5), data, n_permutations=199, random_state=0, **axes)
tested.plot_spectra()

# %%
# Each row is a source and each column a target, and the diagonal shows each node's power. Exactly
# the six true links are significant, and each peaks near 40 Hz.
#
# Ask what a link depends on
# --------------------------
# One fit holds the spectra of all signals, so :meth:`~mne_granger.SpectralGC.query` can answer any
# further question without a refit. We ask about x2 and x3, first alone and then given the true
# drivers of x3. We also compare two ways to estimate the spectra. The default fits an
# autoregression. ``method="multitaper"`` needs no model and no order :cite:p:`dhamala2008`.
by_model = SpectralGC(order=5).fit(data, **axes)
by_tapers = SpectralGC(method="multitaper", bandwidth=2).fit(data, **axes)

figure, ax = plt.subplots(figsize=(6, 3), layout="constrained")
for fitted, name, style in ((by_model, "Model", "-"), (by_tapers, "Tapers", ":")):
    for given, words, colour in (([], "alone", "C1"), (["x1", "x4"], "given x1 and x4", "C0")):
        spectrum = fitted.query("x2", "x3", given)
        ax.plot(fitted.connectivity_.freqs, spectrum, style + colour, label=f"{name}, {words}")
ax.set(xlabel="Frequency (Hz)", ylabel="Granger causality", title="x2 → x3")
ax.legend(frameon=False)

# %%
# Taken alone, x2 seems to drive x3, only because the rhythm of x1 reaches it first. Once the true
# drivers are known, the link is gone. The two methods agree. Tapers are rougher, and are the safer
# choice when no low order describes the data.
#
# Get one number for a rhythm
# ---------------------------
# To compare people or conditions, average the spectrum over a band. The result is an ordinary
# network, with one value and one p-value for each link.
gamma = tested.average(35, 45)
gamma.plot_circle()

# %%
# The arrows are the six true links, and the two red nodes are the senders.
#
# Follow a link over time
# -----------------------
# With many trials, wavelets give a spectrum at each moment. Here x1 reaches a new signal, y, only
# in the second half of each trial.
source = data[:, 0, :400]
target = np.random.default_rng(0).standard_normal(source.shape)
target[:, 200:] += 0.5 * source[:, 199:-1]
wavelets = SpectralGC(method="morlet", n_cycles=7, fmin=10, fmax=90)
wavelets.fit(np.stack([source, target], axis=1), sfreq=200.0, names=["x1", "y"])
wavelets.connectivity_.plot_time_frequency()

# %%
# The link from x1 to y appears at 1 s, around 40 Hz, and the reverse link stays near zero.
#
# Conclusion
# ----------
# Keep the data broadband, fit the spectra, and then average or crop the result. ``fmin`` and
# ``fmax`` only choose what is reported, because the causality at one frequency depends on all the
# others.

# sphinx_gallery_start_ignore
assert (tested.significant().any(axis=2) == network.truth()).all()
assert (gamma.significant() == network.truth()).all()
# sphinx_gallery_end_ignore
