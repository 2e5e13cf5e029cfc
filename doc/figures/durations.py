"""How well an answer comes back in other runs, against the length of the recording."""

import matplotlib.pyplot as plt
import pandas as pd

scores = pd.read_csv("../measured/durations.csv", index_col=0)
figure, axes = plt.subplots(1, 4, figsize=(9, 2.9), sharey=True, layout="constrained")
for ax, name in zip(axes, scores.columns[::2], strict=True):
    ax.plot(scores.index / 60, scores[name], "o-", color="#0072b2", label="The same person")
    others = scores[f"{name}, between people"]
    ax.plot(scores.index / 60, others, "o--", color="0.55", label="Another person")
    ax.set(title=name, xlabel="Minutes", xticks=[0, 2, 4, 6], ylim=(-0.08, 1))
    ax.spines[["top", "right"]].set_visible(False)
axes[0].set_ylabel("Agreement with other runs")
figure.legend(*ax.get_legend_handles_labels(), loc="outside upper right", ncols=2, frameon=False)
