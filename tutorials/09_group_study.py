"""
A group study, with Dask
========================

Twelve people rest and then do a task that opens one more link. Each analysis is saved as it
ends, so that an interrupted study resumes, and the same code runs on a cluster.
"""

# %%
# Write one function that takes a subject and returns a result.
import tempfile
from functools import partial
from pathlib import Path

import joblib
from dask.distributed import Client

from mne_granger import MGC, GrangerGroup, run_subjects
from mne_granger.simulation import make_network

NAMES = ["V1", "V4", "parietal", "frontal", "motor"]


def analyse(condition, subject):
    links = [("V1", "V4", 0.3), ("V4", "parietal", 0.3)]
    links += [("frontal", "V4", 0.2)] * (condition == "task")
    data = make_network(links, NAMES, random_state=subject).simulate(200, 10, [subject, len(links)])
    return MGC(order=3).fit(data, names=NAMES)


# %%
# Threads stand in for a cluster here; give ``Client`` your scheduler's address to use a real
# one. Without Dask, ``n_jobs`` starts local processes.
with (
    tempfile.TemporaryDirectory() as folder,
    Client(processes=False, dashboard_address=None),
    joblib.parallel_config(backend="dask"),
):
    runs = {
        name: run_subjects(partial(analyse, name), range(12), Path(folder) / name, n_jobs=-1)
        for name in ("rest", "task")
    }
print("Failures:", runs["task"].failures)

# %%
# In how many people is each link significant during the task?
rest, task = (GrangerGroup(run.results) for run in runs.values())
task.prevalence().plot_matrix()

# %%
# A paired test finds the link that the task opens.
task.compare(rest, paired=True, test="rank").plot_circle(correction="fdr_bh")
