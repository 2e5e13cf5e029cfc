"""
CGC and MGC on label time courses
=================================

With a few regions that lie far apart, leakage is small, and source estimates are a quick
way to region-to-region causality. A label holds more than one signal, so each is reduced
to a few components rather than to its mean.
"""

# %%
import mne

from mne_granger import CGC, MGC, viz
from mne_granger.datasets import template_head
from mne_granger.simulation import make_network, simulate_raw

head = template_head()
regions = ["lateraloccipital-lh", "precentral-lh", "rostralmiddlefrontal-rh"]
network = make_network([(regions[0], regions[1])], regions, random_state=0)
raw = simulate_raw(head.info, head.forward, head.labels, network, snr_db=0, random_state=0)
epochs = mne.make_fixed_length_epochs(raw, 2.0, preload=True)
labels = [label for label in head.labels if label.name in regions]

# %%
# Ask for signed estimates: magnitudes have lost the waveform. A generator is read once, and
# all epochs share one set of components.
inverse = mne.minimum_norm.make_inverse_operator(epochs.info, head.forward, head.noise_cov)


def estimates():
    return mne.minimum_norm.apply_inverse_epochs(
        epochs, inverse, lambda2=1 / 9, method="MNE", pick_ori="normal", return_generator=True
    )


mgc = MGC(3, labels=labels, src=inverse["src"], n_components=4).fit(estimates())
mgc.connectivity_.plot_matrix()

# %%
# :class:`~mne_granger.CGC` looks for the one weighted sum of each region that carries most of
# the link. A maximum has no textbook p-value, so it permutes.
cgc = CGC(3, labels=labels, src=inverse["src"], n_components=4, n_permutations=399, random_state=0)
cgc.fit(estimates()).connectivity_.plot_brain(correction="bonferroni")

# %%
# Its patterns show where in each label the link's activity is.
viz.plot_weights(cgc, regions[0], regions[1])
