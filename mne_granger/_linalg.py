"""Linear algebra on stacks of matrices."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

Array = NDArray[Any]

_SMALLEST_SPLIT = 16  # Triangular matrices up to this size are inverted whole, not by halving.
_LARGEST_BY_ELEMENTS = 4  # Up to this inner size, products are quicker by elements than by BLAS.
_LARGE = 1000  # From this size one matrix goes to LAPACK, which is quicker but stops other threads.
SINGLE_FROM = 300  # rows, from which products take most of the time, and single precision halves it
ZERO_POWER = 1e-10  # share of the largest eigenvalue, up to which one is rounding


def adjoint(matrices: Array) -> Array:
    """Return the conjugate transposes."""
    return matrices.conj().mT


def diagonal(matrices: Array) -> Array:
    """Return a writable view of the diagonals."""
    return np.einsum("...ii->...i", matrices)


def ravelled(matrices: Array) -> Array:
    """Return each matrix as one row."""
    return matrices.reshape(*matrices.shape[:-2], -1)


def blocks(matrices: Array, rows: Array, columns: Array | None = None) -> Array:
    """Return one submatrix for each row of indices; by default the principal ones."""
    return matrices[..., rows[..., :, None], (rows if columns is None else columns)[..., None, :]]


class Triangle(NamedTuple):
    """The entries of an upper triangle, row by row, which are all that a symmetric matrix needs."""

    rows: Array
    columns: Array
    places: Array  # where each entry of the whole matrix, or its mirror image, stands among them


@cache
def triangle(size: int) -> Triangle:
    """Return the upper triangle of a matrix with so many rows."""
    rows, columns = np.triu_indices(size)
    places = np.empty((size, size), int)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    return Triangle(rows, columns, places)


def small_product(left: Array, right: Array) -> Array:
    """Multiply stacks of matrices. Tiny ones are quicker by elements than through BLAS."""
    if left.shape[-1] > _LARGEST_BY_ELEMENTS:
        return left @ right
    product = left[..., :1] * right[..., :1, :]
    for k in range(1, left.shape[-1]):
        product += left[..., k : k + 1] * right[..., k : k + 1, :]
    return product


def small_inverse(matrices: Array) -> Array:
    """Invert stacks of matrices. Those of two rows are quicker by elements than through LAPACK."""
    if matrices.shape[-1] != 2:
        return np.linalg.inv(matrices)
    return (
        matrices[..., ::-1, ::-1].mT * [[1, -1], [-1, 1]] / _determinant(matrices)[..., None, None]
    )


def _determinant(pairs: Array) -> Array:
    return pairs[..., 0, 0] * pairs[..., 1, 1] - pairs[..., 0, 1] * pairs[..., 1, 0]


def invert_lower(lower: Array) -> Array:
    """Invert lower triangular matrices by halving, which is all matrix products."""
    size = lower.shape[-1]
    if size <= _SMALLEST_SPLIT:
        return np.linalg.inv(lower)
    half = size // 2
    inverse = np.zeros_like(lower)
    inverse[..., :half, :half] = top = invert_lower(lower[..., :half, :half])
    inverse[..., half:, half:] = bottom = invert_lower(lower[..., half:, half:])
    inverse[..., half:, :half] = -(bottom @ (lower[..., half:, :half] @ top))
    return inverse


def whitener_of(covariances: Array) -> Array:
    """Return lower triangular ``W`` with ``W @ covariance @ adjoint(W) = I``."""
    if not _is_large(covariances):
        return invert_lower(np.linalg.cholesky(covariances))
    # LAPACK's order of axes is the reverse of NumPy's, so its upper triangle is our lower one.
    factor, failed = lapack.dpotrf(covariances.squeeze().T)
    if failed:
        raise np.linalg.LinAlgError("Matrix is not positive definite")
    return np.reshape(lapack.dtrtri(factor, overwrite_c=True)[0].T, covariances.shape)


def precision_of(whiteners: Array) -> Array:
    """Return the inverses of the covariances that `whitener_of` was given."""
    if not _is_large(whiteners):
        return whiteners.mT @ whiteners
    upper = lapack.dlauum(whiteners.squeeze().T)[0]
    return np.reshape(upper.T + np.triu(upper, 1), whiteners.shape)


def _is_large(matrices: Array) -> bool:
    size = matrices.shape[-1]
    return size >= _LARGE and matrices.size == size**2 and matrices.dtype == float


def logdet(matrices: Array) -> Array:
    """Return the logarithms of the absolute determinants."""
    if matrices.shape[-1] == 1:
        return np.log(np.abs(matrices[..., 0, 0]))
    if matrices.shape[-1] == 2 and np.iscomplexobj(matrices):
        return np.log(np.abs(_determinant(matrices)))
    return np.linalg.slogdet(matrices)[1]


def interpolation(known: Array, asked: Array) -> Array:
    """Return the matrix that takes rows of values from some points to others, linearly."""
    return np.array([np.interp(asked, known, row) for row in np.eye(len(known))])


def solve_vector(matrices: Array, vectors: Array) -> Array:
    """Solve a stack of systems with one right-hand side each."""
    return np.linalg.solve(matrices, vectors[..., None])[..., 0]


def loaded(covariance: Array, n_samples: int) -> Array:
    """Return a covariance that can be inverted, however few the samples."""
    values = np.linalg.eigvalsh(covariance)
    typical = np.median(values[-n_samples:])
    raised = covariance.copy()
    diagonal(raised)[:] += typical * (len(values) / n_samples) ** 2 / 10 + 1e-12 * values[-1]
    return raised
