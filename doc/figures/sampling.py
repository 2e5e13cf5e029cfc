"""How the sampling rate and the order decide whether a link with a delay of 40 ms is seen."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import decimate, lfilter

from mne_granger import MGC

rng = np.random.default_rng(0)
source, noise = lfilter([1], [1, -0.8], rng.standard_normal((2, 200_000)))
at_400_hz = np.array([source, noise + 0.7 * np.roll(source, 16)])


def causality(sfreq, order):
    factor = 400 // sfreq
    data = decimate(at_400_hz, factor, ftype="fir") if factor > 1 else at_400_hz
    mgc = MGC(order, test="parametric", verbose="error").fit(data)
    return mgc.connectivity_.get_data("dense")[0, 1]


figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3), sharey=True, layout="constrained")
rates, orders = [5, 10, 20, 25, 50, 100, 200, 400], range(1, 11)
left.semilogx(rates, [causality(sfreq, 5) for sfreq in rates], "o-")
left.set_xticks([5, 10, 25, 50, 100, 200, 400], [5, 10, 25, 50, 100, 200, 400])
left.minorticks_off()
left.set(xlabel="Sampling rate (Hz)", ylabel="Granger causality", title="At order 5")
right.plot(orders, [causality(100, order) for order in orders], "o-")
right.set(xlabel="Order (samples)", title="At 100 Hz")
