"""
Spectral and time-frequency causality
=====================================

In the second example of Wen et al. (2013), five nodes ring near 40 Hz.
:class:`~mne_granger.SpectralGC` says at which frequency each drives another.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np

from mne_granger import SpectralGC
from mne_granger.simulation import example_network

network = example_network("wen2")
data = network.simulate(500, 200, random_state=0)
spectral = SpectralGC(order=5).fit(data, sfreq=200.0, names=network.names)
spectral.connectivity_.plot_spectra()

# %%
# The fit is one spectral matrix, and it answers any question without a refit. x2 seems to
# drive x3, until their common driver is given. Tapers reach the same answer with no model.
tapers = SpectralGC(method="multitaper", bandwidth=2).fit(data, sfreq=200.0, names=network.names)
figure, ax = plt.subplots(figsize=(6, 3), layout="constrained")
for fitted, style in ((spectral, "-"), (tapers, ":")):
    for given, colour in (([], "C1"), (["x1", "x4"], "C0")):
        label = f"{fitted.method}, given {' and '.join(given) or 'nothing'}"
        ax.plot(
            fitted.connectivity_.freqs, fitted.query("x2", "x3", given), style + colour, label=label
        )
ax.set(xlabel="Frequency (Hz)", ylabel="Granger causality", title="x2 → x3")
ax.legend(frameon=False)

# %%
# To get one number for a rhythm, average the spectrum. Do not filter the data to the band.
spectral.connectivity_.average_bands({"gamma": (35, 45)})["gamma"].plot_circle(n_links=6)

# %%
# Wavelets follow a link that comes and goes. Here x1 reaches a new signal after 1 s.
source = data[:, 0, :400]
target = np.random.default_rng(0).standard_normal(source.shape)
target[:, 200:] += 0.5 * source[:, 199:-1]
wavelets = SpectralGC(method="morlet", n_cycles=7, fmin=10, fmax=90)
wavelets.fit(np.stack([source, target], axis=1), sfreq=200.0, names=["x1", "y"])
wavelets.connectivity_.plot_time_frequency()
