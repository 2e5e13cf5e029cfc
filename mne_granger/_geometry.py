"""Where a node is."""

from dataclasses import dataclass, field

import numpy as np

from ._linalg import Array

HEMIS = ("lh", "rh")


def best_sphere(points: Array) -> tuple[Array, float]:
    """Return the centre and radius of the sphere that fits some points best."""
    design = np.column_stack([2 * points, np.ones(len(points))])
    centre = np.linalg.lstsq(design, (points**2).sum(axis=1))[0][:3]
    return centre, float(np.linalg.norm(points - centre, axis=1).mean())


def _no_vertices() -> Array:
    return np.empty(0, int)


@dataclass(frozen=True, eq=False)
class Place:
    """The location of a node.

    Attributes
    ----------
    position : ndarray, shape (3,)
        Its centre in metres, or NaN where that is unknown.
    frame : str
        ``"mri"`` for FreeSurfer surface coordinates, ``"head"``, ``"mni"`` or ``"unknown"``.
    subject : str | None
        The FreeSurfer subject.
    lh, rh : ndarray of int
        Its vertices on each cortical surface.

    Examples
    --------
    A result that was fitted with labels knows where each node is.

    >>> from mne_granger import MGC
    >>> from mne_granger.datasets import template_head
    >>> from mne_granger.simulation import make_network
    >>> labels = template_head("eeg").labels[44:50:2]
    >>> data = make_network([(0, 1), (1, 2)], random_state=0).simulate(3000, random_state=0)
    >>> result = MGC(3).fit(data, names=labels).connectivity_
    >>> place = result.places[0]
    >>> place.subject, place.on_cortex
    ('fsaverage5', True)
    """

    position: Array = field(default_factory=lambda: np.full(3, np.nan))
    frame: str = "unknown"
    subject: str | None = None
    lh: Array = field(default_factory=_no_vertices)
    rh: Array = field(default_factory=_no_vertices)

    @property
    def on_cortex(self) -> bool:
        """Whether it has vertices on a cortical surface."""
        return bool(len(self.lh) or len(self.rh))
