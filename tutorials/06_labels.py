"""
.. _tut-labels:

Links between a few regions, with MGC and CGC
=============================================

Suppose that you have source estimates already, and a hypothesis about three regions. Does the
visual cortex drive the motor cortex, and which part of each region takes part?

A region holds more than one signal, and its mean can cancel the very activity that matters. Two
estimators keep several signals for each region. :class:`~mne_granger.MGC`, multivariate Granger
causality, uses them all :cite:p:`barrett2010`. :class:`~mne_granger.CGC`, canonical Granger
causality, looks for the one weighted sum in each region that carries the link
:cite:p:`ashrafulla2013`.
"""

# %%
# Simulate three distant regions
# ------------------------------
# In this simulated MEG, the left lateral occipital cortex drives the left precentral gyrus. A right
# frontal region is active too, but has no link. We chose regions that lie far apart, because an
# inverse solution leaks between neighbours (see :ref:`tut-known`).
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
# Compute signed source estimates
# -------------------------------
# By default MNE returns the magnitude of each source, which has lost the waveform, and the
# estimators refuse it. ``pick_ori="normal"`` keeps the sign. For a long study, add
# ``return_generator=True``, and the estimates are never all in memory.
inverse = mne.minimum_norm.make_inverse_operator(epochs.info, head.forward, head.noise_cov)
estimates = mne.minimum_norm.apply_inverse_epochs(
    epochs, inverse, lambda2=1 / 9, method="MNE", pick_ori="normal"
)

# %%
# Test the regions with MGC
# -------------------------
# Each label is reduced to four principal components, which all epochs share. Source estimates are
# mixtures, so we read the test of direction.
options = {"labels": labels, "src": inverse["src"], "n_components": 4}
by_mgc = MGC(3, **options).fit(estimates).connectivity_.use_test("direction")
by_mgc.plot_matrix()

# %%
# Rows are sources and columns are targets. The one marked cell is the true link. The other cells
# are not exactly zero, since any finite amount of data gives a small positive value.
#
# Test them with CGC
# ------------------
# With four components and three lags, MGC fits 48 coefficients for one link. CGC fits two sets of
# four weights and three coefficients, which helps when the data are short or the order is high. It
# assumes in return that one pair of weighted sums carries the link.
#
# CGC's value is a maximum over the weights, and a maximum has no textbook p-value. So it draws
# permutations, and maximises again in each one.
cgc = CGC(3, n_permutations=399, random_state=0, **options).fit(estimates)
cgc.connectivity_.plot_brain(correction="bonferroni")

# %%
# CGC finds the same link. Its arrow joins the centres of the two labels.
#
# See where the link's activity is
# --------------------------------
# The weights also cancel noise, so they do not show where a signal comes from. Their *patterns* do
# :cite:p:`haufe2014`, and those are drawn by default.
viz.plot_weights(cgc, regions[0], regions[1])

# %%
# The colour shows how strongly each point of a label carries the linked signal. The true source in
# each label is a single point. The inverse solution has spread it out, with opposite signs on
# opposite walls of a sulcus.
#
# Conclusion
# ----------
# For a few distant regions, both estimators find the link. Start with MGC, which is faster and
# assumes less. Turn to CGC when samples are few, or when you want to know which signals carry the
# link. Both also take ``groups`` of channels, such as the contacts of an intracranial electrode.

# sphinx_gallery_thumbnail_number = 2
# sphinx_gallery_start_ignore
for passed in (by_mgc.significant(), cgc.connectivity_.significant(correction="bonferroni")):
    assert passed.sum() == passed[0, 1] == 1
# sphinx_gallery_end_ignore
