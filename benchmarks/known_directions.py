"""Real recordings whose direction is known: speech, rats' whiskers, and seizures."""

import _common  # noqa: F401  (which silences the logs)
import numpy as np
from _data import public
from _record import report, run_parts, table

from mne_granger import MGC, GrangerGroup


def speech():
    estimator = MGC(16, groups={"envelope": [0], "eeg": [1, 2, 3, 4]})
    people = np.load(public("known/speech.npz"))["data"]
    results = [estimator.fit(trials, sfreq=64).connectivity_ for trials in people]
    for test in ("plain", "direction"):
        counts = np.sum([result.use_test(test).pvalues <= 0.05 for result in results], axis=0)
        most = None if test == "plain" else 1
        report(f"{test}: the envelope leads, of 18", counts[0, 1], name=f"speech_{test}")
        report("  The EEG leads", counts[1, 0], most=most, name=f"speech_{test}_wrong")
    right = sum(result.trgc[0, 1] > 0 for result in results)
    report("People whose trgc has the right sign", right, name="speech_sign")
    pvalue = GrangerGroup(results).one_sample("trgc").pvalues[0, 1]
    report("The group's p-value for the envelope", pvalue, most=0.05, name="speech_group")


def ranks(estimator, recordings, drivers):
    """Return the median of the drivers' best place among the senders, by three measures."""
    places = []
    for data in recordings:
        ahead, back = (estimator.fit(x).connectivity_ for x in (data, data[..., ::-1]))
        sent = np.sum([ahead.get_data("dense"), back.get_data("dense"), ahead.trgc], axis=2)
        places.append([min((own >= own[node]).sum() for node in drivers) for own in sent])
    columns = ("By causality", "By causality with time reversed", "By trgc")
    return {
        name: f"{rank:g}" for name, rank in zip(columns, np.median(places, axis=0), strict=True)
    }


def drivers():
    # From 1 to 25 ms after the stimulus
    rats = [trials[..., 102:151] for trials in np.load(public("known/rat_whisker.npz")).values()]
    stretches = np.load(public("known/seizures.npz"))
    before, during = (
        [x for name, x in stretches.items() if when in name] for when in ("pre", "ict")
    )
    rows = {
        "Ten rats, 15 electrodes": ranks(MGC(8), rats, [11]),
        "The same, without the evoked response": ranks(MGC(8, remove_evoked=True), rats, [11]),
        "Before four seizures, 76 contacts": ranks(MGC(5), before, [74, 75]),
        "During them": ranks(MGC(5), during, [74, 75]),
    }
    table("known_drivers", "Recordings", rows)


if __name__ == "__main__":
    run_parts([speech, drivers])
