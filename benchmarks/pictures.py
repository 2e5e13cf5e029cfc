"""Draw every picture and the report of real results, sparse and dense, and time the pictures.

The files go to ``output/pictures``, to be looked at.
"""

import sys

import matplotlib.pyplot as plt
import mne
from _common import DATA, OUTPUT, read_eeg, report, timed

from mne_granger import MGC, NLGC, SpectralGC, add_to_report, contrast, read_granger

FOLDER = OUTPUT / "pictures"
SEVEN = ["Fz", "C3", "Cz", "C4", "Pz", "O1", "O2"]


def eyes(run):
    file = DATA / "MNE-eegbci-data/files/eegmmidb/1.0.0/S001" / f"S001R{run:02d}.edf"
    raw = mne.io.read_raw_edf(file, preload=True).crop(0, 60)
    mne.datasets.eegbci.standardize(raw)
    return raw.set_montage(read_eeg().get_montage()).filter(1, None)


def head(atlas):
    raw = read_eeg(8).set_eeg_reference(projection=True)
    labels = mne.read_labels_from_annot("fsaverage5", atlas, subjects_dir=DATA / "head/subjects")
    labels = [label for label in labels if "Wall" not in label.name and "unknown" not in label.name]
    forward = mne.read_forward_solution(DATA / "head" / "eeg64-fwd.fif")
    return raw, forward, mne.make_ad_hoc_cov(raw.info), labels


def nlgc(atlas, **options):
    raw, *model = head(atlas)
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
    "3-few": lambda: MGC(6, picks=["C3", "Cz", "C4"]).fit(read_eeg()).connectivity_,
    "7-none": lambda: contrast(MGC(6, picks=SEVEN), eyes(1).crop(0, 30), eyes(1).crop(30)),
    "7-contrast": lambda: eyes_contrast(SpectralGC(10, picks=SEVEN, fmax=40)),
    "7-spectra": lambda: (
        SpectralGC(10, picks=SEVEN, test_direction=True, fmax=45)
        .fit(eyes(2))
        .connectivity_.use_test("direction")
    ),
    "7-windows": lambda: SpectralGC(8, picks=SEVEN, window=10, fmax=30).fit(eyes(2)).connectivity_,
    "64-thousands": lambda: MGC(10, conditional=False).fit(read_eeg()).connectivity_,
    "64-direction": lambda: MGC(10).fit(read_eeg()).connectivity_.use_test("direction"),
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


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name in sys.argv[1:] or RESULTS:
        if not (file := FOLDER / f"{name}.nc").exists():
            RESULTS[name]().save(file)
        print(result := read_granger(file))
        calls = {picture: (picture, {}) for picture in pictures_of(result)}
        if "thousands" in name:
            calls["all"] = (pictures_of(result)[0], {"max_links": None})
        seconds = {
            key: timed(lambda: draw(result, picture, FOLDER / f"{name}-{key}.png", **options))[1]  # noqa: B023
            for key, (picture, options) in calls.items()
        }
        slowest = max(seconds, key=seconds.get)
        report(f"  {name}: the slowest picture ({slowest}), s", seconds[slowest], most=5)
        page = add_to_report(mne.Report(title=name), result)
        page.save(FOLDER / f"{name}.html", open_browser=False, overwrite=True)
