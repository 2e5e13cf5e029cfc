"""
.. _tut-delta:

Frontal and temporal lobes in the delta band
============================================

NLGC was first applied to people who listened to speech :cite:p:`soleimani2020`. Its authors counted
the links among frontal and temporal labels in the delta band, and compared the share that ran from
each lobe to each between two conditions.

We follow their recipe on other data: the EEG of people who move a fist, or imagine doing so
:cite:p:`schalk2004,goldberger2000`. They had MEG of 155 sensors, and we have 64 electrodes, so this
is no test of their finding. It shows how to ask their question, and which answers to believe.
"""

# %%
# The recipe of the poster
# ------------------------
# It takes the last 40 s of a run, filtered to 0.1 to 4.5 Hz and sampled at 25 Hz. The model has six
# lags and holds all 68 labels, but only the links among seven labels of each hemisphere are tested,
# at a false discovery rate of 1 %.
import matplotlib.pyplot as plt
import mne
import numpy as np

from mne_granger import NLGC, GrangerGroup, read_head, read_runs

lobes = {
    "frontal": [
        "rostralmiddlefrontal",
        "caudalmiddlefrontal",
        "parsopercularis",
        "parstriangularis",
    ],
    "temporal": ["superiortemporal", "middletemporal", "transversetemporal"],
}
recipe = {"order": 6, "fdr": 0.01, "test_labels": lobes["frontal"] + lobes["temporal"]}


def read(person, runs, **steps):
    paths = mne.datasets.eegbci.load_data(person, runs=runs, update_path=False)
    return read_runs(paths, head="template", **steps)


(raw,) = read(2, [4], undo_delays=True, highpass=0.1, lowpass=4.5, resample=25)
raw.crop(raw.times[-1] - 40)
head = read_head(raw)
anatomy = (head.forward, head.noise_cov, head.labels)
published = NLGC(*anatomy, model="published", **recipe).fit(raw).connectivity_
print(published.significant().sum(), "of the 182 possible links are significant")
published.lobe_shares(lobes).round(2)

# %%
# Rows are sources and columns are targets. Such a table is what the poster reports, and here the
# largest share lies within the frontal lobe. But dozens of links pass, and the warning says why:
# the model does not fit these data, and explains its own errors with links.
#
# The default method rests only on lag, which no error of the head model can make. In the same 40 s
# it finds no link, and says that the data are too short.
by_lag = NLGC(*anatomy, **recipe).fit(raw).connectivity_
print(by_lag)

# %%
# The same question, asked of the maps
# ------------------------------------
# Shares of links need many links. NLGC's :doc:`maps <../methods/nlgc_maps>` have a value between
# two lobes even where no single link stands out. We give each person six minutes of each condition,
# and name the band instead of filtering.
nlgc = NLGC(*anatomy, fmin=1, fmax=4.5)
groups = [
    GrangerGroup({k: nlgc.fit(read(k, runs)).connectivity_ for k in range(1, 6)}, name=name)
    for name, runs in (("moved", [3, 7, 11]), ("imagined", [4, 8, 12]))
]
maps = {
    measure: [group.get_map(measure, regions=lobes) for group in groups]
    for measure in ("coupling", "net_flow")
}

figure, axes = plt.subplots(1, 2, figsize=(8, 3.6), layout="constrained")
titles = ("Coupling between the lobes", "Net flow, frontal → temporal")
for ax, pair, title in zip(axes, maps.values(), titles, strict=True):
    lines = ax.plot(["Moved", "Imagined"], [group.get_data()[:, 0, 1] for group in pair], "o-")
    ax.axhline(0, color="0.6", lw=0.8)
    ax.set(title=title, xmargin=0.25)
axes[0].set_ylabel("Squared coherence, 1 to 4.5 Hz")
figure.legend(lines, range(1, 6), title="Person", loc="outside right center", frameon=False)

# %%
# Each line is one person. The lobes are coupled in all five, and by about as much in both sets of
# runs, so that value repeats. Net flow is far smaller. It runs from the frontal lobe in four
# people, and towards it in person 1.
#
# Test over people
# ----------------
# We ask whether each map is there at all, and whether it differs between the conditions.
pvalues = {}
for measure, (moved, imagined) in maps.items():
    tests = (moved.one_sample(), imagined.one_sample(), moved.compare(imagined, paired=True))
    pvalues[measure] = [test.to_group_table()["corrected_pvalue"].item() for test in tests]
    print(
        measure,
        "moved: p = {:.3f}; imagined: p = {:.3f}; change: p = {:.3f}".format(*pvalues[measure]),
    )

# %%
# Conclusion
# ----------
# The frontal and temporal lobes are coupled in the delta band, in both conditions. Five people show
# no direction, and no difference between moving and imagining. Be wary even of the coupling: the
# eyes move at these frequencies, and what NLGC leaves of them lies in the frontal labels.
#
# Where people do have many links, :meth:`~mne_granger.GrangerGroup.compare_lobe_shares` tests the
# poster's table between conditions.

# sphinx_gallery_start_ignore
assert published.significant().sum() > 24 and not by_lag.significant().any()
assert published.lobe_shares(lobes).to_numpy().argmax() == 0
coupling, flow = ([group.get_data()[:, 0, 1] for group in pair] for pair in maps.values())
assert np.min(coupling) > 0 and np.corrcoef(coupling)[0, 1] > 0.9
assert (np.sign(flow) == [-1, 1, 1, 1, 1]).all()
assert (np.array([*pvalues.values()]) < 0.05).tolist() == [[True, True, False], [False] * 3]
# sphinx_gallery_end_ignore
