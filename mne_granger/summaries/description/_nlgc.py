"""What NLGC found, what it rests on and what it left out, in words."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from .._links import STABLE

Settings = dict[str, Any]

MAP_UNITS = {
    "coupling": "Coupling (squared coherence)",
    "net_flow": "Net flow (squared coherence)",
}

_NOTICEABLE = 0.005  # a share that does not round to 0 %


def why_no_maps(result: Any) -> str:
    """Say why a result lacks the dense maps, and how to get them."""
    start = f"This {result.method} result holds no maps of coupling and net flow."
    if result.method != "NLGC":
        return f"{start} They come with the result of NLGC's fit, or of its contrast."
    if "subjects" in result.settings:
        return f"{start} Ask the group for them, with get_map or measure."
    if "map_blocks" in result.settings:
        return f"{start} Take them from the result of the fit itself."
    return f"{start} It was saved by an earlier release, or its data were too few. Fit it again."


def by_stability(stability: Any) -> str:
    """Return words such as "2 stable and 3 doubtful" or "all stable"."""
    n_stable = int((stability >= STABLE).sum())
    if 0 < n_stable < len(stability):
        return f"{n_stable} stable and {len(stability) - n_stable} doubtful"
    return "all " * (len(stability) > 1) + ("stable" if n_stable else "doubtful")


def link_in_words(link: Any) -> str:
    """Name a row of the table of links, with a sign that claims no more than is known."""
    if link.local:
        return f"local lag in {link.source}"
    return f"{link.source} {'—' if link.direction == 'unknown' else '→'} {link.target}"


def stable_and_doubtful(table: pd.DataFrame) -> dict[str, list[str]]:
    """Return the links of each kind with their stability, by a heading."""
    kinds = {
        "Stable links": table["stability"] >= STABLE,
        "Doubtful links": table["stability"] < STABLE,
    }
    return {
        heading: [f"{link_in_words(k)} ({k.stability:.2f})" for k in table[rows].itertuples()]
        for heading, rows in kinds.items()
    }


def evidence(fit: Settings) -> str | None:
    """Say what the links rest on, and why if the estimator chose that."""
    if fit.get("evidence") != "likelihood":
        return fit.get("evidence")
    words = "the likelihood of an autoregression"
    if fit.get("model") == "auto" and fit.get("solver") != "em":
        words += ", since the coupled sources proved to be eigenmodes of their labels"
    return words


def taken_out(fit: Settings) -> Iterator[str]:
    """Yield what was kept from becoming a link."""
    if delays := fit.get("delays_undone"):
        yield f"delays of up to {1e3 * delays:.1f} ms between the electrodes"
    if ecg := fit.get("ecg"):
        yield f"the heartbeat, as recorded by {', '.join(ecg)}"
    if (share := fit.get("eye_movements", 0)) >= _NOTICEABLE:
        seen = f", as recorded by {', '.join(fit['eog'])}" if fit.get("eog") else ""
        yield f"blinks and eye movements in {100 * share:.0f} % of the time{seen}"
    for kind, share in fit.get("artefact_shares", {}).items():
        if share >= _NOTICEABLE:
            yield f"{100 * share:.0f} % of the fitted lag, which came from {kind}"
    if count := fit.get("n_minor"):
        yield f"{count} minor coupling{'s' * (count > 1)}, far smaller than the largest"


def removals(fit: Settings) -> Iterator[str]:
    """Yield one sentence on all that was taken out, if anything was."""
    if left_out := list(taken_out(fit)):
        yield f"The analysis took out {'; '.join(left_out)}."


def method(fit: Settings, n_nodes: int) -> Iterator[str]:
    """Yield NLGC's sentences of a methods paragraph."""
    band = ", from {:.3g} to {:.3g} Hz".format(*fit["band"]) if "band" in fit else ""
    yield (
        f"Directed links among {n_nodes} regions were estimated from the sensors and the lead "
        f"field{band}, by a variant of network localized Granger causality (Soleimani et al. 2022)."
    )
    if fit.get("evidence") == "lagged coupling":
        # Results of earlier releases came from a search, and do not count resamples.
        how = " in one sparse, convex fit of all pairs" if "n_resamples" in fit else ""
        yield (
            f"Pairs of coupled sources were located{how} by the imaginary part of the "
            "cross-spectrum, which mixing cannot produce (Nolte et al. 2004), and their direction "
            "was taken from a causal model of their own cross-spectrum."
        )
    elif words := evidence(fit):
        yield f"The evidence was {words}."
    yield from removals(fit)
    if count := fit.get("n_resamples"):
        yield (
            f"A link was called stable if it was found again in {100 * STABLE:.0f} % or more of "
            f"{count} random halves of the recording."
        )


def map_method(fit: Settings, n_nodes: int, measure: str) -> Iterator[str]:
    """Yield the sentences on one of the dense maps."""
    band = ", from {:.3g} to {:.3g} Hz".format(*fit["band"]) if fit.get("band") else ""
    yield (
        f"The lag between every two of {n_nodes} regions was read from the sensors' "
        f"cross-spectrum{band}, with spatial filters made from its real part and the lead field."
    )
    if measure == "coupling":
        yield (
            "Coupling was the squared imaginary part of coherency, which mixing cannot produce "
            "(Nolte et al. 2004)."
        )
    else:
        yield (
            "Net flow was the change of coherency's phase with frequency, as in the phase slope "
            "index (Nolte et al. 2008), once the real part's mean had been taken off."
        )
    yield "Only spectra from different blocks of time were multiplied, which leaves no bias."
    yield from removals(fit)
