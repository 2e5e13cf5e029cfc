"""Mixing looks the same with time reversed, and a true link turns round."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import lfilter

from mne_granger import MGC

rng = np.random.default_rng(0)
rhythm = lfilter([1], [1, -1.2, 0.6], rng.standard_normal(20_000))
noise = rng.standard_normal((2, 20_000))
CASES = {
    "No link: X is a noisier copy of Y": [rhythm + 0.2 * noise[0], rhythm + 2 * noise[1]],
    "A true link: Y drives X": [rhythm, 0.4 * np.roll(rhythm, 2) + noise[1]],
}

figure, axes = plt.subplots(1, 2, figsize=(7.5, 3), sharey=True, layout="constrained")
for ax, (title, data) in zip(axes, CASES.items(), strict=True):
    forwards, backwards = (MGC(8).fit(np.array(data)[:, ::step]) for step in (1, -1))
    net = [fit.connectivity_.net[0, 1] for fit in (forwards, backwards)]
    ax.bar(["Time forwards", "Time reversed"], net, color=["C0", "C1"])
    ax.axhline(0, color="black", lw=0.8)
    ax.set_title(title, size=11)
axes[0].set_ylabel("Net causality from Y to X")
