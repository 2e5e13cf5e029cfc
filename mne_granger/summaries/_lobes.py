"""The lobes of the Desikan-Killiany regions."""

import re
from collections.abc import Mapping

_REGIONS = {
    "frontal": "superiorfrontal rostralmiddlefrontal caudalmiddlefrontal parsopercularis "
    "parstriangularis parsorbitalis lateralorbitofrontal medialorbitofrontal precentral "
    "paracentral frontalpole",
    "insula": "insula",
    "cingulate": "rostralanteriorcingulate caudalanteriorcingulate posteriorcingulate "
    "isthmuscingulate",
    "temporal": "superiortemporal middletemporal inferiortemporal bankssts fusiform "
    "transversetemporal entorhinal temporalpole parahippocampal",
    "parietal": "superiorparietal inferiorparietal supramarginal postcentral precuneus",
    "occipital": "lateraloccipital lingual cuneus pericalcarine",
}
LOBES = {lobe: regions.split() for lobe, regions in _REGIONS.items()}


def split_name(name: str) -> tuple[str, str]:
    """Return a label's bare name and its hemisphere, which may be empty."""
    return (name[:-3], name[-2:]) if name.endswith(("-lh", "-rh")) else (name, "")


def lobe_of(name: str, lobes: Mapping[str, list[str]] = LOBES) -> str | None:
    """Return the lobe that lists a label, by its full or bare name, or that lists its parent."""
    bare, hemi = split_name(name)
    parent = re.sub(r"(_div\d+)+$", "", bare)  # as `mne.Label.split` names the parts
    aliases = (name, bare, f"{parent}-{hemi}", parent)
    for alias in aliases:
        for lobe, labels in lobes.items():
            if alias in labels:
                return lobe
    return None
