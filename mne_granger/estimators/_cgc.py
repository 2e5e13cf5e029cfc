"""Canonical Granger causality."""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._checks import listed, warn
from .._docs import fill_doc
from .._exceptions import ArgumentError, ConvergenceWarning, DataError
from .._linalg import Array
from .._wording import named
from ..fitting._analysis import Analysis, Estimate
from ..fitting._arguments import one_of
from ..fitting._node_estimator import NodeEstimator
from ..fitting._windows import Windows
from ..fitting.resampling._permutations import permutation_pvalues
from ..inputs._members import find_rows
from ..inputs._signals import Signals
from ..methods.cgc._analysis import Maxima
from ..nulls._draws import Draws
from ..samples._on_disk import mapped


@fill_doc
class CGC(NodeEstimator):
    """The largest Granger causality between one weighted sum of each of two regions.

    It needs far fewer parameters than `MGC`, and says which signals carry the link
    (Ashrafulla et al. 2013, equation 12). The maximum can mix noise into the target, so a
    one-way link has a small reverse value even with unlimited data; the permutation test allows
    for that.

    Parameters
    ----------
    %(order)s
    conditional : bool
        Whether to condition on the whole past of all other nodes.
    method : "maximum" | "lagged_correlation"
        Maximise the causality, or take it at the weights that correlate best across the
        longest lag, which is the paper's comparator (its equations 10 and 11).
    n_canonical : int
        The number of pairs of weights. Each later pair maximises the causality among sums
        that are uncorrelated with the earlier ones.
    n_restarts : int
        Random starts, beside those from the best channel pair and the block regression.
    max_iter : int
        The most conjugate-gradient steps from a start.
    n_permutations : int
        How many permutations give the p-values; 0 gives none. A maximum has no chi-squared
        law. `permutation_test` does the same with more control.
    random_state : int | numpy.random.Generator | None
        Seeds the permutations and the random starts. With ``None`` the starts are fixed.
    %(direction)s
    %(fit)s
    %(nodes)s
    %(running)s

    Attributes
    ----------
    connectivity_ : GrangerResult
        The first component's causality. Later ones are ``component_2`` and so on.
    %(attributes)s

    Examples
    --------
    One region of four signals drives another.

    >>> from mne_granger import CGC
    >>> from mne_granger.simulation import simulate_ashrafulla
    >>> data, _ = simulate_ashrafulla(4000, order=2, random_state=1)
    >>> groups = {"target": [0, 1, 2, 3], "source": [4, 5, 6, 7]}
    >>> cgc = CGC(2, groups=groups, n_permutations=199, random_state=0).fit(data)
    >>> cgc.connectivity_.significant()
    array([[False, False],
           [ True, False]])
    """

    method: str
    n_canonical: int
    n_restarts: int
    max_iter: int
    n_permutations: int
    random_state: Any
    test_direction: bool
    _rules = {"method": one_of("maximum", "lagged_correlation")}
    _unit = "Canonical Granger causality"

    def __init__(
        self,
        order: int | str = "bic",
        *,
        conditional: bool = False,
        method: str = "maximum",
        n_canonical: int = 1,
        n_restarts: int = 4,
        max_iter: int = 500,
        n_permutations: int = 0,
        random_state: Any = None,
        test_direction: bool = False,
        max_order: int | None = None,
        ridge: float = 0.0,
        picks: Any = None,
        groups: Any = None,
        labels: Any = None,
        src: Any = None,
        inverse: Any = None,
        inverse_params: dict[str, Any] | None = None,
        n_components: int | float | None = None,
        indices: Any = None,
        tmin: float | None = None,
        tmax: float | None = None,
        window: float | None = None,
        step: float | None = None,
        average: bool = True,
        remove_evoked: bool = False,
        skip_pops: bool = False,
        n_jobs: int | None = None,
        verbose: Any = None,
    ) -> None:
        self._store(locals())

    def get_weights(self, source: Any, target: Any, component: int = 0) -> tuple[Any, Any]:
        """Return the weights that make a link's two canonical time courses.

        Parameters
        ----------
        source, target : str | int
            The link's nodes.
        component : int
            Which canonical pair.

        Returns
        -------
        source_weights, target_weights : pandas.Series | pandas.DataFrame | source estimate
            Unit vectors over the channels, in the data's units; or over the vertices.
            Windows or epochs are the columns of a table, or the times of an estimate.
        """
        return self._mapped("weights", source, target, component)

    def get_patterns(self, source: Any, target: Any, component: int = 0) -> tuple[Any, Any]:
        """Return how a link's canonical time courses show in the data (Haufe et al. 2014).

        Weights also cancel noise, so it is the patterns that say where the activity is.

        Parameters
        ----------
        source, target : str | int
            The link's nodes.
        component : int
            Which canonical pair.

        Returns
        -------
        source_pattern, target_pattern : pandas.Series | pandas.DataFrame | source estimate
            Unit vectors, laid out as in `get_weights`.
        """
        return self._mapped("patterns", source, target, component)

    def get_time_courses(self, source: Any, target: Any, component: int = 0, fit: int = 0) -> Array:
        """Return a link's two canonical time courses in the fitted data.

        Parameters
        ----------
        source, target : str | int
            The link's nodes.
        component : int
            Which canonical pair.
        fit : int
            The window or epoch whose weights are used, if there are several.

        Returns
        -------
        time_courses : ndarray, shape ([n_epochs, ]2, n_times)
            The source's, then the target's, at unit variance. A Raw's good spans are joined, and
            so are epochs of unequal length.
        """
        signals, link = self._link(source, target, component)
        weights = np.zeros((2, len(signals.scale)))
        for end, node in enumerate(link):
            rows = signals.nodes[node]
            weights[end, rows] = self._vectors["weights"][fit, *link, component, end, : len(rows)]
        courses = [mapped(weights.__matmul__, segment) for segment in signals.segments]
        joined = np.concatenate(courses, axis=1)
        spread = joined.std(axis=1, keepdims=True)
        return (np.array(courses) if signals.aligned else joined) / spread

    def _make_analysis(self, signals: Signals, windows: Windows, wanted: Array) -> Analysis:
        most = 1 if self.method != "maximum" else sorted(map(len, signals.nodes))[-2]
        if self.n_canonical > most:
            raise ArgumentError(
                f"{named('n_canonical', self.n_canonical)}, but these nodes and method allow "
                f"{most}."
            )
        analysis = Maxima(signals, windows, wanted, self)
        seed = 0
        if self.random_state is not None:
            seed = int(np.random.default_rng(self.random_state).integers(2**32))
        search = (self.n_canonical, self.n_restarts, self.max_iter, seed)
        analysis.search = search if self.method == "maximum" else None
        analysis.tests_direction = self.test_direction
        return analysis

    def _unused(self) -> dict[str, str]:
        of_the_search = () if self.method == "maximum" else ("n_restarts", "max_iter")
        return super()._unused() | dict.fromkeys(of_the_search, named("method", self.method))

    def _extras(self, analysis: Any, estimate: Estimate) -> dict[str, Array]:
        self._signals = analysis.signals
        self._times = analysis.windows.times
        self._several = analysis.windows.several
        self._vectors: dict[str, Any] = {
            name: estimate.pop(name) for name in ("weights", "patterns")
        }
        failed = np.argwhere(estimate.pop("converged") == 0)
        if len(failed):
            links = (analysis.link_name(i, j, window) for window, i, j in failed)
            warn(
                ConvergenceWarning,
                f"CGC did not converge for {listed(links)}.",
                "Raise {max_iter}.",
            )
        later = estimate.pop("components")
        estimate |= {f"component_{k + 1}": later[..., k] for k in range(1, self.n_canonical)}
        if self.n_permutations:
            draws = Draws(self.n_permutations, self.random_state, None)
            tests = permutation_pvalues(analysis, draws)
            estimate |= {name: array for name, array in tests.items() if name.endswith("pvalues")}
        return {}

    def _link(self, source: Any, target: Any, component: int) -> tuple[Signals, list[int]]:
        check_is_fitted(self)
        link = find_rows([source, target], self._signals.names, "node")
        if (
            not 0 <= component < self.n_canonical
            or np.isnan(self._vectors["weights"][:, *link, component]).all()
        ):
            raise DataError(f"Component {component} of {source!r} -> {target!r} was not computed.")
        return self._signals, link

    def _mapped(self, kind: str, source: Any, target: Any, component: int) -> tuple[Any, Any]:
        signals, link = self._link(source, target, component)
        by_end = self._vectors[kind][:, *link, component].swapaxes(0, 1)
        laid_out = []
        for node, vectors in zip(link, by_end, strict=True):
            features = signals.to_features(node, vectors, kind)
            laid_out.append(signals.lay_out(node, features, self._several, self._times))
        return laid_out[0], laid_out[1]
