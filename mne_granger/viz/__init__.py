"""Pictures of results."""

from ._brain import plot_brain

__all__ = ["plot_brain"]
