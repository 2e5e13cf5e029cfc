"""False links between real EEG channels that cannot drive each other."""

import matplotlib.pyplot as plt
import pandas as pd

rates = pd.read_csv("../measured/real_nulls.csv", index_col=0)
figure, ax = plt.subplots(figsize=(8, 3.2), layout="constrained")
rates.plot.barh(ax=ax, width=0.8, color=["#0072b2", "#56b4e9", "#d55e00"], legend=False)
ax.axvline(5, color="black", linestyle="--", linewidth=1, label="The nominal 5 %")
ax.set(xlabel="Absent links that are called significant (%)", ylabel="")
ax.invert_yaxis()
ax.spines[["top", "right"]].set_visible(False)
figure.legend(loc="outside upper right", ncols=4, frameon=False)
