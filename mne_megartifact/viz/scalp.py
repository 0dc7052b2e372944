"""Component maps as images, on any array.

MNE's topomap refuses sensors that share a position or have none, and takes too long
per map for a window. Here each sensor type gets one interpolation matrix.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import mne
import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.patches import Circle
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

from .._checks import check_option
from .._types import Array
from ..components.decomposition import Decomposition
from ..components.sensors import Sensors, unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

VIEW_NAMES = {
    "mag": "MEG",
    "grad": "gradiometers, RMS",
    "tangential": "tangential axes, RMS",
    "eeg": "EEG",
    "channels": "weights in channel order",
}
_PIXELS = 64
_SAME_SITE = 0.005
_HEAD_CENTRE = np.array([0.0, 0.0, 0.04])
# The first view is the easiest to read; another must hold this much more to be shown.
_FIRST_VIEW_BONUS = 4.0


@dataclass(frozen=True)
class View:
    """Channels ``picks``, pooled into sites and spread over an image."""

    picks: Array
    pooling: Array
    signed: bool
    points: Array | None = None
    spreading: Array | None = None

    def pixels(self, weights: Array) -> Array:
        """Return the map of one value per channel of the fit, as RGBA bytes."""
        image = self._image(weights)
        if self.signed:
            return colormaps["RdBu_r"]((image + 1) / 2, bytes=True)
        return colormaps["Purples"](image, bytes=True)

    def _image(self, weights: Array) -> Array:
        values = weights[self.picks]
        if self.signed:
            values = self.pooling @ values
        else:
            values = np.sqrt(self.pooling @ values**2)
        values = values / (np.abs(values).max() or 1.0)
        if self.spreading is not None:
            return (self.spreading @ values).reshape(_PIXELS, _PIXELS)
        side = int(np.ceil(np.sqrt(len(values))))
        cells = np.pad(values, (0, side**2 - len(values)), constant_values=np.nan)
        return cells.reshape(side, side)


class ScalpMaps:
    """The maps of one ICA, seen from above with the nose up."""

    def __init__(self, fit: Decomposition) -> None:
        self.fit = fit
        self.views = _meg_views(fit.info) | _eeg_views(fit.info)
        # Each type in units of its own spread, so that types can be compared.
        types = np.array(fit.info.get_channel_types())
        self.weights = fit.mixing.copy()
        for kind in set(types):
            self.weights[types == kind] /= fit.mixing[types == kind].std() or 1.0
        if not self.views:
            everything = np.arange(len(types))
            self.views["channels"] = View(everything, np.eye(len(types)), True)

    def view_of(self, pick: int, ch_type: str | None = None) -> str:
        """Return ``ch_type``, or else the view in which a component shows."""
        if ch_type is not None:
            check_option("ch_type", ch_type, self.views)
            return ch_type
        power = self.weights[:, pick] ** 2
        shares = [power[view.picks].mean() for view in self.views.values()]
        shares[0] *= _FIRST_VIEW_BONUS
        return list(self.views)[int(np.argmax(shares))]

    def title(self, pick: int, ch_type: str | None = None) -> str:
        """Return a component's name, with its view where that is not the usual one."""
        view = self.view_of(pick, ch_type)
        unusual = ch_type is None and view != next(iter(self.views))
        return f"ICA{pick:03d}" + f" ({view})" * unusual

    def strongest_channel(self, pick: int) -> str:
        """Return the channel on which a component weighs most."""
        return self.fit.info["ch_names"][np.abs(self.weights[:, pick]).argmax()]

    def pixels(self, pick: int, ch_type: str | None = None) -> Array:
        """Return a map as RGBA bytes."""
        return self.views[self.view_of(pick, ch_type)].pixels(self.weights[:, pick])

    def is_head(self, pick: int) -> bool:
        """Whether a component's map is a head, and not a table of channels."""
        return self.views[self.view_of(pick)].points is not None

    def draw(self, ax: "Axes", pick: int, ch_type: str | None = None) -> None:
        """Draw a map into ``ax``, in place of the one that it may hold."""
        for artist in [*ax.images, *ax.collections, *ax.lines]:
            artist.remove()
        points = self.views[self.view_of(pick, ch_type)].points
        image = ax.imshow(
            self.pixels(pick, ch_type),
            extent=(-1, 1, -1, 1),
            interpolation="nearest" if points is None else "bilinear",
        )
        if points is not None:
            image.set_clip_path(Circle((0, 0), 1, transform=ax.transData))
            ax.add_collection(LineCollection(head_outline(), colors="0.15", lw=0.9))
            ax.plot(*points.T, ".", color="0.15", ms=1.3, mew=0, alpha=0.7)
        ax.set(xlim=(-1.15, 1.15), ylim=(-1.08, 1.18))
        ax.set_axis_off()


def head_outline() -> list[Array]:
    """Return the head, nose and ears around the unit circle, as (point, xy) lines."""
    turn = np.linspace(0, 2 * np.pi, 73)
    half = np.linspace(-np.pi / 2, np.pi / 2, 11)
    ear = np.column_stack([0.98 + 0.11 * np.cos(half), 0.2 * np.sin(half)])
    nose = np.array([[-0.14, 0.99], [0, 1.15], [0.14, 0.99]])
    return [np.column_stack([np.cos(turn), np.sin(turn)]), nose, ear, ear * [-1, 1]]


def _placed(info: mne.Info, *types: str) -> tuple[Array, Array]:
    """Return the channels of these types that have a position, and their ``loc``."""
    locs = np.nan_to_num(np.array([channel["loc"] for channel in info["chs"]]))
    placed = np.isin(info.get_channel_types(), types) & locs[:, :3].any(axis=1)
    return np.flatnonzero(placed), locs[placed]


def _meg_views(info: mne.Info) -> dict[str, View]:
    picks, locs = _placed(info, "mag", "grad")
    if len(picks) < 3:
        return {}
    sensors = Sensors(locs, np.zeros(len(locs), dtype=int))
    if info["dev_head_t"] is not None:
        sensors = sensors.moved(np.zeros(3), info["dev_head_t"]["trans"][:3, :3])
    centre, rotation, _ = sensors.helmet_frame()
    sensors = sensors.moved(centre, rotation)
    positions, points = sensors.positions, _flatten(sensors.positions)
    outward = (unit(sensors.locs[:, 9:]) * unit(positions)).sum(axis=1)
    planar = np.array(info.get_channel_types(picks)) == "grad"
    # Of the axes of one OPM, the most radial gives the map that readers know.
    together = (cdist(positions, positions) < _SAME_SITE) & ~planar
    radial = ~planar
    if (together[radial].sum(axis=1) > 1).any():
        best = (together * np.abs(outward)).max(axis=1)
        radial = radial & (np.abs(outward) >= np.maximum(best, 0.5))
    signs = np.where(outward < 0, -1.0, 1.0)
    groups = {"mag": radial, "grad": planar, "tangential": ~radial & ~planar}
    return {
        name: _view(
            picks[g], positions[g], points[g], signs[g] if g is radial else None
        )
        for name, g in groups.items()
        if g.any()
    }


def _eeg_views(info: mne.Info) -> dict[str, View]:
    picks, locs = _placed(info, "eeg")
    if len(picks) < 3:
        return {}
    positions = locs[:, :3] - _HEAD_CENTRE
    return {"eeg": _view(picks, positions, _flatten(positions), np.ones(len(picks)))}


def _flatten(positions: Array) -> Array:
    """Project from the vertex, keeping arcs, so that every sensor is in the circle."""
    arcs = np.arccos(np.clip(unit(positions)[:, 2:], -1, 1))
    return unit(positions[:, :2]) * arcs / (1.05 * max(arcs.max(), np.pi / 2))


def _view(picks: Array, positions: Array, points: Array, signs: Array | None) -> View:
    """Pool channels that share a site: by their mean with ``signs``, else by RMS."""
    leaders = (cdist(positions, positions) < _SAME_SITE).argmax(axis=1)
    members = np.unique(leaders)[:, None] == leaders
    pooling = members / members.sum(axis=1, keepdims=True)
    points = pooling @ points
    signed = signs is not None
    pooling = pooling if signs is None else pooling * signs
    if np.linalg.matrix_rank(points - points[0], tol=1e-3) < 2:
        return View(picks, pooling, signed)
    steps = (np.arange(_PIXELS) + 0.5) * 2 / _PIXELS - 1
    grid = np.stack(np.meshgrid(steps, -steps), axis=-1).reshape(-1, 2)
    spreading = RBFInterpolator(points, np.eye(len(points)), smoothing=1e-4)(grid)
    # Colour fades away from the sensors, or one at the rim would look like an eye.
    spacing = np.median(np.sort(cdist(points, points), axis=1)[:, 2])
    distances = np.sort(cdist(grid, points), axis=1)[:, :4].mean(axis=1)
    beyond = np.maximum(distances / spacing - 1.25, 0)
    spreading *= np.exp(-1.5 * beyond**2)[:, None]
    return View(picks, pooling, signed, points, spreading)
