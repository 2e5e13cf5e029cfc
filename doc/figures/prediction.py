"""One signal predicted from its own past, and from another's past too."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import lfilter

LAGS, SFREQ = 4, 100
rng = np.random.default_rng(1)
source = lfilter([1], [1, -1.2, 0.6], rng.standard_normal(5000))
target = lfilter([1], [1, -0.4], np.roll(source, 3) + 0.6 * rng.standard_normal(5000))


def error_given(*signals):
    past = np.column_stack([np.roll(each, lag) for each in signals for lag in range(1, LAGS + 1)])
    return target - past @ np.linalg.lstsq(past, target)[0]


shown = slice(100, 200)
times = np.arange(100) / SFREQ
figure, (top, bottom) = plt.subplots(2, figsize=(7, 4), sharex=True, layout="constrained")
top.plot(times, source[shown], label="Source Y")
top.plot(times, target[shown], label="Target X")
top.set_ylabel("Signal")
for error, words, colour in (
    (error_given(target), "From the past of X", "0.6"),
    (error_given(target, source), "From the past of X and Y", "C2"),
):
    bottom.plot(times, error[shown], color=colour, label=f"{words} (variance {error.var():.1f})")
bottom.set(xlabel="Time (s)", ylabel="Error in predicting X")
for ax in (top, bottom):
    ax.legend(ncols=2, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1))
