"""
.. _tut-maps:

A number for every pair of regions
==================================

NLGC's links are few, so most pairs of labels have none and there is nothing to take statistics of.
A study needs a value for every pair in every person. NLGC has two such *maps*: ``coupling`` says
how strongly two labels lag each other, and ``net_flow`` says which one leads.

We read both in one person, and then ask whether closing the eyes changes them in five people of
the motor imagery set :cite:p:`schalk2004,goldberger2000`.
"""

# %%
# One person's maps
# -----------------
# Every fit has the maps, with a standard error for each value.
import mne

from mne_granger import NLGC, GrangerGroup, contrast
from mne_granger.datasets import template_head


def read(person, run):
    (path,) = mne.datasets.eegbci.load_data(person, runs=[run], update_path=False)
    raw = mne.io.read_raw_edf(path, preload=True).crop(0, 59)
    mne.datasets.eegbci.standardize(raw)
    raw.set_montage("colin27_1005")  # MNE 1.12 calls it "standard_1005"
    return raw.set_eeg_reference(projection=True)


closed = read(1, run=2)
head = template_head(closed.info)
nlgc = NLGC(head.forward, head.noise_cov, head.labels, fmin=7, fmax=14)
result = nlgc.fit(closed).connectivity_
result.get_map("coupling").plot_brain()

# %%
# Coupling has no direction, so it is drawn without arrowheads. With the eyes closed, the strongest
# lies at the back of the head, where the alpha rhythm is.
#
# These lines are not so many separate connections. The sensors blur the cortex, so one coupling
# also shows in the pairs around it. :meth:`~mne_granger.GrangerResult.crosstalk` says in which.
result.crosstalk("lateraloccipital-lh", "precuneus-rh").plot_brain(n_links=10)

# %%
# :meth:`~mne_granger.GrangerResult.to_peak_table` uses that to reduce the significant pairs to
# distinct findings. ``n_pairs`` counts the pairs that each accounts for.
print(result.get_map("coupling").to_peak_table().head())

# %%
# Two conditions in each person
# -----------------------------
# :func:`~mne_granger.contrast` reads both conditions with the same filters. They need not be
# equally long. Run 2 has the eyes closed, and run 1 has them open.
contrasts = {
    person: contrast(nlgc, read(person, 2), read(person, 1), conditions=("closed", "open"))
    for person in range(1, 6)
}
contrasts[1].get_map("coupling", regions="lobes").plot_matrix()

# %%
# Coupling between the occipital and parietal lobes rises most in this person, although a minute of
# each condition is too little to make that significant.
#
# Read any rise with care. Closing the eyes makes the alpha sources louder, and a coupling reads
# higher when its sources stand out more from the noise. So a rise shows that more of the activity
# is lagged, and not that the connection itself has changed. The contrast warns where the two meet.
#
# The group
# ---------
# Five people cannot survive a correction for 2,278 pairs, so we name a few regions beforehand.
regions = {
    "occipital": ["lateraloccipital", "cuneus", "pericalcarine", "lingual"],
    "parietal": ["superiorparietal", "inferiorparietal", "precuneus"],
    "central": ["precentral", "postcentral"],
}
group = GrangerGroup(contrasts).get_map("coupling", regions=regions)
table = group.one_sample().to_group_table()
print(table.round(3).to_string())

# %%
# Each row has what a paper reports: the mean change with its 95 % interval, Cohen's d, Student's t
# with its degrees of freedom, the p-value before and after correction, and the number of people.
#
# Conclusion
# ----------
# On average, coupling between the occipital and parietal regions is higher with the eyes closed.
# Over five people the rise does not survive the correction. Replace ``range(1, 6)`` by
# ``range(1, 110)`` to ask all 109, and ``"coupling"`` by ``"net_flow"`` to ask which region leads.
#
# With one fit for each person and condition, two groups are tested by
# ``task.compare(rest, paired=True, measure="coupling")``, and a covariate by
# ``(task - rest).regress("age", people, measure="coupling")``.
# :doc:`../methods/nlgc_maps` has the details, and shows how to follow the maps over time.

# sphinx_gallery_start_ignore
posterior = table.query("source == 'occipital' and target == 'parietal'").iloc[0]
assert posterior["estimate"] > 0 and not table["significant"].any()
assert not contrasts[1].get_map("coupling", regions="lobes").significant().any()
# sphinx_gallery_end_ignore
