"""
A first network from Epochs
===========================

Five electrodes pass activity to each other along a known network. We find it, see why
conditioning matters, and save the result.
"""

# %%
# Make the epochs. With your own data, start from ``mne.read_epochs``.
import tempfile
from pathlib import Path

import mne

from mne_granger import MGC, read_granger
from mne_granger.simulation import make_network

names = ["O1", "P3", "C3", "F4", "T8"]
network = make_network([("O1", "P3"), ("P3", "C3"), ("C3", "F4")], names, random_state=0)
info = mne.create_info(names, 100.0, "eeg").set_montage("biosemi64")
epochs = mne.EpochsArray(1e-6 * network.simulate(200, 40, random_state=0), info)

# %%
# :class:`~mne_granger.MGC` asks whether one channel's past helps to predict another, given
# the past of all the rest. It chooses the number of lags by BIC.
mgc = MGC(order="bic").fit(epochs)
result = mgc.connectivity_
result.plot_topomap()

# %%
# The same links as a table. A value is the log ratio of the target's prediction error
# without and with the source.
table = result.to_data_frame()
table.loc[table["significant"], ["source", "target", "value", "pvalue"]]

# %%
# A pairwise analysis also reports O1 → C3, which only passes through P3.
# Rows are sources and columns are targets.
MGC(order=mgc.order_, conditional=False).fit(epochs).connectivity_.plot_matrix()

# %%
# A file keeps the values, p-values, positions and settings.
with tempfile.TemporaryDirectory() as folder:
    result.save(Path(folder) / "result.nc")
    print(read_granger(Path(folder) / "result.nc"))
