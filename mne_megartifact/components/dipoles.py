"""One equivalent current dipole for each component's map."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.preprocessing import ICA
from mne.utils import logger

from .._checks import check_components, check_option
from .._types import Array, Verbose
from .decomposition import Decomposition, Instance
from .head import eeg_head, electrode_positions, is_coregistered, meg_head

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

# A dipole has up to six parameters, and the EEG reference takes one channel more.
_FEWEST_CHANNELS = 8


@dataclass(frozen=True, repr=False, eq=False)
class ComponentDipoles:
    """The dipoles that :func:`locate_components` fitted.

    Attributes
    ----------
    picks : list of int
        The component of each row.
    pos : array, shape (n_picks, 3)
        Positions in metres.
    ori : array, shape (n_picks, 3)
        Unit orientations. Their sign is as arbitrary as the component's.
    gof : array, shape (n_picks,)
        Goodness of fit: the percentage of the map that the dipole explains. Where
        it is low, the map is not one focal source and the position means little.
    ch_type : "meg" | "eeg"
        The channels that were fitted.
    coord_frame : "head" | "meg"
        ``"meg"``, the device's frame, for MEG without coregistration.
    center : array, shape (3,)
        The centre of the sphere that approximates the head, in metres.
    radius : float
        Its radius in metres.

    See Also
    --------
    locate_components : Fit the dipoles.

    Examples
    --------
    >>> from mne_megartifact import locate_components
    >>> dipoles = locate_components(raw, ica, picks=0)
    >>> dipoles.to_data_frame().columns[:4].tolist()
    ['component', 'x_mm', 'y_mm', 'z_mm']
    """

    picks: list[int]
    pos: Array
    ori: Array
    gof: Array
    ch_type: str
    coord_frame: str
    center: Array
    radius: float

    def __len__(self) -> int:
        return len(self.picks)

    def __repr__(self) -> str:
        return (
            f"<ComponentDipoles | {len(self)} {self.ch_type.upper()} components, "
            f"{np.sum(self.gof >= 90)} fitted to 90%, {self.coord_frame} frame>"
        )

    def to_data_frame(self) -> "DataFrame":
        """Return one row per component, with positions in millimetres.

        Returns
        -------
        table : pandas.DataFrame
            The position, orientation, goodness of fit and coordinate frame.
        """
        import pandas as pd

        columns: dict[str, Any] = {"component": self.picks}
        columns.update(zip(("x_mm", "y_mm", "z_mm"), 1e3 * self.pos.T, strict=True))
        columns.update(zip(("ori_x", "ori_y", "ori_z"), self.ori.T, strict=True))
        return pd.DataFrame(columns).assign(gof=self.gof, coord_frame=self.coord_frame)

    def plot(self, *, axes: Any = None, show: bool = True) -> "Figure":
        """Show the dipoles from above, behind and the right, coloured by their fit.

        Parameters
        ----------
        axes : sequence of three matplotlib.axes.Axes | None
            Where to draw. ``None`` makes a new figure.
        show : bool
            Whether to show a new figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        from ..viz.dipoles import plot_dipoles

        return plot_dipoles(self, axes, show)


@mne.verbose
def locate_components(
    inst: Instance,
    ica: ICA,
    *,
    picks: int | Iterable[int] | None = None,
    ch_type: str = "auto",
    bem: mne.bem.ConductorModel | None = None,
    trans: Any = None,
    verbose: Verbose = None,
) -> ComponentDipoles:
    """Fit one dipole to each component's map, with :func:`mne.fit_dipole`.

    No MRI is needed. For MEG without coregistration the head is taken to sit in the
    middle of the helmet, and positions are in the device's frame.

    Parameters
    ----------
    inst : mne.io.BaseRaw | mne.BaseEpochs
        The recording, which gives the sensor positions and the head's shape.
    ica : mne.preprocessing.ICA
        A fitted ICA of MEG or EEG channels. EEG may have any common reference.
    picks : int | sequence of int | None
        The components to locate. ``None`` means all.
    ch_type : "auto" | "meg" | "eeg"
        The channels to fit. ``"auto"`` is MEG where the ICA has both.
    bem : mne.bem.ConductorModel | None
        A head model of your own, in place of the sphere fitted to the head.
    trans : path-like | mne.transforms.Transform | None
        The head-to-MRI transform, for a ``bem`` that is not a sphere.
    verbose : bool | str | int | None
        How much to log, as in MNE.

    Returns
    -------
    dipoles : ComponentDipoles
        Positions and goodness of fit, with ``plot`` and ``to_data_frame``.

    See Also
    --------
    ComponentDipoles : The result.
    mne.fit_dipole : The fit itself.

    Examples
    --------
    >>> from mne_megartifact import locate_components
    >>> locate_components(raw, ica, picks=[0, 1]).pos.shape
    (2, 3)
    """
    fit = Decomposition.from_ica(ica)
    fit.picks(inst)
    picks = check_components(picks, fit.n_components)
    if not picks:
        raise ValueError("picks is empty. Name a component, or pass None for all.")
    check_option("ch_type", ch_type, ("auto", "meg", "eeg"))
    if ch_type == "auto":
        ch_type = "meg" if fit.has_meg else "eeg"
    maps = _maps_as_evoked(inst.info, fit, picks, ch_type)
    frame = "head"
    if ch_type == "eeg":
        _use_average_reference(maps)
        sphere = eeg_head(maps.info)
        center, radius = sphere["r0"], sphere.radius
    else:
        center, radius = meg_head(maps.info)
        sphere = mne.make_sphere_model(center, None, verbose="error")
        if not is_coregistered(maps.info):
            frame = "meg"
            _use_device_frame(maps, bem)
    if bem is not None and bem["is_sphere"]:
        center = bem["r0"]
    logger.info(f"Fitting dipoles to {len(picks)} {ch_type.upper()} components")
    noise = mne.make_ad_hoc_cov(maps.info, verbose="error")
    head = sphere if bem is None else bem
    found, _ = mne.fit_dipole(maps, noise, head, trans, verbose="error")
    return ComponentDipoles(
        picks, found.pos, found.ori, found.gof, ch_type, frame, center, float(radius)
    )


def _maps_as_evoked(
    info: mne.Info, fit: Decomposition, picks: list[int], ch_type: str
) -> mne.Evoked:
    """Return one map per sample, on the channels that the forward model needs."""
    rows = mne.pick_types(fit.info, ref_meg=False, exclude=[], **{ch_type: True})
    rows = [row for row in rows if fit.info["ch_names"][row] not in info["bads"]]
    if len(rows) < _FEWEST_CHANNELS:
        raise ValueError(
            f"A dipole needs {_FEWEST_CHANNELS} good {ch_type.upper()} channels, "
            f"and the ICA has {len(rows)}. Fit it on more, or choose another ch_type."
        )
    channels = [info["ch_names"].index(fit.info["ch_names"][row]) for row in rows]
    if ch_type == "meg" and info.compensation_grade:
        channels += list(mne.pick_types(info, ref_meg=True, exclude=[]))
        if not info["comps"]:
            raise ValueError(
                "The data are gradient-compensated, but lack the reference channels "
                "that say how. Pass the recording with its reference channels."
            )
    data = np.zeros((len(channels), len(picks)))
    data[: len(rows)] = fit.mixing[np.ix_(rows, picks)]
    subset = mne.pick_info(info, channels, verbose="error")
    # The maps went through the projectors that were active at the fit, and no others.
    return _with_projectors(data, subset, [p for p in fit.info["projs"] if p["active"]])


def _with_projectors(data: Array, info: mne.Info, projectors: list[Any]) -> mne.Evoked:
    for projector in info["projs"]:
        projector["active"] = False
    maps = mne.EvokedArray(data, info, verbose="error").del_proj()
    names = set(maps.ch_names)
    relevant = [p for p in projectors if names & set(p["data"]["col_names"])]
    return maps.add_proj(relevant, verbose="error")


def _use_average_reference(maps: mne.Evoked) -> None:
    coils = {channel["coil_type"] for channel in maps.info["chs"]}
    if FIFF.FIFFV_COIL_EEG_BIPOLAR in coils:
        raise ValueError(
            "Bipolar channels cannot be located. Fit the ICA on channels that share "
            "one reference."
        )
    electrode_positions(maps.info)
    for channel in maps.info["chs"]:
        # MNE keeps the reference electrode here, and would model it.
        channel["loc"][3:6] = 0
    maps.set_eeg_reference(projection=True, verbose="error")


def _use_device_frame(maps: mne.Evoked, bem: mne.bem.ConductorModel | None) -> None:
    if bem is not None and not bem["is_sphere"]:
        raise ValueError(
            "The recording is not coregistered (info['dev_head_t'] is missing or the "
            "identity), so the head model cannot be placed. Coregister it, or omit bem."
        )
    logger.info(
        "The recording is not coregistered: positions are in the device's frame, and "
        "the head is taken to be in the middle of the helmet unless bem places it."
    )
    maps.info["dev_head_t"] = mne.transforms.Transform("meg", "head")
