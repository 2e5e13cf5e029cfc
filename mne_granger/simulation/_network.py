"""Networks of coupled oscillators."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import check_count, check_number, check_unique, find_name
from .._exceptions import ArgumentError
from .._linalg import Array
from ..var._process import run_process, spectral_radius

_RADII = (0.5, 0.85)  # range of the radius of an oscillator's poles
_BAND = (0.075, 0.3)  # default range of the oscillators' frequencies, over the sampling rate
_WEIGHTS = (0.3, 0.5)  # range of a link's absolute weight, where none is given
_FORGOTTEN = 1e-6  # what may be left of the start when the samples begin


@dataclass(frozen=True, eq=False)
class Network:
    """A vector autoregression with named nodes.

    Attributes
    ----------
    names : list of str
        The nodes.
    coef : ndarray, shape (order, n_nodes, n_nodes)
        Coefficients, indexed ``[lag - 1, target, source]``.
    innovation_cov : ndarray, shape (n_nodes, n_nodes)
        Covariance of the noise that drives the nodes.

    Examples
    --------
    The first signal drives the second, one sample later.

    >>> import numpy as np
    >>> from mne_granger.simulation import Network
    >>> coef = np.array([[[0.5, 0.0], [0.4, 0.5]]])  # [lag - 1, target, source]
    >>> network = Network(["a", "b"], coef, innovation_cov=np.eye(2))
    >>> network.truth()
    array([[False,  True],
           [False, False]])
    >>> network.simulate(500, random_state=0).shape
    (2, 500)
    """

    names: list[str]
    coef: Array
    innovation_cov: Array

    def __post_init__(self) -> None:
        check_unique(self.names, "node")
        square = (len(self.names),) * 2
        if np.shape(self.coef)[1:] != square or np.shape(self.innovation_cov) != square:
            raise ArgumentError(f"coef must be (order, *{square}) and innovation_cov {square}.")
        radius = spectral_radius(self.coef)
        if radius >= 1:
            raise ArgumentError(
                f"The network is unstable (spectral radius {radius:.3f}). Weaken its loops."
            )

    @property
    def links(self) -> list[tuple[str, str]]:
        """The true links, as pairs of source and target."""
        return [(self.names[i], self.names[j]) for i, j in np.argwhere(self.truth())]

    def truth(self, names: Sequence[str] | None = None) -> Array:
        """Return the true links as a boolean ``[source, target]`` matrix.

        Parameters
        ----------
        names : list of str | None
            The matrix's nodes, such as a result's ``names``. They may include others.

        Returns
        -------
        truth : ndarray of bool
            True where a link exists.
        """
        names = self.names if names is None else names
        rows = [find_name(name, names, "node") for name in self.names]
        truth = np.zeros((len(names), len(names)), bool)
        truth[np.ix_(rows, rows)] = self.coef.any(axis=0).T
        np.fill_diagonal(truth, False)
        return truth

    def simulate(
        self, n_times: int, n_epochs: int | None = None, random_state: Any = None
    ) -> Array:
        """Draw stationary samples.

        Parameters
        ----------
        n_times : int
            Samples in each realisation.
        n_epochs : int | None
            The number of independent realisations; ``None`` leaves that axis out.
        random_state : int | numpy.random.Generator | None
            The seed.

        Returns
        -------
        data : ndarray, shape ([n_epochs, ]n_nodes, n_times)
            The nodes' activity.
        """
        batch = () if n_epochs is None else (check_count("n_epochs", n_epochs),)
        decay = np.log(max(spectral_radius(self.coef), 0.5))
        warm_up = int(np.log(_FORGOTTEN) / decay) + self.coef[..., 0].size
        shape = (*batch, len(self.names), warm_up + check_count("n_times", n_times))
        noise = np.random.default_rng(random_state).standard_normal(shape)
        innovations = np.linalg.cholesky(self.innovation_cov) @ noise
        return run_process(self.coef, innovations)[..., warm_up:]


def make_network(
    links: Sequence[tuple[Any, ...]],
    names: Sequence[str] | None = None,
    *,
    order: int = 3,
    band: tuple[float, float] | None = None,
    sfreq: float = 1.0,
    correlation: float = 0.0,
    random_state: Any = None,
) -> Network:
    """Couple damped oscillators along chosen links.

    Parameters
    ----------
    links : list of tuple
        Each is ``(source, target)``, or ``(source, target, weight)``. A link acts at one
        random lag. Without a weight it gets 0.3 to 0.5, of either sign.
    names : list of str | None
        The nodes, if there are more than the links name.
    order : int
        The longest lag; at least 2.
    band : tuple of float | None
        The range of the oscillators' frequencies, in the units of ``sfreq``. The default
        is 0.075 to 0.3 of the sampling rate.
    sfreq : float
        The sampling rate.
    correlation : float
        The zero-lag correlation of every two nodes' innovations. It makes no link.
    random_state : int | numpy.random.Generator | None
        The seed.

    Returns
    -------
    network : Network
        Ready for `Network.simulate` or `simulate_raw`.

    Examples
    --------
    >>> from mne_granger.simulation import make_network
    >>> network = make_network([("a", "b"), ("b", "c")], random_state=0)
    >>> network.names
    ['a', 'b', 'c']
    >>> network.truth()
    array([[False,  True, False],
           [False, False,  True],
           [False, False, False]])
    """
    rng = np.random.default_rng(random_state)
    if names is None:
        names = list(dict.fromkeys(name for link in links for name in link[:2]))
    else:
        names = list(names)
    check_count("The number of nodes", len(names))
    correlation = check_number("correlation", correlation, 0, 0.999, closed=True)
    low, high = _BAND if band is None else np.divide(band, sfreq)
    if not 0 <= low <= high <= 0.5:
        raise ArgumentError(f"band={band} must lie between 0 and half of sfreq={sfreq}.")
    radius = rng.uniform(*_RADII, len(names))
    cycles = rng.uniform(low, high, len(names))
    if band is not None:  # sharp enough for the peaks to stay inside a narrow band
        radius = np.maximum(radius, np.exp(-np.pi * high * rng.uniform(0.2, 0.5, len(names))))
    coef = np.zeros((check_count("order", order, 2), len(names), len(names)))
    coef[0] = np.diag(2 * radius * np.cos(2 * np.pi * cycles))
    coef[1] = np.diag(-(radius**2))
    for link in links:
        source, target = (find_name(name, names, "node") for name in link[:2])
        if source == target:
            raise ArgumentError(f"A link needs two different nodes, got {link!r}.")
        weight = link[2] if len(link) > 2 else rng.choice([-1, 1]) * rng.uniform(*_WEIGHTS)
        coef[rng.integers(order), target, source] = weight
    return Network(names, coef, correlation + (1 - correlation) * np.eye(len(names)))


def random_network(
    names: Sequence[str], n_nodes: int, n_links: int, *, random_state: Any = None, **options: Any
) -> Network:
    """Draw nodes, and links among them that form no loop.

    Parameters
    ----------
    names : list of str
        The nodes to draw from.
    n_nodes, n_links : int
        How many to draw.
    random_state : int | numpy.random.Generator | None
        The seed.
    **options
        Passed to `make_network`.

    Returns
    -------
    network : Network
        The network of the drawn nodes.

    Examples
    --------
    >>> from mne_granger.simulation import random_network
    >>> network = random_network(list("abcdef"), n_nodes=4, n_links=3, random_state=0)
    >>> len(network.names), int(network.truth().sum())
    (4, 3)
    """
    rng = np.random.default_rng(random_state)
    pairs = np.column_stack(np.triu_indices(check_count("n_nodes", n_nodes), 1))
    if n_nodes > len(names) or check_count("n_links", n_links, 0) > len(pairs):
        raise ArgumentError(f"{len(names)} names cannot give {n_nodes} nodes with {n_links} links.")
    nodes = [names[k] for k in rng.permutation(len(names))[:n_nodes]]
    links = [(nodes[i], nodes[j]) for i, j in rng.permutation(pairs)[:n_links]]
    return make_network(links, nodes, random_state=rng, **options)
