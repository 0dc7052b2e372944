"""The demo's simulated recording, and how a cleaning of it compares with the truth."""

from dataclasses import dataclass

import mne
import numpy as np
from mne.preprocessing import ICA

from .._classes import BRAIN, CLASSES
from ..simulation.recording import simulate_recording
from ..simulation.truth import GroundTruth

CLEAR_SHARE = 0.7
_HIGHPASS = 1.0

# The shipped weights were trained on lower seeds only.
_FIRST_UNSEEN_SEED = 1_000_000


@dataclass(frozen=True)
class Comparison:
    """A cleaning set against the truth, above 1 Hz.

    ``true_labels`` has None where no class holds 70% of a component's variance.
    ``gain`` is the artifacts' power over that of what differs from the artifact-free
    recording afterwards, in dB, so lost brain signal counts against it.
    """

    true_labels: list[str | None]
    gain: float
    brain_correlation: tuple[float, float]


def simulate_example(seed: int = 0) -> tuple[mne.io.RawArray, GroundTruth]:
    """Simulate a minute of a 160-channel KIT system with every class of artifact."""
    return simulate_recording(
        "kit160", 60.0, sfreq=250, rng=_FIRST_UNSEEN_SEED + seed, verbose="warning"
    )


def compare_with_truth(
    cleaned: mne.io.BaseRaw, ica: ICA, truth: GroundTruth
) -> Comparison:
    """Measure a cleaned recording whose channels are all of one type."""
    truth = truth.filter(_HIGHPASS, None)
    after = cleaned.copy().filter(_HIGHPASS, None, verbose="error").get_data()
    brain, before = truth[BRAIN], truth.to_raw(CLASSES).get_data()
    gain = np.sum((before - brain) ** 2) / np.sum((after - brain) ** 2)
    correlations = np.corrcoef([brain.ravel(), before.ravel(), after.ravel()])[0]
    return Comparison(
        [
            CLASSES[shares.argmax()] if shares.max() >= CLEAR_SHARE else None
            for shares in truth.component_shares(ica)
        ],
        float(10 * np.log10(gain)),
        (float(correlations[1]), float(correlations[2])),
    )
