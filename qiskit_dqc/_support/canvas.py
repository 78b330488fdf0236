"""The figure that a picture is drawn on. Import this before Matplotlib, for its clear error."""

from __future__ import annotations

from qiskit_dqc._support.errors import DistributionError

try:
    import matplotlib
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
except ImportError:
    raise DistributionError(
        "Drawing needs Matplotlib: install it with pip install 'qiskit-dqc[plot]'."
    ) from None


def axes_for(ax: Axes | None, inches: tuple[float, float]) -> Axes:
    """The user's axes, or those of a new figure that `pyplot.show` knows."""
    if ax is not None:
        if not isinstance(ax, Axes):
            raise DistributionError(f"ax must be Matplotlib Axes, not {ax!r}.")
        return ax
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(figsize=inches, layout="constrained")
    if "inline" in matplotlib.get_backend():
        pyplot.close(figure)  # A notebook shows the returned figure, and would show it twice.
    return axes


def figure_of(axes: Axes) -> Figure:
    """The whole figure, also where the axes are in a subfigure."""
    figure = axes.figure
    while not isinstance(figure, Figure):
        figure = figure.figure
    return figure


def size_in_points(axes: Axes) -> tuple[float, float]:
    """The width and height of the axes, in the points that fonts and lines are measured in."""
    scale = 72 / figure_of(axes).dpi  # An inch has 72 points.
    return axes.bbox.width * scale, axes.bbox.height * scale
