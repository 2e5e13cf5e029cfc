"""Network localized Granger causality."""

from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import Any, Self

import mne
import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from .._checks import check_count, check_number, warn, warnings_so_far
from .._exceptions import ArgumentError, ArgumentWarning
from .._linalg import Array
from .._progress import progress_bar, running
from .._threads import worker_threads
from .._wording import named
from ..fitting._arguments import count_or, one_of, optional
from ..fitting._estimator import Estimator
from ..fitting._settings import describe
from ..fitting.checks._fit_checks import Check
from ..inputs._frequencies import USUAL_STEPS, check_freqs, default_freqs
from ..inputs._reading import ArrayAxes
from ..inputs.sources._regions import match_labels
from ..methods.nlgc._connectivity import as_connectivity, in_windows, with_maps
from ..methods.nlgc._fit import fit_links
from ..methods.nlgc._options import Options, model_for
from ..methods.nlgc._outcome import Outcome
from ..methods.nlgc._resampling import LinkAnalysis, reversal_test
from ..methods.nlgc._task import Task
from ..methods.nlgc._warnings import capped_order, check_convergence, model_checks, warn_if_short
from ..methods.nlgc.autoregression._time_courses import FittedSources
from ..methods.nlgc.head._sensor_space import Recorded, read_sensors
from ..methods.nlgc.lagged._findings import Findings
from ..methods.nlgc.maps._contrast import map_contrast
from ..methods.nlgc.maps._mapping import Mapping
from ..methods.nlgc.maps._sliding import SlidingWindows
from ..nulls._draws import Draws
from ..results._base import GrangerResult
from ..results._classes import SpectralGrangerConnectivity

_OF_THE_AUTOREGRESSION = {
    "coef_": "physical_coef",
    "innovation_var_": "innovation_var",
    "source_labels_": "labels",
}


class NLGC(Estimator):
    """Find directed links between brain regions straight from the sensors.

    The evidence for a link is the imaginary part of the cross-spectrum, which neither mixing,
    a wrong head model nor any source spectrum can create. One convex fit of all pairs finds the
    coupled sources, which are then placed, unmixed, and tested for which drives which. Resampling
    shows which links are stable. No inverse solution comes first, so its leakage cannot pass for
    links. The likelihood of Soleimani et al. (2020) is available as ``model``.

    Parameters
    ----------
    forward : mne.Forward | None
        Surface, volume or mixed; fixed or free orientation. With free orientation, a source
        may turn away from the cortical normal where the data ask for it. A `Study` gives each
        subject's own, with their noise and labels, so there all three may be left out.
    noise_cov : mne.Covariance | mne.io.Raw
        The sensor noise. A covariance must have been through the data's filters,
        resampling and cleaning. An empty-room recording is cut to the data's band here.
    labels : list of Label | mne.SourceSpaces | path-like | dict
        The nodes, which should cover the brain: labels, or a coarse source space whose
        patches become the nodes. Volumes take an atlas file, as in
        :func:`mne.extract_label_time_course`, or vertex numbers by name. The named
        structures of a mixed source space become nodes by themselves.
    order : int | "bic"
        The number of lags of the sources' autoregression, or how to choose it. Links that
        lagged coupling finds do not depend on it, but stretches of at most ``2 * order + 2``
        samples are left out.
    n_modes : int
        How many eigenmodes of each label can be sources.
    fdr : float
        The false discovery rate, under Benjamini-Yekutieli control.
    fmin, fmax : float | None
        The band, in hertz, for the network of one rhythm. By default it is what the data hold
        up to 80 Hz, or 45 Hz with EEG. Stop bands and line noise are left out by themselves.
    remove_evoked : bool
        Whether to subtract the mean of the epochs from each.
    skip_pops : bool
        Whether to leave out electrode pops. Otherwise a warning names them; see :ref:`pops`.
    test_labels : list of str | list of Label | None
        Test and report only the links among these; every label stays in the model. A bare
        name such as ``"superiortemporal"`` means both hemispheres.
    solver : "scoring" | "em"
        A stepwise search by Fisher scoring, or the published l1-penalised EM.
    model : "auto" | "lagged" | "adaptive" | "published"
        ``"lagged"`` finds links by lagged coupling. ``"published"`` is the likelihood of a sparse
        autoregression of eigenmodes in white noise, and ``"adaptive"`` that with a learned
        background and focal sources; both report false links on real recordings. ``"auto"`` is
        ``"lagged"``, but where the coupled sources prove to be eigenmodes and the adaptive
        model fits, its likelihood looks for fainter links too. With ``solver="em"`` it is
        ``"published"``.
    penalty : float | None
        For ``solver="em"``: the l1 weight, in standard deviations of a coefficient's score.
        Useful ones lie between 3 and 8. ``None`` cross-validates it.
    n_segments : int
        Test each link in this many equal parts of the data, and pool their deviances.
    max_order : int
        The largest order that ``order="bic"`` tries.
    max_iter : int
        The most rounds of the fit or the search, or iterations of EM.
    picks : str | list | None
        The channels, as in MNE. By default all good MEG and EEG channels. Good EOG and ECG
        channels serve to take the eyes and the heart out, whatever is picked.
    tmin, tmax : float | None
        The stretch of the recording or of each epoch, in seconds.
    window, step : float | None
        The length of sliding windows and the distance between them, in seconds; by default they
        overlap by half. Links are found in all the data, and each window then gives their
        coupling and the maps. Epochs are pooled in each window.
    n_jobs : int | None
        The number of threads; by default as many as BLAS uses.
    verbose : bool | str | int | None
        MNE's logging level. The progress bar shows at ``"info"``.

    Attributes
    ----------
    connectivity_ : GrangerConnectivity
        The signed map: Youden's J of each significant link, with the sign of its summed
        coefficients, and 0 elsewhere. A positive link means that outward current in the
        source is followed by outward current in the target. It also has ``pvalues``,
        ``deviance``, ``dof``, ``youden_j``, ``granger``, the log variance ratio, and
        ``visibility``: from 0 to 1, how well the sensors see the link's fainter end. Its
        `~GrangerResult.to_link_table` gives each link's stability, places, direction and
        frequencies. It also lists local lag, which no matrix of links holds. The dense maps
        ``coupling`` and ``net_flow`` have a value for every pair, with standard errors in
        ``coupling_se`` and ``net_flow_se``; see `~GrangerResult.get_map`. With ``window``, it is a
        `TemporalGrangerConnectivity` of the links' coupling, and ``link_coupling`` has the course
        of each row of the table.
    coef_ : ndarray, shape (order, n_sources, n_sources)
        The coefficients of the sources' autoregression, ``[lag - 1, target, source]``.
    innovation_var_ : ndarray, shape (n_sources,)
        The variances of the sources' innovations, in squared ampere-metres.
    source_labels_ : list of str
        The label of each source.
    ch_names_ : list of str
        The channels that were used.
    band_ : tuple of float
        The lowest and highest frequency that were analysed, in hertz.
    delays_ : ndarray, shape (n_channels,)
        The delay of each channel that was undone, in seconds. An EEG amplifier that samples
        its channels in turn makes such delays.
    order_ : int
        The order that was fitted.
    order_scores_ : dict
        With ``order="bic"``, the criterion at orders 1, 2 and so on, under ``"bic"``.
    converged_ : bool
        Whether the solver ended by itself.
    n_iter_ : int
        The rounds or iterations that it took.
    goodness_of_fit_ : dict
        ``"misfit"``, a portmanteau statistic of what the links leave unexplained over its
        expectation, with its ``"pvalue"``; and ``"dispersion"``, the median deviance over
        its null value. Both ratios are near 1 when the model fits.
    penalty_ : float | None
        With ``solver="em"``, the l1 weight that was used.
    cv_scores_ : ndarray, shape (n_penalties, 2) | None
        With a cross-validated penalty, each one tried and its held-out log-likelihood.
    history_ : ndarray | None
        With ``solver="em"``, the penalised log-likelihood after each iteration.

    Examples
    --------
    We simulate EEG with one link, and find that link again among the 68 labels.

    >>> from mne_granger import NLGC
    >>> from mne_granger.datasets import template_head
    >>> from mne_granger.simulation import make_network, simulate_raw
    >>> head = template_head("eeg")
    >>> network = make_network([("precentral-lh", "superiorparietal-rh")], random_state=0)
    >>> raw = simulate_raw(head.info, head.forward, head.labels, network, random_state=0)
    >>> nlgc = NLGC(head.forward, head.noise_cov, head.labels).fit(raw)
    >>> nlgc.connectivity_.to_link_table()[["source", "target"]]
              source               target
    0  precentral-lh  superiorparietal-rh
    """

    forward: mne.Forward
    noise_cov: Any
    labels: Any
    n_modes: int
    fdr: float
    fmin: float | None
    fmax: float | None
    remove_evoked: bool
    skip_pops: bool
    test_labels: Any
    solver: str
    model: str
    penalty: float | None
    n_segments: int
    max_order: int
    max_iter: int
    picks: Any
    tmin: float | None
    tmax: float | None
    _rules = {
        "order": count_or("bic"),
        "max_order": check_count,
        **dict.fromkeys(["fmin", "fmax"], optional(partial(check_number, closed=True))),
        "solver": one_of("scoring", "em"),
        "model": one_of("auto", "lagged", "adaptive", "published"),
    }
    _keeps_checks = True

    def __init__(
        self,
        forward: mne.Forward | None = None,
        noise_cov: Any = None,
        labels: Any = None,
        order: int | str = 3,
        n_modes: int = 2,
        fdr: float = 0.05,
        *,
        fmin: float | None = None,
        fmax: float | None = None,
        remove_evoked: bool = False,
        skip_pops: bool = False,
        test_labels: Any = None,
        solver: str = "scoring",
        model: str = "auto",
        penalty: float | None = None,
        n_segments: int = 1,
        max_order: int = 6,
        max_iter: int = 40,
        picks: Any = None,
        tmin: float | None = None,
        tmax: float | None = None,
        window: float | None = None,
        step: float | None = None,
        n_jobs: int | None = None,
        verbose: Any = None,
    ) -> None:
        self._store(locals())

    def __repr__(self) -> str:
        return f"NLGC(order={self.order!r}, n_modes={self.n_modes}, fdr={self.fdr})"

    def fit(self, X: Any = None, y: None = None, *, inst: Any = None) -> Self:
        """Fit the source model and test its links.

        Parameters
        ----------
        X : Raw | Epochs | Evoked | list of these
            The recording, or several runs of one person. Epochs and runs are realisations of one
            process. Runs may differ in their offsets, and a channel that is bad in one is left
            out of all.
        y : None
            Ignored.
        inst : Raw | Epochs | Evoked | list of these
            Another name for ``X``.

        Returns
        -------
        self : NLGC
            The fitted estimator.
        """
        if (X is None) == (inst is None):
            raise TypeError("fit takes the recording once, as X.")
        self._fit(inst if X is None else X)
        return self._logged()

    def _fit(self, data: Any) -> tuple[Task, Findings | None]:
        """Fit one run or several as one process, and return what only resampling needs."""
        with (
            running("NLGC", self.verbose, self.n_jobs),
            progress_bar("NLGC", None, "rounds", patient=False) as bar,
        ):

            def progress(n_links: int) -> None:
                bar.set_postfix(links=n_links, refresh=False)
                bar.update()

            task, recorded = self._read([data], progress)
            sliding = self._sliding(task, recorded)
            outcome, findings = fit_links(task)
            self._keep(outcome, task)
            settings = describe(self, unit="Signed Youden's J", **recorded.facts)
            result = as_connectivity(outcome, task.space, task.tested, self.forward, settings)
            mapping = Mapping(task, outcome.placed)
            if sliding is None:
                result = with_maps(result, mapping)
            else:
                result = in_windows(result, outcome, mapping, sliding)
            result.settings["warnings"] = warnings_so_far()
            self.connectivity_ = result
        return task, findings

    def _read(
        self, conditions: list[Any], progress: Callable[[int], None]
    ) -> tuple[Task, Recorded]:
        """Bring one or two conditions, each of one run or several, into one sensor space."""
        self._check_arguments()
        options = self._options
        order = self.max_order if isinstance(self.order, str) else self.order
        span = (self.tmin, self.tmax)
        recorded = read_sensors(
            conditions,
            self.forward,
            self.noise_cov,
            self.labels,
            self.picks,
            span,
            too_short=2 * (1 if options.choose_order else order) + 2,  # to show the order's lags
            align=options.by_lag or len(conditions) == 2,
            remove_evoked=self.remove_evoked,
            skip_pops=self.skip_pops,
        )
        space, segments = recorded.space, recorded.segments
        if options.choose_order:
            order = capped_order(order, segments)
        tested = np.arange(len(space.dipoles))
        if self.test_labels is not None:
            names = [dipoles.region.name for dipoles in space.dipoles]
            tested = match_labels(self.test_labels, names)
            check_count("The number of test_labels", len(tested), 2)
        limits = self._check_band(space.sfreq)
        task = Task(space, segments, span, limits, int(order), options, tested, progress)
        task.check_size()
        return task, recorded

    def _sliding(self, task: Task, recorded: Recorded) -> SlidingWindows | None:
        if self.window is None:
            return None
        return SlidingWindows(task, recorded.timed, self.window, self.step)

    @property
    def _options(self) -> Options:
        arguments = self.get_params(deep=False) | {"choose_order": isinstance(self.order, str)}
        arguments["model"] = model_for(self.model, self.solver, self.penalty)
        return Options(**{field.name: arguments[field.name] for field in fields(Options)})

    def _sources(self) -> FittedSources:
        check_is_fitted(self)
        return self._outcome.model.sources

    def __getattr__(self, name: str) -> Any:
        # The autoregression of all labels is fitted only once something asks for it.
        if name not in _OF_THE_AUTOREGRESSION or "_outcome" not in vars(self):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return getattr(self._sources(), _OF_THE_AUTOREGRESSION[name])

    def transform(self, inst: Any, all_sources: bool = False) -> Array:
        """Estimate label time courses with a fixed-interval Kalman smoother.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            A recording with the fitted channels and sampling rate. All of it is
            transformed; a Raw's bad spans come out as NaN.
        all_sources : bool
            Whether to return every source, in the order of ``source_labels_``, rather than
            the strongest source of each label.

        Returns
        -------
        time_courses : ndarray, shape ([n_epochs, ]n_labels, n_times)
            In ampere-metres, for every label of the model. Outward current is positive.
        """
        activity = self._sources().activity(inst)
        return activity if all_sources else activity[..., self._sources().leading, :]

    def get_source_estimate(self, inst: Any) -> Any:
        """Spread the smoothed sources over their vertices.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            As for `transform`.

        Returns
        -------
        stc : source estimate | list of source estimate
            One for each epoch, if there are epochs. Surface sources give a
            :class:`mne.SourceEstimate`; volume and mixed ones give a vector estimate.
        """
        return self._sources().estimates(inst, self.forward)

    def score(self, inst: Any, y: None = None) -> float:
        """Return the log-likelihood of a recording under the fitted model.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            Held-out data, cut by ``tmin`` and ``tmax`` as in `fit`.
        y : None
            Ignored.

        Returns
        -------
        score : float
            Whittle's log-likelihood a sample, of the whitened directions that the model
            uses. It compares fits that share their training data, forward model and labels.
        """
        return self._sources().score(inst)

    def get_spectrum(self, freqs: Any = None) -> SpectralGrangerConnectivity:
        """Return each link's Granger spectrum under the fitted source model.

        Parameters
        ----------
        freqs : array-like | None
            In hertz; by default a grid over the band that the data hold.

        Returns
        -------
        spectrum : SpectralGrangerConnectivity
            Each link's p-value is repeated at every frequency.
        """
        check_is_fitted(self)
        result = self.connectivity_
        low, high = self.band_
        n_freqs = max(len(default_freqs(self._sfreq, low, high)), USUAL_STEPS + 1)
        hertz = np.linspace(low, high, n_freqs)
        hertz = hertz if freqs is None else check_freqs(freqs, self._sfreq)
        values = self._outcome.model.spectra(hertz)
        among = np.ix_(self._tested, self._tested)
        settings = {"unit": "Granger causality", "pvalues_allow_for_axes": True}
        return SpectralGrangerConnectivity(
            values[among],
            result.names,
            "spectral NLGC",
            freqs=hertz,
            pvalues=np.repeat(self._outcome.matrices.pvalues[*among, None], len(hertz), axis=2),
            places=result.places,
            settings=result.settings | settings,
        )

    def _check_band(self, sfreq: float) -> tuple[float | None, float | None]:
        fmin, fmax = (
            None if value is None else check_number(name, value, 0, sfreq / 2, closed=True)
            for name, value in (("fmin", self.fmin), ("fmax", self.fmax))
        )
        if (fmin or 0) >= (sfreq / 2 if fmax is None else fmax):
            top = f"Nyquist, {sfreq / 2:g} Hz" if fmax is None else named("fmax", fmax)
            raise ArgumentError(f"{named('fmin', fmin or 0)} must lie below {top}.")
        return fmin, fmax

    def _keep(self, outcome: Outcome, task: Task) -> None:
        """Set the fitted attributes."""
        space = task.space
        self._outcome = outcome
        self._tested = task.tested
        self._sfreq = space.sfreq
        self.ch_names_ = space.ch_names
        self.band_ = outcome.band
        self.delays_ = space.delays.seconds
        details = outcome.details
        self.penalty_ = details.get("penalty")
        self.history_ = details.get("history")
        self.cv_scores_ = details.get("cv_scores")
        self.order_ = outcome.order
        self.n_iter_ = outcome.n_iterations
        self.converged_ = outcome.converged
        self.goodness_of_fit_ = outcome.goodness
        self.order_scores_ = {} if outcome.order_scores is None else {"bic": outcome.order_scores}
        if self.order_scores_ and self.order_ == self.max_order:
            warn(
                ArgumentWarning,
                f"The order search ended at its maximum, {self.max_order}.",
                "Raise {max_order}.",
            )
        check_convergence(self.converged_, self.n_iter_)
        warn_if_short(task, outcome)

    def _refuse_windows(self) -> None:
        if self.window is not None:
            raise ArgumentError(
                "NLGC's windows come with their own standard errors and p-values, and are not "
                "resampled.",
                "Leave {window} out.",
            )

    def _for_resampling(self, data: Any, axes: ArrayAxes) -> tuple[GrangerResult, LinkAnalysis]:
        self._refuse_windows()
        task, _ = self._fit(data)
        result = self.connectivity_
        settings = result.settings | {"unit": "Granger causality"}
        result = result._with(data=result.granger, measures=None, settings=settings)
        return result, LinkAnalysis(task, self._outcome, result, isinstance(data, mne.BaseEpochs))

    def _permutation_test(
        self, data: Any, axes: ArrayAxes, measure: str | None, block: float | None, draws: Draws
    ) -> GrangerResult:
        if measure is not None:
            raise ArgumentError(
                "NLGC tests its own links, which mixing cannot fake.", "Give no {measure}."
            )
        if not self._options.by_lag:
            raise TypeError(
                "This model's sources are hidden and cannot be permuted. Use its own pvalues, or "
                "NLGC's default model and solver."
            )
        if block is not None:
            warn(ArgumentWarning, "NLGC reverses blocks of its own.", "Leave {block} out.")
        self._refuse_windows()
        task, findings = self._fit(data)
        assert findings is not None
        return reversal_test(self.connectivity_, self._outcome, findings, task.tested, draws)

    def _contrast(
        self,
        conditions: dict[str, Any],
        axes: ArrayAxes,
        measure: str | None,
        block: float | None,
        match_noise: bool,
        draws: Draws,
    ) -> GrangerResult:
        if measure is not None:
            raise ArgumentError("Mixing cannot fake NLGC's maps.", "Give no {measure}.")
        if match_noise:
            raise ArgumentError(
                f"{named('match_noise')} is not for NLGC, whose test allows for added noise."
            )
        with worker_threads(self.n_jobs):
            task, recorded = self._read(list(conditions.values()), lambda _: None)
            sliding = self._sliding(task, recorded)
            result = map_contrast(task, recorded, sliding, list(conditions), block, draws)
        settings = describe(self, **result.settings)
        del settings["fdr"]  # which is that of the links
        return result._with(settings=settings)

    def _checks(self, data: Any, axes: ArrayAxes, test: str) -> tuple[list[Check], list[str]]:
        fitted = self if data is None else clone(self).fit(data)
        if "_outcome" not in vars(fitted):
            raise ArgumentError("This NLGC has not been fitted.", "Fit it first, or give {X}.")
        return list(model_checks(fitted._outcome)), []
