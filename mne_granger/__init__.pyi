from . import datasets, simulation, viz
from ._geometry import Place
from .estimators._nlgc import NLGC
from .results._base import GrangerResult
from .results._classes import (
    EpochGrangerConnectivity,
    EpochSpectralGrangerConnectivity,
    GrangerConnectivity,
    SpectralGrangerConnectivity,
    SpectroTemporalGrangerConnectivity,
    TemporalGrangerConnectivity,
    read_granger,
)

__version__: str
__all__ = [
    "NLGC",
]
