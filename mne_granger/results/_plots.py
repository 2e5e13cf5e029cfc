"""The ``plot_*`` methods of results. Each imports the plotting code only when called."""

from typing import Any


class PlotMethods:
    """Shortcuts to `mne_granger.viz`."""

    def plot_brain(self, *args: Any, **options: Any) -> Any:
        """Draw arrows on the cortex; see `mne_granger.viz.plot_brain`."""
        return _viz().plot_brain(self, *args, **options)

    def plot_brain_3d(self, *args: Any, **options: Any) -> Any:
        """Draw arrows on an interactive brain; see `mne_granger.viz.plot_brain_3d`."""
        return _viz().plot_brain_3d(self, *args, **options)

    def plot_circle(self, *args: Any, **options: Any) -> Any:
        """Draw arrows across a circle; see `mne_granger.viz.plot_circle`."""
        return _viz().plot_circle(self, *args, **options)

    def plot_glass_brain(self, *args: Any, **options: Any) -> Any:
        """Draw arrows in a glass brain; see `mne_granger.viz.plot_glass_brain`."""
        return _viz().plot_glass_brain(self, *args, **options)

    def plot_matrix(self, *args: Any, **options: Any) -> Any:
        """Draw the values as a matrix; see `mne_granger.viz.plot_matrix`."""
        return _viz().plot_matrix(self, *args, **options)

    def plot_node_bars(self, *args: Any, **options: Any) -> Any:
        """Draw causal flow or density as bars; see `mne_granger.viz.plot_node_bars`."""
        return _viz().plot_node_bars(self, *args, **options)

    def plot_spectra(self, *args: Any, **options: Any) -> Any:
        """Draw a grid of spectra; see `mne_granger.viz.plot_spectra`."""
        return _viz().plot_spectra(self, *args, **options)

    def plot_time_courses(self, *args: Any, **options: Any) -> Any:
        """Draw links over time; see `mne_granger.viz.plot_time_courses`."""
        return _viz().plot_time_courses(self, *args, **options)

    def plot_time_frequency(self, *args: Any, **options: Any) -> Any:
        """Draw time-frequency maps; see `mne_granger.viz.plot_time_frequency`."""
        return _viz().plot_time_frequency(self, *args, **options)

    def plot_topomap(self, *args: Any, **options: Any) -> Any:
        """Draw arrows on the scalp; see `mne_granger.viz.plot_topomap`."""
        return _viz().plot_topomap(self, *args, **options)


def _viz() -> Any:
    from .. import viz

    return viz
