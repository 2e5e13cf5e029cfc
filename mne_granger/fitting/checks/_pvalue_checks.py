"""The checks that try the p-values themselves, on the data at hand."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np
from scipy.stats import binom

from ..._linalg import Array
from ...cleaning._evoked import LEVEL, evoked_pvalue
from ...inputs._pops import ADVICE
from ...measures._regression import log_ratios
from ...nulls._blocks import stretches
from ...samples._overlaps import without_repeats
from ...samples._segments import PROBED_SAMPLES, n_samples_in
from ...stats._multiple import USUAL_LEVEL, adjust
from ...var._fit import regress
from .._lagged import LaggedAnalysis
from .._robust import block_tests
from ._fit_checks import Check

_N_SHIFTS = 30  # shifted copies of the data, in which false links are counted
_NODES_PER_SHIFT = 4  # nodes that are drawn for each copy
_PIECES = 30  # into which a continuous recording is cut, to be shifted by whole pieces
_TOO_MANY = 0.12  # false links; a rate of 5 % comes out under this in nearly all recordings
_CLEAR = 1e-4  # p-value of that share; the shifts reuse the samples, which makes it too small
_INFLATED = 1.25  # variance of a link by chance, over what the F-test takes it to be
_MIXED = 0.05  # share of the pairs that may look like mixing
_MOST_NODES = 12  # that are tested together, as a sample of all


def pvalue_checks(analysis: LaggedAnalysis, parametric: bool, test: str) -> Iterator[Check]:
    """Check the parametric p-values or the robust ones, which permutations resemble."""
    signals = analysis.signals
    if count := len(signals.pops):
        yield Check("Pops", count, np.nan, count, 0, ADVICE)
    evoked = False
    epochs = signals.common_times
    pvalue = evoked_pvalue(epochs, signals.sfreq) if signals.independent == 1 else np.nan
    if np.isfinite(pvalue):
        count = len(epochs)
        share = max((count * np.mean(np.mean(epochs, axis=0) ** 2) - 1) / (count - 1), 0)
        advice = "Give {remove_evoked}."
        evoked = pvalue < LEVEL
        yield Check("Evoked response", share, pvalue, share, 1 / count**2, advice, evoked)
    passed = _false_links(analysis, parametric, test)
    if len(passed):
        rate = passed.mean()
        pvalue = binom.sf(passed.sum() - 1, len(passed), USUAL_LEVEL)
        if evoked:
            advice = "Give {remove_evoked}."
        elif parametric:
            advice = "Use {test}."
        else:
            advice = (
                "A rhythm keeps its phase throughout, as interference does. "
                "{line_freqs:Call prepare(X, line_freqs=...)} to remove it."
            )
            if signals.sfreq is None:
                advice += " In long stretches it needs only sfreq."
        yield Check("False links", rate, pvalue, rate, _TOO_MANY, advice, pvalue < _CLEAR)
    if test == "plain" and not evoked:
        yield from _among_some_nodes(analysis, parametric)


def _tests(
    analysis: LaggedAnalysis, segments: list[Array], sizes: list[int], parametric: bool
) -> dict:
    """Test the links of nodes with these numbers of signals, each given all the others."""
    nodes = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
    segments = without_repeats(segments, analysis.shared_samples(segments), analysis.order)
    if parametric:
        return log_ratios(regress(analysis.tested_moments(segments)), nodes)
    moments = analysis.tested_moments(segments)
    return block_tests(segments, moments, nodes, None, "none", analysis.signals.independent)


def _false_links(analysis: LaggedAnalysis, parametric: bool, test: str) -> Array:
    """Return whether each link passes once nodes are shifted apart, so that none can exist."""
    segments = analysis.signals.segments if parametric else analysis.without_lines
    if not analysis.equal_epochs:
        n_samples = n_samples_in(segments)
        longest = max(map(np.size, segments)) // len(segments[0])
        segments = stretches(segments, min(n_samples // _PIECES, longest))
    length = segments[0].shape[1]
    count = min(len(analysis.nodes), _NODES_PER_SHIFT)
    gap = 1 + int(np.ceil(length / (length - np.median(analysis.shared_samples(segments)))))
    spare = max(len(segments) // 2 // (count - 1) - gap, 2)  # so that half of the data are left
    rng = np.random.default_rng(0)
    key = "pvalues" if test == "plain" else "trgc_pvalues"
    passed = {}
    for _ in range(_N_SHIFTS):
        nodes = [analysis.nodes[k] for k in rng.permutation(len(analysis.nodes))[:count]]
        shifts = np.append(0, np.cumsum(gap + rng.integers(spare + 1, size=count - 1)))
        n_kept = min(len(segments) - shifts[-1], PROBED_SAMPLES // length + _PIECES)
        sizes = [len(node) for node in nodes]
        if n_kept * (length - analysis.order) < 3 * sum(sizes) * analysis.order or n_kept < 1:
            continue
        node_shifts = list(zip(nodes, shifts, strict=True))
        shifted = [
            np.vstack([segments[k + shift][node] for node, shift in node_shifts])
            for k in range(n_kept)
        ]
        pvalues = _tests(analysis, shifted, sizes, parametric)[key]
        for i, j in permutations(range(count), 2):  # a link at one shift counts once
            passed[nodes[i][0], nodes[j][0], shifts[i] - shifts[j]] = pvalues[i, j] <= USUAL_LEVEL
    return np.array([*passed.values()])


def _among_some_nodes(analysis: LaggedAnalysis, parametric: bool) -> Iterator[Check]:
    """Check what shifting would hide: changes of loudness that all nodes share, and mixing."""
    step = -(-len(analysis.nodes) // _MOST_NODES)
    nodes = analysis.nodes[::step]
    while sum(map(len, nodes)) > analysis.rank:
        nodes = nodes[:-1]
    if len(nodes) < 2:
        return
    rows = np.concatenate(nodes)
    sizes = [len(node) for node in nodes]
    between = ~np.eye(len(nodes), dtype=bool)
    robust = _tests(analysis, [segment[rows] for segment in analysis.without_lines], sizes, False)
    if parametric:
        assumed = _tests(
            analysis, [segment[rows] for segment in analysis.signals.segments], sizes, True
        )
        ratio = np.mean((robust["sample_bias"] / assumed["sample_bias"])[between])
        advice = "Links vary more by chance than the F-test assumes. Use {test}."
        yield Check("Variance inflation", ratio, np.nan, ratio, _INFLATED, advice)
    linked = adjust(np.where(between, robust["pvalues"], np.nan), "fdr_bh") <= USUAL_LEVEL
    directed = robust["trgc_pvalues"] <= USUAL_LEVEL
    instantaneous = robust["instantaneous_pvalues"] <= USUAL_LEVEL / between.sum()
    share = ((linked | linked.T) & instantaneous & ~(directed | directed.T))[between].mean()
    advice = (
        "These links are instantaneous too, and as strong with time reversed, as under mixing. "
        '{direction:Read use_test("direction"), and check it with test="direction"}.'
    )
    yield Check("Mixing", share, np.nan, share, _MIXED, advice)
