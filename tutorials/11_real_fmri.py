"""
Real data: resting fMRI regions
===============================

The nitime package ships 250 volumes of one person's resting fMRI, averaged in regions. With
so few samples, blocks of left and right regions keep the number of tests small.

The blood response differs between regions by more than neural delays do, so read fMRI links
with care, and prefer differences between conditions (Seth 2010, section 6.1).
"""

# %%
from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from mne_granger import MGC, check_model, prepare

table = pd.read_csv(Path(find_spec("nitime").origin).parent / "data" / "fmri_timeseries.csv")
groups = {
    "caudate": ["LCau", "RCau"],
    "putamen": ["LPut", "RPut"],
    "thalamus": ["LThal", "RThal"],
    "hippocampus": ["LHip", "RHip"],
    "cingulate": ["LPCC", "RPCC"],
    "precuneus": ["LPrec", "RPrec"],
}
data = prepare(table.to_numpy().T, detrend=True)
options = {"sfreq": 1 / 1.89, "names": list(table.columns)}
mgc = MGC("bic", groups=groups).fit(data, **options)
mgc.connectivity_.plot_circle()

# %%
# Causal flow is what leaves a region minus what reaches it.
mgc.connectivity_.plot_node_bars()

# %%
# Real data seldom pass every check. Where the residuals are not white, p-values are too small.
check_model(mgc, data, **options)
