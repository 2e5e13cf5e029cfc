"""Our values beside those of statsmodels and mne-connectivity, on one simulated network."""

from itertools import permutations

import matplotlib.pyplot as plt
import numpy as np
from mne_connectivity import spectral_connectivity_epochs
from scipy.signal import lfilter
from statsmodels.tsa.api import VAR

from mne_granger import MGC, SpectralGC

# Each of six rhythms drives the next, ever more weakly.
signals = np.random.default_rng(0).standard_normal((6, 20_000))
for node in range(6):
    if node:
        signals[node, 2:] += 0.3 / node**2 * signals[node - 1, :-2]
    signals[node] = lfilter([1], [1, -1.2, 0.6], signals[node])

figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.3), layout="constrained")
short = signals[:, :200]
pairs = list(permutations(range(6), 2))
ours = MGC(2, test="parametric", verbose="error").fit(short).connectivity_.pvalues
model = VAR(short.T).fit(2)
theirs = [model.test_causality(target, source).pvalue for source, target in pairs]
left.loglog(theirs, [ours[pair] for pair in pairs], "o", color="#0072b2")
left.axline((1, 1), (0.1, 0.1), color="0.5", linewidth=1, zorder=0)
left.set(xlabel="statsmodels", ylabel="MGC with the F-test", title="P-values of 30 links")

epochs = signals[:2].reshape(2, -1, 200).swapaxes(0, 1)
freqs = np.linspace(0, 50, 200)
delay = np.exp(-2j * np.pi * freqs / 100)
truth = np.log1p(0.3**2 / np.abs(1 - 1.2 * delay + 0.6 * delay**2) ** 2)
right.plot(freqs, truth, color="0.8", linewidth=5, label="The true spectrum")
for estimator, color, label in (
    (SpectralGC(method="multitaper", bandwidth=2, verbose="error"), "#56b4e9", "Ours, by tapers"),
    (SpectralGC(verbose="error"), "#0072b2", "Ours, by a VAR"),
):
    spectra = estimator.fit(epochs, sfreq=100).connectivity_
    right.plot(spectra.freqs, spectra.get_data("dense")[0, 1], color=color, label=label)
# The peer fits its model to the frequencies that are asked for, so it gets them all. Its advice on
# the length of the epochs then divides by 0 Hz.
with np.errstate(divide="ignore"):
    options = {"sfreq": 100, "fmin": 0, "mt_bandwidth": 2, "verbose": "error"}
    peer = spectral_connectivity_epochs(epochs, method="gc", indices=([[0]], [[1]]), **options)
right.plot(peer.freqs, peer.get_data()[0], "--", color="#d55e00", label="mne-connectivity")
right.set(xlabel="Frequency (Hz)", ylabel="Granger causality", title="The spectrum of one link")
right.legend(frameon=False, fontsize="small")
