"""NLGC's dense maps, as results of their own."""

from typing import Any

import numpy as np
from scipy.special import stdtr

from .._bands import BANDS
from .._checks import check_number, check_option, find_name
from .._exceptions import ArgumentError, DataError
from .._linalg import Array
from ..measures._lag_changes import Changes, lag_changes
from ..measures._lag_maps import MAPS, Bins, LagMapper
from ..summaries.description._nlgc import MAP_UNITS, why_no_maps
from ..summaries.description._provenance import change_in
from ._peaks import crosstalk_from
from ._regions import Regions, read_regions

_OF_THE_LINKS = ("fdr", "pvalues_allow_for_axes", "n_resamples", "n_minor", "artefact_shares")
_OF_A_CHANGE = ("first", "second", "statistic", "pvalues")
_CORRECTED = ("max_pvalues", "cluster_pvalues", "network_pvalues")


class MapMethods:
    """The methods that need NLGC's maps."""

    def get_map(self: Any, measure: str, *, band: Any = None, regions: Any = None) -> Any:
        """Return one of NLGC's two dense maps as a result, which can be tested and plotted.

        Parameters
        ----------
        measure : "coupling" | "net_flow"
            How strongly two labels lag each other, or by how much the source leads the target.
            :doc:`/methods/nlgc_maps` gives their units.
        band : str | tuple of float | None
            Part of the band that was fitted: its limits in hertz, or ``"delta"``, ``"theta"``,
            ``"alpha"``, ``"beta"`` or ``"gamma"``. Limits go to the nearest edge of a frequency
            bin, and ``settings["band"]`` holds those that were used.
        regions : "lobes" | list | dict | None
            The lobes of each hemisphere; some labels; or the labels of each region, by its name.
            A bare name means both hemispheres. Two regions get the mean over their pairs of labels.

        Returns
        -------
        result : GrangerResult
            With the standard error as ``se``, and ``pvalues`` for a value above zero. That of a
            `contrast` is the difference, with two-sided ``pvalues``. The diagonal of ``coupling``
            is the lag within a label or region.

        Examples
        --------
        >>> from mne_granger import NLGC
        >>> from mne_granger.datasets import template_head
        >>> from mne_granger.simulation import make_network, simulate_raw
        >>> head = template_head("eeg")
        >>> network = make_network([("precentral-lh", "superiorparietal-rh")], random_state=0)
        >>> raw = simulate_raw(head.info, head.forward, head.labels, network, random_state=0)
        >>> result = NLGC(head.forward, head.noise_cov, head.labels).fit(raw).connectivity_
        >>> table = result.get_map("net_flow", regions="lobes").to_data_frame()
        >>> table.loc[table["value"].idxmax(), ["source", "target"]].tolist()
        ['frontal-lh', 'parietal-rh']
        """
        check_option("measure", measure, MAPS)
        if measure not in self.measures:
            raise DataError(why_no_maps(self))
        pooled = None if regions is None else read_regions(regions, self.names)
        settings = {k: v for k, v in self.settings.items() if k not in _OF_THE_LINKS}
        settings["band"] = settings.pop("map_band", settings.get("band"))
        if "map_spectra" in self.arrays and (band is not None or pooled is not None):
            settings.pop("n_permutations", None)
            parts, settings["band"] = _recomputed(self, measure, band, pooled)
        elif band is not None:
            raise DataError(
                "Only the result of one fit or contrast without windows can be taken apart by "
                "band.",
                "Give NLGC {fmin} and {fmax}, or call get_map before combining results.",
            )
        else:
            parts = _stored(self, measure, pooled)
        if "conditions" in settings:
            unit = change_in(MAP_UNITS[measure])
        else:
            unit = MAP_UNITS[measure]
            settings.pop("n_permutations", None)  # which tested the links
        if "pvalues" not in parts and "se" in parts and "conditions" not in settings:
            score = parts["data"] / (parts["se"] + 1e-300)
            parts["pvalues"] = stdtr(settings["map_blocks"] - 1, -score)
        if "of_subjects" not in settings:
            settings["evidence"] = "lagged coupling"
        nodes = (
            {} if pooled is None else {"names": pooled.names, "places": pooled.places(self.places)}
        )
        leakage = {name: array for name, array in self.arrays.items() if name == "leakage"}
        return self._with(
            data=parts.pop("data"),
            method=f"NLGC {measure.replace('_', ' ')}",
            pvalues=parts.pop("pvalues", None),
            measures=parts,
            arrays=leakage if pooled is None else None,
            settings=settings | {"unit": unit, "map": measure},
            **nodes,
        )

    def crosstalk(self: Any, source: Any, target: Any) -> Any:
        """Return the pairs of labels in which NLGC's maps also show what lies between these two.

        It follows from the head model and the recording's filters, whether or not the two are
        coupled. A pair from about 0.5 cannot be told from the one that was asked for.

        Parameters
        ----------
        source, target : str | Label
            The pair.

        Returns
        -------
        result : GrangerConnectivity
            Each pair's ``coupling`` if only these two were coupled, over their own. Its pictures
            show the strongest pairs, and its table lists all.
        """
        if "leakage" not in self.arrays:
            raise DataError(why_no_maps(self))
        ends = [
            find_name(getattr(end, "name", end), self.names, "label") for end in (source, target)
        ]
        pair = " — ".join(self.names[end] for end in ends)
        return self._like(
            {
                "data": crosstalk_from(self.leakage, ends),
                "method": "NLGC crosstalk",
                "settings": {"unit": f"Crosstalk from {pair}", "map": "crosstalk"},
                **dict.fromkeys(["pvalues", "measures", "arrays", "times"]),
            }
        )


def change_measures(changes: Changes) -> dict[str, Array]:
    """Return the measures of a contrast, under names such as ``"coupling_se"``."""
    first, second = changes.first.values, changes.second.values
    arrays = {"": first - second, "_se": changes.errors, "_first": first, "_second": second}
    arrays |= {"_statistic": changes.statistic, "_pvalues": changes.pvalues}
    return {name + end: both[k] for k, name in enumerate(MAPS) for end, both in arrays.items()}


def parts_of(measures: dict[str, Array], measure: str) -> dict[str, Array]:
    """Return one map's values as ``"data"``, and what belongs to them without its prefix."""
    names = ("se", *_OF_A_CHANGE, *_CORRECTED)
    found = {
        name: measures[f"{measure}_{name}"] for name in names if f"{measure}_{name}" in measures
    }
    return {"data": measures[measure]} | found


def _stored(result: Any, measure: str, pooled: Regions | None) -> dict[str, Array]:
    """Take a map from the measures. The mean of some standard errors bounds that of the mean."""
    parts = parts_of(result.measures, measure)
    if pooled is None:
        return parts
    weights = pooled.members / pooled.members.sum(axis=1, keepdims=True)
    return {
        name: np.einsum("ai,bj,ij...->ab...", weights, weights, values, optimize=True)
        for name, values in parts.items()
        if name in ("data", "se", "first", "second")
    }


def _recomputed(
    result: Any, measure: str, band: Any, pooled: Regions | None
) -> tuple[dict[str, Array], list[float]]:
    """Read a map from the result's spectra. With it comes its band."""
    kept = _bins_within(Bins(*result.map_bins), band)
    if measure == "net_flow" and kept.sum() < 2:
        raise DataError(
            f"The band {band!r} holds one frequency bin, and a direction needs two.",
            "Widen it, or fit NLGC with it as {fmin} and {fmax}.",
        )
    bins = Bins(*result.map_bins[:, kept])
    limits = [float(bins.low[0]), float(bins.high[-1])]
    spectra = result.map_spectra[:, kept]
    members = None if pooled is None else pooled.members
    if "map_spectra_second" in result.arrays:
        conditions = [spectra, result.map_spectra_second[:, kept]]
        changes = lag_changes(result.map_filters, conditions, bins, members)
        return parts_of(change_measures(changes), measure), limits
    mapper = LagMapper(result.map_filters, spectra, bins)
    maps = mapper.between_labels() if members is None else mapper.between_regions(members)
    number = MAPS.index(measure)
    parts = {"data": maps.values, "se": maps.errors, "pvalues": maps.pvalues}
    return {name: both[number] for name, both in parts.items()}, limits


def _bins_within(bins: Bins, band: Any) -> Array:
    """Return which bins have their middle in a band."""
    if band is None:
        return np.ones(len(bins.sizes), bool)
    if isinstance(band, str):
        check_option("band", band, list(BANDS))
        limits = BANDS[band]
    elif np.shape(band) == (2,):
        limits = band
    else:
        raise ArgumentError(f"band must be a name, or two limits in hertz, got {band!r}.")
    low, high = (check_number("A limit of band", limit, closed=True) for limit in limits)
    kept = (bins.centres >= low) & (bins.centres < high)
    if not kept.any():
        raise DataError(
            f"No frequency bin lies in the band {band!r}. Their middles are at "
            f"{', '.join(f'{centre:.3g}' for centre in bins.centres)} Hz."
        )
    return kept
