"""Whether an answer comes back in other runs of a person, and whether it is that person's own.

Each score is taken within people and between them, since an answer that everybody shares says
nothing. Blinks come back too, so the labels by the eyes are not scored.
"""

from itertools import product

import numpy as np
from _data import arithmetic, motor, resting_files
from _heads import atlas, near
from scipy.spatial.distance import cdist

ALPHA, BROAD = (7.0, 14.0), (1.0, 40.0)
STABLE = 0.8  # stability from which the manual says to believe a link
_HALVES = ((3, 8, 11), (4, 7, 12))  # runs; each half has both moving and imagining
_BY_THE_EYES = ("frontalpole", "orbitofrontal", "parsorbitalis", "parstriangularis", "rostral")
_SAME_PLACE = 0.025  # metres; bordering labels are too large to tell a repeat from chance
_SURE = 0.95  # probability of a direction


def motor_halves(people=range(1, 6)):
    """Yield each person's two sets of three runs, of 64 electrodes that nobody has cleaned."""
    for person in people:
        yield [[motor(person, run, 160.0) for run in half] for half in _HALVES]


def resting_halves():
    """Yield the two halves, of about 90 s, of each person's rest in the arithmetic study."""
    for raw in map(arithmetic, resting_files()):
        middle = raw.times[-1] / 2
        yield [[raw.copy().crop(0, middle)], [raw.copy().crop(middle)]]


def in_twos(answers):
    """Pair the answers for a flat list of halves, as ``[person][half]``."""
    return list(zip(answers[::2], answers[1::2], strict=True))


def link_matrix(links):
    """Lay a table of links out by label."""
    number = {label.name: k for k, label in enumerate(atlas())}
    found = np.zeros((len(number), len(number)), bool)
    found[*([number[name] for name in links[end]] for end in ("source", "target"))] = True
    return found


def _by_the_eyes(names):
    return np.array([any(part in name for part in _BY_THE_EYES) for name in names], bool)


def scored_links(links):
    """Return the links that have neither end by the eyes."""
    return links[~_by_the_eyes(links["source"]) & ~_by_the_eyes(links["target"])]


def scored_pairs():
    """Return the pairs of different labels that have neither end by the eyes."""
    away = ~_by_the_eyes(label.name for label in atlas())
    return np.outer(away, away) & ~np.eye(len(away), dtype=bool)


def returns(links, others):
    """Return which links are among the others the same way round, and which the other way."""

    def close(end, other_end):
        first, second = (
            rows[[f"{name}_{axis}" for axis in "xyz"]].to_numpy(float)
            for rows, name in ((links, end), (others, other_end))
        )
        return cdist(first, second) < _SAME_PLACE

    same = close("source", "source") & close("target", "target")
    return same.any(axis=1), (close("source", "target") & close("target", "source")).any(axis=1)


def _share_returning(first, second):
    back = np.hstack([np.any(returns(*two), axis=0) for two in ((first, second), (second, first))])
    return back.mean() if len(back) else 0.0


def within_and_between(measure, answers):
    """Return a measure's mean over the halves of one person, and over those of two people."""
    values = np.array([measure(one[0], other[1]) for one, other in product(answers, repeat=2)])
    same = np.eye(len(answers), dtype=bool).ravel()
    return values[same].mean(), values[~same].mean()


def link_agreement(tables):
    """Score tables of links. ``stable`` and ``sure`` say of each such link whether it returns."""
    scored = [[scored_links(half) for half in halves] for halves in tables]
    counts, scored_counts = ([len(half) for two in own for half in two] for own in (tables, scored))
    stable, sure = [], []
    for links, others in [*scored, *(halves[::-1] for halves in scored)]:
        same, opposite = returns(links, others)
        stable.extend((same | opposite)[links["stability"] >= STABLE])
        sure.extend(same[(same != opposite) & (links["direction_probability"] >= _SURE)])
    return {
        "links": np.median(scored_counts),
        "by_eyes": 1 - sum(scored_counts) / max(sum(counts), 1),
        "return": within_and_between(_share_returning, scored),
        "stable": stable,
        "sure": sure,
    }


def map_agreement(maps):
    """Return the correlation of maps over the scored pairs, within people and between them."""
    pairs = scored_pairs()

    def correlation(*two):
        values = [one[pairs] for one in two]
        return np.corrcoef(values)[0, 1] if np.all(np.std(values, axis=1)) else 0.0

    return within_and_between(correlation, maps)


def sharpness(net_flow, truth):
    """Return the share of the squared net flow that lies near a true link and runs its way."""
    squares = np.maximum(net_flow, 0) ** 2
    return squares[near(truth)].sum() / squares.sum() if squares.any() else 0.0
