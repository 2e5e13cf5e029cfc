"""Wilson's (1972) factorization of spectral matrices."""

import numpy as np

from .._linalg import Array, adjoint, diagonal, small_inverse
from ..var._marginal import Factor

TOLERANCE = 1e-9  # largest entry of the misfit at which a factor has converged
_MAX_ITERATIONS = 100  # after which a factor is returned with the error that it still has


def wilson(spectrum: Array, n_fft: int) -> Factor:
    """Factorise a batch of spectra, (batch, angles, signals, signals), from 0 to Nyquist.

    Newton's iteration runs on the whitening filter ``W``. The error is the largest entry of
    ``W S W* - I``, which is relative in every direction and so has no unit. Each step treats
    all signals alike, so their order does not matter.

    ``inv(W)`` is the minimum-phase factor of Wen et al. (2013), equation 2.22. The innovations'
    covariance and the transfer function follow from its lag 0, by their equations 2.23 and 2.24.
    """
    size = spectrum.shape[-1]
    filters = _univariate_filters(spectrum, n_fft)
    cov = _lag_zero(_times(_times(filters, spectrum), adjoint(filters)), n_fft)
    values, vectors = np.linalg.eigh(cov)
    root = vectors / np.sqrt(np.maximum(values, 1e-14 * values[:, -1:]))[:, None] @ vectors.mT
    filters = _times(root[:, None], filters)
    causal = (2 * np.arange(n_fft) < n_fft) + 0.5 * (2 * np.arange(n_fft) == n_fft)
    causal[0] = 0.5
    error = np.zeros(len(spectrum))
    active = np.arange(len(spectrum))
    for _ in range(_MAX_ITERATIONS):
        active_filters = filters[active]
        misfit = _times(_times(active_filters, spectrum[active]), adjoint(active_filters))
        diagonal(misfit)[:] -= 1
        error[active] = np.abs(misfit).reshape(len(active), -1).max(axis=1)
        going = (error[active] > TOLERANCE) & (error[active] < 1e12)
        if not going.any():
            break
        lags = np.fft.irfft(misfit[going], n_fft, axis=1)
        step = np.fft.rfft(lags * causal[:, None, None], axis=1) + np.eye(size)
        active = active[going]
        filters[active] = _divided(step, active_filters[going])
    factor = np.linalg.inv(_lag_zero(filters, n_fft))
    return Factor(_times(factor[:, None], filters), factor @ factor.mT, error)


def _univariate_filters(spectrum: Array, n_fft: int) -> Array:
    """Return each signal's own whitening filter, from its cepstrum (Kolmogorov's method)."""
    cepstrum = np.fft.irfft(np.log(np.maximum(diagonal(spectrum).real, 1e-300)), n_fft, axis=1)
    lags = np.arange(n_fft)[:, None]
    cepstrum *= (2 * lags < n_fft) - 0.5 * (lags == 0) + 0.5 * (2 * lags == n_fft)
    return np.exp(-np.fft.rfft(cepstrum, axis=1))[..., None] * np.eye(spectrum.shape[-1])


def _lag_zero(by_angle: Array, n_fft: int) -> Array:
    bins = np.arange(by_angle.shape[1])
    return np.tensordot((2 - (2 * bins % n_fft == 0)) / n_fft, by_angle.real, axes=(0, 1))


def _times(left: Array, right: Array) -> Array:
    """Multiply; tiny matrices are quicker by elements than through BLAS."""
    if left.shape[-1] > 2:
        return left @ right
    product = np.empty(np.broadcast_shapes(left.shape, right.shape), complex)
    for i, j in np.ndindex(product.shape[-2:]):
        product[..., i, j] = left[..., i, 0] * right[..., 0, j]
        if left.shape[-1] == 2:
            product[..., i, j] += left[..., i, 1] * right[..., 1, j]
    return product


def _divided(left: Array, right: Array) -> Array:
    if left.shape[-1] > 2:
        return np.linalg.solve(left, right)
    if left.shape[-1] == 1:
        return right / left
    return _times(small_inverse(left), right)
