"""Find out where a recording's electrodes are."""

import re
from pathlib import Path
from typing import Any

import mne
import numpy as np
from scipy.linalg import orthogonal_procrustes

from ..._checks import find_name, listed, warn
from ..._exceptions import DataError, LeftOutWarning
from ..._geometry import best_sphere
from ._reading import read_first, standard_montage
from ._table import column, numbers, read_table

_STANDARD = "standard_1005"
_FEWEST_SHARED = 5  # names that a montage must share with the standard one, to be turned onto it
_FAR = 0.025  # metres by which a montage's centre or radius must differ from a head's to be moved
# The type that a file puts before an electrode's name, as in "eeg fp1" or "pol t1".
_TYPE_PREFIX = re.compile(r"^(eeg|pol)[\s_-]+")
# The reference that a file puts after it, as in "fp1-ref", "fp1-le" or "fp1_avg".
_REFERENCE_SUFFIX = re.compile(r"[\s_-]+(ref|le|ar|avg|av|car)$")


def channel_key(name: str) -> str:
    """Return an electrode's name without what files add to it, as in "EEG Fp1-REF" or "Cz.."."""
    name = _TYPE_PREFIX.sub("", name.strip().casefold())
    return _REFERENCE_SUFFIX.sub("", name.rstrip(". "))


def unplaced(info: mne.Info) -> list[str]:
    """Return the EEG channels that have no position."""
    channels = (info["chs"][k] for k in mne.pick_types(info, eeg=True, exclude=()))
    return [
        channel["ch_name"] for channel in channels if not np.nan_to_num(channel["loc"][:3]).any()
    ]


def set_montage(inst: Any, name: str, assumptions: list[str]) -> None:
    """Apply one of MNE's montages or a file of positions, and take over its spelling."""
    montage = _read_montage(name)
    electrodes = mne.pick_types(inst.info, eeg=True, exclude=())
    shared = {*map(channel_key, montage.ch_names)} & {*map(channel_key, inst.ch_names)}
    if (
        not shared
        and len(electrodes) == len(montage.ch_names)
        and Path(name).expanduser().is_file()
    ):
        electrode_names = np.take(inst.ch_names, electrodes).tolist()
        inst.rename_channels(dict(zip(electrode_names, montage.ch_names, strict=True)))
        assumptions.append("The montage has other names than the channels, and is in their order.")
    _apply(inst, montage, rename=True)
    lost = unplaced(inst.info)
    if len(lost) == inst.get_channel_types().count("eeg"):
        raise DataError(
            f"The montage {name} has {listed(montage.ch_names, 3)}, and none of the recording's "
            f"channels, such as {listed(inst.ch_names, 3)}. Give another --montage."
        )
    if lost:
        warn(LeftOutWarning, f"The montage has no position for {listed(lost)}.")


def recognise_electrodes(inst: Any, rename: bool) -> str | None:
    """Give standard positions to EEG that has none, and return words that say so."""
    n_eeg = inst.get_channel_types().count("eeg")
    if len(unplaced(inst.info)) < n_eeg or not n_eeg:
        return None
    montage = standard_montage(_STANDARD)
    known = {channel_key(name) for name in montage.ch_names}
    n_known = sum(channel_key(name) in known for name in unplaced(inst.info))
    # Other systems have a few of the same names, such as BioSemi's A1 and C3, for other places.
    if 2 * n_known <= n_eeg:
        return None
    _apply(inst, montage, rename)
    return f"{n_known} electrodes are at the standard 10-05 positions of their names."


def fit_to_head(inst: Any) -> str | None:
    """Move and scale electrodes that lie on no head, as those on a unit sphere do; and say so."""
    placed = [inst.ch_names[k] for k in mne.pick_types(inst.info, eeg=True, exclude=())]
    points = np.array([inst.info["chs"][inst.ch_names.index(name)]["loc"][:3] for name in placed])
    montage = standard_montage(_STANDARD)
    standard_info = mne.create_info(montage.ch_names, 1.0, "eeg").set_montage(montage)
    standard = {
        channel_key(channel["ch_name"]): channel["loc"][:3] for channel in standard_info["chs"]
    }
    centre, radius = best_sphere(points)
    usual_centre, usual_radius = best_sphere(np.array([*standard.values()]))
    if max(float(np.linalg.norm(centre - usual_centre)), abs(radius - usual_radius)) < _FAR:
        return None
    points = (points - centre) * usual_radius / radius
    shared = [k for k, name in enumerate(placed) if channel_key(name) in standard]
    if len(shared) >= max(_FEWEST_SHARED, len(placed) / 2):
        targets = np.array([standard[channel_key(placed[k])] for k in shared]) - usual_centre
        points = points @ orthogonal_procrustes(points[shared], targets)[0]
    positions = dict(zip(placed, points + usual_centre, strict=True))
    inst.set_montage(
        mne.channels.make_dig_montage(positions, coord_frame="head"), on_missing="ignore"
    )
    return "The electrodes' positions were moved and scaled onto the template head."


def _apply(inst: Any, montage: Any, rename: bool) -> None:
    spelling = {channel_key(name): name for name in montage.ch_names}
    kinds = dict(zip(inst.ch_names, inst.get_channel_types(), strict=True))
    matches: dict[str, str] = {}  # the recording's name, by the montage's
    for name in sorted(inst.ch_names, key=lambda name: name not in montage.ch_names):
        if channel_key(name) in spelling and kinds[name] in ("eeg", "seeg", "ecog", "dbs"):
            matches.setdefault(spelling[channel_key(name)], name)
    inst.rename_channels({in_recording: in_montage for in_montage, in_recording in matches.items()})
    inst.set_montage(montage, on_missing="ignore", verbose="error")
    if not rename:
        inst.rename_channels(matches)


def _read_montage(name: str) -> Any:
    path = Path(name).expanduser()
    if not path.suffix[1:].isalpha() and not path.is_file():
        known = [
            *mne.channels.get_builtin_montages(),
            "standard_1005",
            "standard_1020",
            "colin27_1005",
        ]
        if (
            name.replace("standard_", "colin27_") not in known
            and name.replace("colin27_", "standard_") not in known
        ):
            find_name(name, known, "montage")
        return standard_montage(name)
    if path.suffix.lower() not in (".csv", ".tsv"):
        return read_first(
            path, "a montage", mne.channels.read_custom_montage, mne.channels.read_dig_fif
        )
    table = read_table(path, "x")
    names = column(
        table, ["name", "label", "ch_name", "channel", "electrode", table.columns[0]], path
    )
    points = np.column_stack([numbers(column(table, [axis], path), path) for axis in "xyz"])
    known_rows = np.isfinite(points).all(axis=1)
    if known_rows.sum() < 4:
        raise DataError(f"{path} gives fewer than 4 positions.")
    # The unit is a power of ten that makes the head about 10 cm in radius.
    points /= 10.0 ** np.round(np.log10(best_sphere(points[known_rows])[1] / 0.1))
    positions = dict(zip(names[known_rows], points[known_rows], strict=True))
    return mne.channels.make_dig_montage(positions, coord_frame="head")
