"""
Decoding from connectivity
==========================

Two conditions differ only in which way activity flows between two sites. Their links, trial
by trial, are features for any scikit-learn classifier.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from mne_granger import MGC, GrangerFeatures
from mne_granger.simulation import make_network

names = ["occipital", "parietal", "frontal", "temporal"]
flows = [("parietal", "frontal", 0.35), ("frontal", "parietal", 0.35)]
networks = [make_network([flow], names, random_state=0) for flow in flows]
trials = np.concatenate([network.simulate(150, 60, seed) for seed, network in enumerate(networks)])
condition = np.repeat([0, 1], 60)

# %%
# :class:`~mne_granger.GrangerFeatures` estimates each trial on its own.
features = GrangerFeatures(MGC(order=3), names=names)
decoder = make_pipeline(features, StandardScaler(), LogisticRegression())
print(f"Accuracy: {cross_val_score(decoder, trials, condition, cv=5).mean():.0%}")

# %%
# The classifier leans on the two directions of the one pair, with opposite signs.
decoder.fit(trials, condition)
figure, ax = plt.subplots(figsize=(6, 4), layout="constrained")
ax.barh(features.get_feature_names_out(), decoder[-1].coef_[0], color="#0072b2")
ax.set_xlabel("Weight for the second condition")
