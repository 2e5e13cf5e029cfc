"""The share of known links that NLGC finds, from data outside its own model."""

import matplotlib.pyplot as plt
import pandas as pd

found = pd.read_csv("../measured/nlgc_planted.csv", index_col=0)
exact, nearby = found["Found exactly (%)"], found["Found nearby (%)"]
figure, ax = plt.subplots(figsize=(8, 2.3), layout="constrained")
ax.barh(found.index, exact, color="#0072b2", label="In the right labels")
ax.barh(found.index, nearby - exact, left=exact, color="#56b4e9", label="In a bordering label")
ax.barh(found.index, 100 - nearby, left=nearby, color="0.85", label="Missed")
ax.set(xlabel="True links (%)", xlim=(0, 100))
ax.invert_yaxis()
figure.legend(loc="outside upper right", ncols=3, frameon=False)
