"""The time of three analyses beside that of another package."""

import matplotlib.pyplot as plt
import pandas as pd

times = pd.read_csv("../measured/seconds.csv", index_col=0).dropna(subset="Peer")
ours, theirs = (times[name].astype(float) for name in ("16 channels", "Peer, 16 channels"))
figure, ax = plt.subplots(figsize=(8, 2.2), layout="constrained")
ax.hlines(times.index, ours, theirs, color="0.8", zorder=0)
for seconds, names, color in (
    (ours, ["mne-granger"] * 3, "#0072b2"),
    (theirs, times["Peer"], "#d55e00"),
):
    ax.semilogx(seconds, times.index, "o", color=color)
    for (analysis, time), name in zip(seconds.items(), names, strict=True):
        ax.annotate(name, (time, analysis), (0, 7), textcoords="offset points", ha="center")
ax.set(xlabel="Seconds for 16 channels of EEG", xlim=(0.008, 50), ylim=(2.5, -0.8))
ax.xaxis.set_major_formatter("{x:g}")
ax.spines[["top", "right"]].set_visible(False)
