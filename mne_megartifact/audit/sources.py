"""The places in the brain whose kept share is mapped, and their topographies."""

from dataclasses import dataclass

import mne
import numpy as np

from .._mne_compat import active_projector
from .._types import Array
from ..components.decomposition import Decomposition
from ..components.head import eeg_head
from ..components.sensors import sphere_points
from ..physics.model import SourceModel
from ..physics.user_forward import read_forward

# Shells of sources under electrodes: each one's radius, against the scalp's, and count.
_SHELLS, _LOWEST = ((0.4, 40), (0.6, 120), (0.78, 240)), -0.3


@dataclass(frozen=True, eq=False)
class Sources:
    """The ``gain`` (source, axis, channel) at ``positions`` about a ``centre``."""

    gain: Array
    positions: Array
    centre: Array

    @classmethod
    def of(
        cls, fit: Decomposition, recorded: mne.Info, forward: mne.Forward | None
    ) -> "Sources | None":
        """Take the user's sources, or fill a spherical head; None without positions."""
        if forward is None and fit.has_eeg:
            forward = _eeg_forward(fit, recorded)
        if forward is None:
            model = SourceModel(fit.info, recorded=recorded)
            if model.silent or fit.has_eeg:
                return None
            leads = model.lead_field
            return cls(leads.gain.transpose(1, 2, 0), leads.positions, leads.centre)
        picks = mne.pick_types(fit.info, meg=True, eeg=True, ref_meg=False, exclude=[])
        names = [fit.info["ch_names"][pick] for pick in picks]
        gain, positions, _ = read_forward(forward, names, most=None)
        projector = (_referencing(fit) @ active_projector(fit.info))[:, picks]
        # The brain's middle lies a little below that of its cortex.
        centre = (positions.min(axis=0) + positions.max(axis=0)) / 2 - [0, 0, 0.015]
        return cls(gain @ projector.T.astype("f4"), positions, centre)

    def regions(self) -> list[str]:
        """Name each source's side and lobe, roughly, by its direction."""
        offsets = self.positions - self.centre
        radii = np.linalg.norm(offsets, axis=1) + 1e-9
        right, front, up = offsets.T / radii
        lobes = np.select(
            [
                front > 0.6,
                (front < -0.6) & (up < 0.45),
                up < 0.25,
                front > 0.25,
                front > -0.25,
            ],
            ["frontal", "occipital", "temporal", "frontal", "central"],
            "parietal",
        )
        names = np.char.add(np.where(right > 0, "right ", "left "), lobes)
        return np.where(radii < 0.6 * np.quantile(radii, 0.9), "deep", names).tolist()


def _eeg_forward(fit: Decomposition, recorded: mne.Info) -> mne.Forward | None:
    """Return MNE's model of layered spheres, unless the sensors cannot be placed."""
    electrodes = mne.pick_types(fit.info, eeg=True, exclude=[])
    names = set(fit.info["ch_names"])
    coils = mne.pick_types(recorded, ref_meg=True, exclude=[]) if fit.has_meg else ()
    picks = [
        k for k, name in enumerate(recorded.ch_names) if name in names or k in coils
    ]
    try:
        head = eeg_head(mne.pick_info(fit.info, electrodes, verbose="error"))
        offsets = np.vstack([size * sphere_points(n, _LOWEST) for size, n in _SHELLS])
        points = {"rr": head["r0"] + head.radius * offsets, "nn": offsets}
        space = mne.setup_volume_source_space(pos=points, verbose="error")
        info = mne.pick_info(recorded, picks, verbose="error")
        return mne.make_forward_solution(
            info, None, space, head, meg=fit.has_meg, verbose="error"
        )
    except (ValueError, RuntimeError):
        return None


def _referencing(fit: Decomposition) -> Array:
    """Return the average reference if the EEG is in it, with a projector or without."""
    is_eeg = np.array(fit.info.get_channel_types()) == "eeg"
    mixing, matrix = fit.mixing[is_eeg], np.eye(len(is_eeg))
    if np.abs(mixing.sum(axis=0)).sum() < 1e-3 * np.abs(mixing).sum():
        matrix -= np.outer(is_eeg, is_eeg) / is_eeg.sum()
    return matrix
