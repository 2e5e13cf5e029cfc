"""False links between real EEG channels that cannot drive each other."""

import matplotlib.pyplot as plt
import pandas as pd

figure, axes = plt.subplots(1, 2, figsize=(9, 3.4), sharex=True, sharey=True, layout="constrained")
for ax, study in zip(axes, ("motor", "arithmetic"), strict=True):
    rates = pd.read_csv(f"../measured/real_nulls_{study}.csv", index_col=0)
    rates.plot.barh(ax=ax, width=0.85, color=["#0072b2", "#56b4e9", "#d55e00"], legend=False)
    for bars in ax.containers:
        ax.bar_label(bars, fmt="%.1f", fontsize=7, padding=2)
    ax.axvline(5, color="black", linestyle="--", linewidth=1, label="The nominal 5 %")
    ax.set(title=f"The {study} study", ylabel="", xlim=(0, 58), ylim=(5.6, -0.6))
    ax.set_xlabel("Absent links that are called significant (%)")
    ax.spines[["top", "right"]].set_visible(False)
figure.legend(*ax.get_legend_handles_labels(), loc="outside upper right", ncols=4, frameon=False)
