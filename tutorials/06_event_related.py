"""
Event-related windows and a condition contrast
==============================================

After a stimulus, a visual area drives a frontal one, but only on attended trials. We follow
the link over time, and test the difference between the conditions.
"""

# %%
import mne
import numpy as np

from mne_granger import MGC, bootstrap, contrast, prepare

rng = np.random.default_rng(0)
times = np.arange(-20, 60) / 100


def simulate(n_trials, coupling):
    data = rng.standard_normal((n_trials, 2, len(times)))
    gate = coupling * np.exp(-(((times - 0.2) / 0.1) ** 2))
    for t in range(1, len(times)):
        data[..., t] += 0.5 * data[..., t - 1]
        data[:, 1, t] += gate[t] * data[:, 0, t - 1]
    data += 4 * np.exp(-(((times - [[0.08], [0.11]]) / 0.03) ** 2))  # the evoked response
    return mne.EpochsArray(
        data, mne.create_info(["visual", "frontal"], 100.0, "seeg"), tmin=times[0]
    )


attended, ignored = simulate(160, 0.4), simulate(40, 0.0)

# %%
# An evoked response that reaches one site before another passes for a link, so take it off
# each condition. Windows can be short, since each is pooled over the trials.
attended, ignored = (prepare(epochs, ensemble_mean=True) for epochs in (attended, ignored))
mgc = MGC(order=2, window=0.12, step=0.02)
bootstrap(mgc, attended, n_resamples=300, random_state=0).plot_time_courses()

# %%
# With a quarter of the trials, the ignored condition reads higher everywhere by chance alone.
# :func:`~mne_granger.contrast` takes that bias off, and allows for having looked at every
# window.
contrast(mgc, attended, ignored, n_permutations=499, random_state=0).plot_time_courses()
