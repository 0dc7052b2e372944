"""mne-icalabel's two networks, with their answers in our seven columns."""

import numpy as np
from mne.preprocessing import ICA

from .._checks import import_extra
from .._classes import CLASSES, class_label
from .._mne_compat import loaded_data, set_band
from .._types import Array
from ..components.arrays import assemble_ica
from ..components.decomposition import Decomposition, Instance


def _fit_channels(inst: Instance, ica: ICA) -> Instance:
    """Return the data with the fit's channels in its order, as both networks need."""
    Decomposition.from_ica(ica).picks(inst)
    if inst.ch_names == ica.ch_names and not inst.info["bads"]:
        return inst
    inst = inst.copy().load_data().pick(ica.ch_names)
    inst.info["bads"] = []
    return inst


def iclabel_proba(inst: Instance, ica: ICA) -> Array:
    """Return ICLabel's probabilities for an EEG decomposition."""
    from mne_icalabel.iclabel import iclabel_label_components

    proba = iclabel_label_components(_fit_channels(inst, ica), ica, inplace=False)
    return proba.astype(float)


def as_iclabel_expects(inst: Instance, ica: ICA) -> tuple[Instance, ICA]:
    """Return copies with the same sources, average-referenced and in the fit's band.

    The cleaner takes unfiltered EEG in any reference, which ICLabel never saw.
    """
    fit = Decomposition.from_ica(ica)
    fit.picks(inst)
    eeg = np.array(fit.info.get_channel_types()) == "eeg"
    # A trace of the mean stays, or a full-rank ICA would lose a dimension.
    maps = fit.mixing[eeg] - 0.99 * fit.mixing[eeg].mean(axis=0)
    inst = inst.copy().load_data().pick(ica.ch_names)
    inst.info["bads"] = []
    samples = loaded_data(inst)
    samples[..., eeg, :] = maps @ (fit.unmixing @ np.nan_to_num(samples))
    inst.pick(np.flatnonzero(eeg))
    highpass, lowpass = max(fit.info["highpass"], 1), min(fit.info["lowpass"], 100)
    top = min(inst.info["lowpass"], inst.info["sfreq"] / 2)
    # An EDF states the highest of its channels' settings, which may not be the EEG's.
    lacks_highpass = not highpass <= inst.info["highpass"] <= 1.5 * highpass
    edges = (highpass if lacks_highpass else None, lowpass if lowpass < top else None)
    if any(edges):
        inst.filter(*edges, method="iir", verbose="error")
    inst.set_eeg_reference([], verbose="error")
    set_band(inst.info, 1, 100)
    count = fit.n_components
    scales, variances = np.ones((eeg.sum(), 1)), np.ones(count)
    unmixing = np.linalg.pinv(maps)
    return inst, assemble_ica(inst, scales, unmixing, variances, np.eye(count))


def megnet_proba(inst: Instance, ica: ICA) -> Array:
    """Return MEGnet's probabilities; its two ocular classes are added up."""
    import_extra("onnxruntime", "megnet")
    from mne_icalabel.config import ICALABEL_METHODS_NUMERICAL_TO_STRING
    from mne_icalabel.megnet import megnet_label_components

    scores = megnet_label_components(_fit_channels(inst, ica), ica)
    proba = np.zeros((len(scores), len(CLASSES)))
    for column, name in ICALABEL_METHODS_NUMERICAL_TO_STRING["megnet"].items():
        label = class_label(name.replace("/", " ").split()[0])
        proba[:, CLASSES.index(label)] += scores[:, column]
    return proba
