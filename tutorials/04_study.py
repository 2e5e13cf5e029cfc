"""
.. _tut-group:

A whole study, from files to a table and a figure
=================================================

Closing the eyes strengthens the alpha rhythm. Does it also change how the regions at the back of
the head are coupled, and which of them leads?

We take five people of the motor imagery set :cite:p:`schalk2004,goldberger2000` from their folder
to what a paper reports. Five are few, but they keep the download small, and the same code runs on
all 109.
"""

# %%
# Decide on the analysis first
# ----------------------------
# NLGC's links are too few to take statistics of. A study tests its two *maps*, which have a value
# for every pair of regions in every person: ``coupling`` says how much activity two regions share
# with a delay, and ``net_flow`` says which one leads.
#
# Five people cannot survive a correction for the 2,278 pairs of the atlas. So we name one band and
# three regions before we look at any result.
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import mne

from mne_granger import NLGC, Study

nlgc = NLGC(fmin=7, fmax=14)
regions = {
    "occipital": ["lateraloccipital", "cuneus", "pericalcarine", "lingual"],
    "parietal": ["superiorparietal", "inferiorparietal", "precuneus"],
    "central": ["precentral", "postcentral"],
}

# %%
# Analyse the folder
# ------------------
# A :class:`~mne_granger.Study` finds the files by a pattern. Here run 02 is a minute with the eyes
# closed, and run 01 a minute with them open. It reads each file, places the electrodes on an
# average head, and saves each result as soon as it is ready. If the run is interrupted, the same
# call carries on, so in a real study give it a folder that lasts.
people = [1, 2, 3, 4, 5]
paths = mne.datasets.eegbci.load_data(people, runs=[1, 2], update_path=False)
study = Study(
    paths[0].parents[1],
    pattern="S{subject}/S{subject}R{condition}.edf",
    conditions={"eyes closed": "02", "eyes open": "01"},
    participants=[f"{person:03d}" for person in people],
)
output = tempfile.TemporaryDirectory()
groups = study.run(nlgc, output.name)
closed, opened = groups["eyes closed"], groups["eyes open"]

# %%
# Look before you test
# --------------------
# First we ask where the five people have any coupling with their eyes closed.
present = closed.one_sample("coupling")
present.plot_brain()

# %%
# The strongest coupling joins the occipital and parietal labels, and the two sides of each central
# sulcus. Coupling has no direction, so its lines have no arrowheads.
#
# Over a thousand pairs are significant, but they are not so many connections. The sensors blur the
# cortex, so one coupling also shows in the pairs around it. The table of peaks reduces them to
# distinct findings, and ``n_pairs`` counts the pairs that each accounts for.
present.to_peak_table().head(3)

# %%
# The table
# ---------
# Now we compare the conditions in our three regions, by a paired t-test over the people.
coupling = [group.get_map("coupling", regions=regions) for group in (closed, opened)]
change = coupling[0].compare(coupling[1], paired=True)
table = change.to_group_table()
table.round(3)

# %%
# Each row has the two conditions' means, the change with its 95 % interval, Cohen's d, Student's t
# with its degrees of freedom, and the p-value before and after correction. Coupling rises in all
# three pairs, and the two that include the parietal region survive the correction.
#
# The same test of net flow asks whether closing the eyes changes who leads. It finds nothing.
flow = [group.get_map("net_flow", regions=regions) for group in (closed, opened)]
flow_table = flow[0].compare(flow[1], paired=True).to_group_table()
flow_table.round(4)

# %%
# The figure
# ----------
# A reader should see the people as well as their mean.
figure, axes = plt.subplots(1, 3, figsize=(8, 3.4), sharey=True, layout="constrained")
for ax, row in zip(axes, table.itertuples(), strict=True):
    source, target = (change.names.index(name) for name in (row.source, row.target))
    values = [group.get_data()[:, source, target] for group in coupling[::-1]]
    ax.plot(["Eyes open", "Eyes closed"], values, "o-", color="0.55", lw=1, ms=4)
    ax.plot([side.mean() for side in values], "o-", color="darkgreen", lw=2.5)
    ax.set_title(f"{row.source} and {row.target}\ncorrected p = {row.corrected_pvalue:.3f}")
    ax.set_xmargin(0.25)
    ax.spines[["top", "right"]].set_visible(False)
axes[0].set_ylabel("Coupling at 7 to 14 Hz")

# %%
# Each grey line is one person, and the green one is their mean. Between the occipital and parietal
# regions, coupling rises in all five.
#
# The methods
# -----------
# The ledger says what became of every file. Here a little padding was cut from the end of each,
# and nobody was left out.
print(change.ledger["notes"].iloc[0])
change.ledger[["subject", "condition", "seconds_found", "seconds_used", "channels_used"]]

# %%
# The result also writes its own methods paragraph. We save the table and the figure beside it.
with output:
    table.to_csv(Path(output.name) / "table.csv", index=False)
    figure.savefig(Path(output.name) / "figure.pdf")
print(change.describe_methods())

# %%
# Conclusion
# ----------
# With closed eyes, more of the alpha activity in the occipital and parietal regions is lagged, and
# nothing shows that either leads. Word it that carefully. Coupling also reads higher when its
# sources stand out more from the noise, and closing the eyes makes them louder. So the connection
# itself need not have changed.
#
# :meth:`~mne_granger.GrangerGroup.regress` tests a diagnosis or a covariate, and
# :doc:`../command_line` runs such a study in one command.

# sphinx_gallery_thumbnail_number = 2
# sphinx_gallery_start_ignore
assert present.significant().sum() > 2000 and not flow_table["significant"].any()
assert (table["estimate"] > 0).all()
assert table["significant"].tolist() == [
    "parietal" in (r.source, r.target) for r in table.itertuples()
]
assert (coupling[0].get_data() > coupling[1].get_data())[:, 0, 1].all()
assert len(change.ledger) == 10 and change.ledger["notes"].str.contains("padding").all()
# sphinx_gallery_end_ignore
