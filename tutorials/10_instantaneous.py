"""
.. _tut-instantaneous:

Effects that are faster than one sample
=======================================

Granger causality looks only at the past. What happens when one signal acts on another within a
single sample, or when an input that nobody recorded reaches all signals at once?

Two estimators also use the *present* of the other signals. :class:`~mne_granger.GCCA` measures a
link by canonical correlation analysis :cite:p:`wu2011`, and :class:`~mne_granger.PartialGC` is
partial Granger causality :cite:p:`guo2008`. Each mends one problem and can cause another, so
this tutorial also says when not to use them.
"""

# %%
# An instantaneous effect passes for a lagged one
# -----------------------------------------------
# In the first model of :cite:t:`wu2011`, y drives x with a delay, and x acts on y at once. That
# is common when the sampling is slow beside the brain. We fit it with the past alone, and then with
# the source's present regressed out too.
import matplotlib.pyplot as plt
import pandas as pd

from mne_granger import GCCA, MGC, PartialGC
from mne_granger.simulation import make_network, wu_model_1

data = wu_model_1().simulate(2000, random_state=0)
figure, axes = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
by_gcca = []
for ax, remove, title in zip(axes, (False, True), ("Past only", "Present removed"), strict=True):
    by_gcca.append(GCCA(2, remove_instantaneous=remove).fit(data, names=["x", "y"]).connectivity_)
    by_gcca[-1].plot_matrix(ax=ax, title=title, vlim=(0, 1), show=False)

# %%
# Rows are sources, and a circle marks a significant link. On the left, x seems to drive y with a
# delay, because the past of x predicts its present, which acts on y. On the right that link is
# gone, and the true one from y to x remains. The instantaneous tie is reported too, although no
# test can give it a direction:
print(f"Instantaneous correlation: {by_gcca[-1].instantaneous[0, 1]:.2f}")

# %%
# Remove the present only if you believe that one signal *acts on* the other. If the two merely
# share a noise, as all scalp channels do, removing it makes false links. That is why it is not the
# default.
#
# A shared input hides true links
# -------------------------------
# Now a strong input that we did not record reaches five nodes alike. There are two weak links, from
# a to b and from c to d. The input is noise to every prediction, and so it masks them. Partial
# Granger causality estimates that input from the other nodes' present, and takes it off.
links = [("a", "b", 0.12), ("c", "d", 0.18)]
network = make_network(links, list("abcde"), correlation=0.9, random_state=0)
data = network.simulate(1500, random_state=0)

figure, axes = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
results = {}
for ax, kind in zip(axes, (MGC, PartialGC), strict=True):
    results[kind.__name__] = kind(3).fit(data, names=network.names).connectivity_
    results[kind.__name__].plot_matrix(ax=ax, title=kind.__name__, show=False)

# %%
# The table counts what each estimator found, against the truth.
truth = network.truth()
counts = {
    name: [(result.significant() & truth).sum(), (result.significant() & ~truth).sum()]
    for name, result in results.items()
}
pd.DataFrame(counts, index=["True links found, of 2", "False links"]).T

# %%
# MGC finds neither link, and PartialGC finds both, with values about four times as large (mind the
# two colour scales). There is a price, which these weak links do not show. A node that a source
# drives strongly carries that source's past into the estimate of the input, and so can copy the
# link onto other targets. PartialGC warns when it suspects that.
#
# Conclusion
# ----------
# Start with MGC, whose links are the safest. Use GCCA with ``remove_instantaneous=True`` when the
# sampling is too slow for the effect, and the signals do not share their noise. Use PartialGC to
# measure the strength of links that you know already, under an input that all nodes share.

# sphinx_gallery_start_ignore
assert by_gcca[0].significant().sum() == 2
assert by_gcca[1].significant().sum() == by_gcca[1].significant()[1, 0] == 1
assert counts == {"MGC": [0, 0], "PartialGC": [2, 0]}
# sphinx_gallery_end_ignore
