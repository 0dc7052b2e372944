"""Clean an Evoked, in which no artifact has a waveform of its own any more."""

import mne
import numpy as np
from mne.preprocessing import ICA
from mne.utils import logger

from ..components.decomposition import Decomposition
from .decisions import DROP, IS_ARTIFACT, KEEP, Decision
from .event_inputs import EventInputs


def as_epochs(evoked: mne.Evoked) -> mne.EpochsArray:
    """Return an average as one epoch, with the baseline that it has."""
    epochs = mne.EpochsArray(
        evoked.data[None], evoked.info, tmin=evoked.tmin, proj=False, verbose="error"
    )
    epochs.baseline = evoked.baseline
    return epochs


def clean_average(
    evoked: mne.Evoked, ica: ICA, decisions: list[Decision], event_inputs: EventInputs
) -> mne.Evoked:
    """Return a copy without the components that the plan cleans as artifacts."""
    gone = [
        pick
        for pick, one in enumerate(decisions)
        if one.action == DROP or (one.reason == IS_ARTIFACT and one.action != KEEP)
    ]
    if whole := [pick for pick in gone if decisions[pick].action != DROP]:
        logger.warning(
            "An average has no single beats, blinks or bursts to learn from, so "
            f"components {whole} go whole, as by ICA.apply, brain signal and all. "
            "To keep it, learn a Cleaner from the Raw or the Epochs, and apply that."
        )
    fit, cleaned = Decomposition.from_ica(ica), evoked.copy()
    picks = fit.picks(mne.io.RawArray(evoked.data, evoked.info, verbose="error"))
    sources = fit.unmixing[gone] @ evoked.data[picks] - fit.offset[gone, None]
    if evoked.baseline is not None and evoked.baseline[0] >= evoked.times[0] - 1e-6:
        sources = mne.baseline.rescale(
            sources, evoked.times, evoked.baseline, verbose="error"
        )
    fields = np.where(
        event_inputs.untouchable(fit.info)[:, None], 0, fit.mixing[:, gone]
    )
    cleaned.data[picks] -= fields @ sources
    return cleaned
