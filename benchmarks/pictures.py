"""Draw every picture and the report of real results, sparse and dense, and time the pictures.

The files go to ``output/pictures``, to be looked at.
"""

from functools import partial

import matplotlib.pyplot as plt
import mne
from _common import OUTPUT, timed
from _data import as_recorded, two_minutes
from _heads import atlas, eeg_head
from _record import report, run_parts

from mne_granger import MGC, NLGC, SpectralGC, add_to_report, contrast

FOLDER = OUTPUT / "pictures"
SEVEN = ["Fz", "C3", "Cz", "C4", "Pz", "O1", "O2"]


def eyes(run):
    return as_recorded(1, run).filter(1, None)


def head(name):
    raw = two_minutes(run=8).set_eeg_reference(projection=True)
    return raw, *eeg_head(raw.info)[:2], atlas(name)


def nlgc(name, **options):
    raw, *model = head(name)
    return NLGC(*model, **options).fit(raw).connectivity_


def localised():
    raw, forward, noise, labels = head("schaefer200")
    inverse = mne.minimum_norm.make_inverse_operator(raw.info, forward, noise, loose=0.0)
    raw.crop(0, 60).filter(1, None).resample(80)
    estimate = mne.minimum_norm.apply_inverse_raw(raw, inverse, 1 / 9, "MNE")
    return MGC(5, conditional=False, labels=labels, n_components=1).fit(estimate).connectivity_


def eyes_contrast(estimator):
    names = ("eyes closed", "eyes open")
    return contrast(estimator, eyes(2), eyes(1), conditions=names, random_state=0)


RESULTS = {
    "3-few": lambda: MGC(6, picks=["C3", "Cz", "C4"]).fit(two_minutes()).connectivity_,
    "7-none": lambda: contrast(MGC(6, picks=SEVEN), eyes(1).crop(0, 30), eyes(1).crop(30)),
    "7-contrast": lambda: eyes_contrast(SpectralGC(10, picks=SEVEN, fmax=40)),
    "7-spectra": lambda: (
        SpectralGC(10, picks=SEVEN, test_direction=True, fmax=45)
        .fit(eyes(2))
        .connectivity_.use_test("direction")
    ),
    "7-windows": lambda: SpectralGC(8, picks=SEVEN, window=10, fmax=30).fit(eyes(2)).connectivity_,
    "64-thousands": lambda: MGC(10, conditional=False).fit(two_minutes()).connectivity_,
    "64-direction": lambda: MGC(10).fit(two_minutes()).connectivity_.use_test("direction"),
    "64-contrast": lambda: eyes_contrast(MGC(4)),
    "64-spectra": lambda: SpectralGC(10).fit(eyes(2)).connectivity_,
    "64-none": lambda: contrast(MGC(2), eyes(1).crop(0, 30), eyes(1).crop(30), random_state=0),
    "200-none": lambda: nlgc("schaefer200", tmax=8),
    "68-nlgc": lambda: nlgc("aparc"),
    "200-nlgc": lambda: nlgc("schaefer200"),
    "200-thousands": localised,
}


def pictures_of(result):
    names = ["brain", "glass_brain"] if result.places[0].on_cortex else ["topomap"]
    names += ["circle", "matrix", "node_bars"] + ["spectra"] * (result.freqs is not None)
    return names + ["time_courses", "time_frequency"] * (result.times is not None)


def draw(result, picture, file, **options):
    figure = getattr(result, f"plot_{picture}")(show=False, **options)
    figure.savefig(file)
    plt.close(figure)


def of_result(name):
    print(result := RESULTS[name]())
    calls = {picture: (picture, {}) for picture in pictures_of(result)}
    if "thousands" in name:
        calls["all"] = (pictures_of(result)[0], {"max_links": None})
    seconds = {
        key: timed(partial(draw, result, picture, FOLDER / f"{name}-{key}.png", **options))[1]
        for key, (picture, options) in calls.items()
    }
    slowest = max(seconds, key=seconds.get)
    report(f"{name}: the slowest picture ({slowest}), s", seconds[slowest], most=5, name=name)
    page = add_to_report(mne.Report(title=name), result)
    page.save(FOLDER / f"{name}.html", open_browser=False, overwrite=True)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    parts = [partial(of_result, name) for name in RESULTS]
    for part in parts:
        part.__name__ = part.args[0]
    run_parts(parts)
