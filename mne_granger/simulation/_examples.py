"""The example systems of the papers that the package implements."""

from typing import Any

import numpy as np

from .._checks import check_count, check_number, check_option
from .._linalg import Array
from ..var._process import run_process, spectral_radius
from ._network import Network

_ROOT_2 = np.sqrt(2)
# A row holds a source and a target, counted from 1, then a lag and a weight.
# These rows are common to equations 1.1 and 2.10 of Seth (2010).
_RESONATOR = [(1, 1, 1, 0.95 * _ROOT_2), (1, 1, 2, -0.9025), (1, 2, 2, 0.5)]
# These are common to equations 3.1 and 3.2 of Wen et al. (2013).
_WEN = [
    *[(k + 1, k + 1, 1, 0.55 + 0.01 * k) for k in range(5)],
    *[(k + 1, k + 1, 2, -0.7 - 0.05 * k) for k in range(5)],
    *[(1, 2, 1, 0.6), (1, 3, 2, 0.4), (1, 4, 3, 0.5)],
]
_WEN_VARIANCES = np.diag([1.0, 2.0, 0.8, 1.0, 1.5])  # of the innovations in both examples
# Nodes 4 and 5 drive each other in equation 1.1 of Seth (2010).
_LOOP = [
    (4, 4, 1, _ROOT_2 / 4),
    (4, 5, 1, -_ROOT_2 / 4),
    (5, 4, 1, _ROOT_2 / 4),
    (5, 5, 1, _ROOT_2 / 4),
]
# Each system has its rows, and the covariance of the innovations.
_SYSTEMS = {
    "seth1": ([*_RESONATOR, (1, 3, 3, -0.4), (1, 4, 2, -0.5), *_LOOP], np.eye(5)),
    "seth2": ([*_RESONATOR, (4, 3, 3, -0.4), (4, 4, 2, 0.35)], np.eye(4)),
    "wen1": ([*_WEN, (1, 5, 4, 0.8)], _WEN_VARIANCES),
    "wen2": (
        [*_WEN, (1, 5, 4, 0.3), (4, 3, 1, -0.5), (4, 5, 1, -0.5)],
        _WEN_VARIANCES + 0.5 * (1 - np.eye(5)),
    ),
}
_WARM_UP = 300  # samples that are dropped, so that the start is forgotten
_STABLE = 0.95  # largest spectral radius of Ashrafulla's interferers, which could diverge


def example_network(name: str) -> Network:
    """Return a linear system from one of the papers.

    Parameters
    ----------
    name : "seth1" | "seth2" | "wen1" | "wen2"
        The systems of figures 1 and 2 in Seth (2010), equations 1.1 and 2.10, sampled at
        500 Hz there; or examples 1 and 2 of Wen et al. (2013), equations 3.1 to 3.3, which
        peak near 40 Hz at 200 Hz.

    Returns
    -------
    network : Network
        With nodes ``x1``, ``x2`` and so on.

    Examples
    --------
    >>> from mne_granger.simulation import example_network
    >>> example_network("seth2").truth().astype(int)
    array([[0, 1, 0, 0],
           [0, 0, 0, 0],
           [0, 0, 0, 0],
           [0, 0, 1, 0]])
    """
    check_option("name", name, list(_SYSTEMS))
    rows, cov = _SYSTEMS[name]
    coef = np.zeros((max(row[2] for row in rows), *cov.shape))
    for source, target, lag, weight in rows:
        coef[lag - 1, target - 1, source - 1] = weight
    return Network([f"x{k + 1}" for k in range(len(cov))], coef, cov.copy())


def wu_model_1(noise: float = 0.5) -> Network:
    """Return the first model of Wu et al. (2011): y drives x, and x acts on y at once.

    The paper's equation 7 diverges as printed, so both own coefficients are negated.

    Parameters
    ----------
    noise : float
        The amplitude ``c`` of the noise in y.

    Returns
    -------
    network : Network
        The reduced form, in which the instantaneous effect also shows as a lagged one.

    Examples
    --------
    >>> from mne_granger.simulation import wu_model_1
    >>> wu_model_1().simulate(1000, random_state=0).shape
    (2, 1000)
    """
    instantaneous = np.array([[1, 0], [0.5, 1]])
    coef = np.zeros((2, 2, 2))
    coef[1] = instantaneous @ [[-(0.95**2), 0.4], [0, -(0.95**2)]]
    factor = instantaneous * [0.5, check_number("noise", noise)]
    return Network(["x", "y"], coef, factor @ factor.T)


def simulate_wu_model_2(n_times: int = 500, random_state: Any = None) -> Array:
    """Draw from the second model of Wu et al. (2011), which has one nonlinear link.

    It is the paper's equation 8. The links are x1 to x2, x2 to x1, both of them to z,
    z to y1, and y1 to y2.

    Parameters
    ----------
    n_times : int
        The number of samples.
    random_state : int | numpy.random.Generator | None
        The seed.

    Returns
    -------
    data : ndarray, shape (5, n_times)
        The signals x1, x2, y1, y2 and z.

    Examples
    --------
    >>> from mne_granger.simulation import simulate_wu_model_2
    >>> simulate_wu_model_2(n_times=300, random_state=0).shape
    (5, 300)
    """
    shape = (5, _WARM_UP + check_count("n_times", n_times))
    data = np.random.default_rng(random_state).standard_normal(shape)
    x1, x2, y1, y2, z = data
    for t in range(3, shape[1]):
        x1[t] += 0.8 * x1[t - 1] - 0.3 * x1[t - 2] + 0.5 * x2[t - 1]
        x2[t] += 0.4 * x2[t - 2] + (1.2 - 0.5 * x1[t - 2]) / (1 + np.exp(-3 * x1[t - 2]))
        y1[t] += -0.5 * y1[t - 1] + 0.75 * z[t - 2]
        y2[t] += 0.5 * y1[t - 2] + 0.7 * y2[t - 3]
        z[t] += 0.75 * x1[t - 2] - 0.5 * x2[t - 2] + _ROOT_2 / 4 * z[t - 2]
    return data[:, _WARM_UP:]


def simulate_ashrafulla(
    n_times: int = 400,
    order: int = 4,
    *,
    linked: bool = True,
    sir: float = 5.0,
    snr: float = 5.0,
    random_state: Any = None,
) -> tuple[Array, Array]:
    """Draw two regions of four signals, as in section 4.1 of Ashrafulla et al. (2013).

    Each region mixes one signal of interest with two coupled interferers and noise
    (equations 13 to 16). The interferers of equation 16 can diverge, so their poles are scaled
    to a radius of 0.95.

    Parameters
    ----------
    n_times, order : int
        The number of samples, and the order of every autoregression.
    linked : bool
        Whether the second region drives the first.
    sir, snr : float
        The factors by which interference and noise are divided.
    random_state : int | numpy.random.Generator | None
        The seed.

    Returns
    -------
    data : ndarray, shape (8, n_times)
        The first region's signals, then the second's.
    weights : ndarray, shape (2, 4)
        How each region's signal of interest is spread over its signals.

    Examples
    --------
    The eight signals are two regions of four.

    >>> from mne_granger.simulation import simulate_ashrafulla
    >>> data, weights = simulate_ashrafulla(400, random_state=0)
    >>> data.shape
    (8, 400)
    """
    rng = np.random.default_rng(random_state)
    lags = np.arange(1, check_count("order", order) + 1)
    coef = np.zeros((order, 6, 6))
    for first, coupling in ((0, [[0, linked], [0, 0]]), (2, 1 - np.eye(2)), (4, 1 - np.eye(2))):
        pair = 0.3 * np.eye(2) + rng.uniform(0.15, 0.3, (order, 1, 1)) * coupling
        pair = rng.permutation(pair / lags[:, None, None])
        if first:
            pair *= min(_STABLE / spectral_radius(pair), 1) ** lags[:, None, None]
        coef[:, first : first + 2, first : first + 2] = pair
    shape = (6, _WARM_UP + check_count("n_times", n_times))
    latent = run_process(coef, rng.standard_normal(shape))[:, _WARM_UP:]
    latent[2:] /= check_number("sir", sir)
    patterns = rng.standard_normal((2, 4, 3))
    patterns /= np.linalg.norm(patterns, axis=1, keepdims=True)
    data = (patterns @ latent[[[0, 2, 3], [1, 4, 5]]]).reshape(8, n_times)
    return data + rng.standard_normal(data.shape) / check_number("snr", snr), patterns[..., 0]
