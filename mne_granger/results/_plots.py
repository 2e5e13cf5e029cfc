"""The ``plot_*`` methods of results. Each imports the plotting code only when called."""

from typing import Any


class PlotMethods:
    """Shortcuts to `mne_granger.viz`."""

    def plot_brain(self, **options: Any) -> Any:
        """Draw arrows on the cortex. See `mne_granger.viz.plot_brain`."""
        return _viz().plot_brain(self, **options)


def _viz() -> Any:
    from .. import viz

    return viz
