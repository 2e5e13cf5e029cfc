"""A null for conditional spectra that have no fitted model to permute within."""

from collections.abc import Callable

import numpy as np

from .._linalg import Array, adjoint
from ..measures._nodes import NodeList
from ._measures import query
from ._models import SampleSpectrum


def conditional_null(
    model: SampleSpectrum, coefficients: Array, nodes: NodeList, wanted: Array
) -> Callable[[Array], Array]:
    """Return a function from an order of the epochs for each node to spectra under the null.

    The data are whitened by their spectral factor, each node's innovations are reordered,
    and the result is coloured again with one link cut. All other links stay, so an
    indirect path does too.
    """
    filters, root = model.whole.filter[0], np.linalg.cholesky(model.whole.cov[0])
    white = np.einsum("fij,etjf->feti", np.linalg.solve(root, filters), coefficients)

    def draw(orders: Array) -> Array:
        parts = [white[:, order][..., node] for order, node in zip(orders, nodes, strict=True)]
        shuffled = np.concatenate(parts, axis=-1).reshape(len(white), -1, len(root))
        innovations = shuffled.mT @ shuffled.conj() / shuffled.shape[1]
        values = np.full((*wanted.shape, len(model.bins)), np.nan)
        for source, target in np.argwhere(wanted):
            cut = filters.copy()
            cut[:, nodes[target][:, None], nodes[source]] = 0
            transfer = np.linalg.solve(cut, root[None])
            matrices = transfer @ innovations @ adjoint(transfer)
            for end in [0] + [-1] * (model.n_fft % 2 == 0):
                matrices[end] = matrices[end].real
            given = np.setdiff1d(np.arange(len(root)), np.append(nodes[source], nodes[target]))
            null = SampleSpectrum(matrices, model.n_fft, model.bins)
            values[source, target] = query(null, nodes[source], nodes[target], given)[0]
        return values

    return draw
