"""Dipoles in three views of a spherical head."""

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..components.dipoles import ComponentDipoles

_VIEWS = {"From above": (0, 1), "From behind": (0, 2), "From the right": (1, 2)}
_AXES = ("x, to the right", "y, to the front", "z, up")
_FRAMES = {"head": "head coordinates", "meg": "device coordinates (not coregistered)"}


def plot_dipoles(dipoles: "ComponentDipoles", axes: Any, show: bool) -> "Figure":
    """Draw each dipole as a numbered dot, with a line along its orientation."""
    is_new = axes is None
    if is_new:
        import matplotlib.pyplot as plt

        figure, axes = plt.subplots(1, 3, figsize=(12, 4.2), layout="constrained")
        frame = _FRAMES[dipoles.coord_frame]
        figure.suptitle(f"Dipoles of {dipoles.ch_type.upper()} components, in {frame}")
    if np.size(axes) != 3:
        raise ValueError(f"axes must be three Axes, got {np.size(axes)}.")
    axes = list(np.ravel(axes))
    for ax, (title, plane) in zip(axes, _VIEWS.items(), strict=True):
        dots = _draw_view(ax, dipoles, list(plane))
        if dipoles.coord_frame == "head":
            labels = [f"{_AXES[axis]} (mm)" for axis in plane]
        else:
            # Makers point the device's axes in different directions.
            labels, title = [f"{'xyz'[axis]} (mm)" for axis in plane], ""
        ax.set(title=title, xlabel=labels[0], ylabel=labels[1], aspect="equal")
    figure = axes[0].figure
    figure.colorbar(
        dots, ax=axes, label="Goodness of fit (%)", extend="min", shrink=0.8
    )
    if is_new:
        from mne.viz.utils import plt_show

        plt_show(show)
    return figure


def _draw_view(ax: "Axes", dipoles: "ComponentDipoles", plane: list[int]) -> Any:
    center, radius = 1e3 * dipoles.center[plane], 1e3 * dipoles.radius
    angles = np.linspace(0, 2 * np.pi, 200)
    outline = center + radius * np.column_stack([np.cos(angles), np.sin(angles)])
    ax.plot(*outline.T, color="0.4", lw=1)
    if dipoles.coord_frame == "head" and 1 in plane:
        nose = radius * np.array([[0.993, -0.12], [1.12, 0], [0.993, 0.12]])
        ax.plot(*(center + (nose[:, ::-1] if plane[1] == 1 else nose)).T, "0.4", lw=1)
    places = 1e3 * dipoles.pos[:, plane]
    for pick, place, way in zip(
        dipoles.picks, places, dipoles.ori[:, plane], strict=True
    ):
        ax.plot(*np.column_stack([place - 9 * way, place + 9 * way]), "0.3", lw=1)
        ax.annotate(
            str(pick), place, xytext=(5, 4), textcoords="offset points", size="small"
        )
    x, y = places.T
    return ax.scatter(
        x, y, c=dipoles.gof, vmin=50, vmax=100, cmap="viridis_r", ec="k", zorder=3
    )
