"""The lobes of the Desikan-Killiany regions."""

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
    """Return the lobe that lists a label, by its full or bare name."""
    return next((k for k, own in lobes.items() if name in own or split_name(name)[0] in own), None)
