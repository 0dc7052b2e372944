"""EEG without blinks, simulated or real, in the derivations where blinks are sought."""

from pathlib import Path

import mne
import numpy as np

from ..._classes import ARTIFACTS, BRAIN, EYE
from ..._types import Array
from ...simulation import simulate_eeg
from ...simulation.timeline import Timeline

SFREQ, SECONDS = 250.0, 120
ELECTRODES = ["Fp1", "Fp2", "F3", "F4", "F7", "F8", "Fz", "Cz", "Pz", "O1", "O2"]
_DERIVATIONS = (
    *("Fp1-F7", "Fp2-F8", "Fp1-F3", "Fp1", "Fp2", "Fz", "F7"),
    *("Fp1-Cz", "Fp2-Pz", "Fp1-mean", "Fp2-mean", "F3-mean"),
)
_PATTERNS = ((), (), ("delta",), ("spikes",), ("delta", "spikes"), ("spindles",))


def read_person(path: Path) -> Array:
    """Return one person's resting EEG in µV, a row for each of ``ELECTRODES``."""
    raw = mne.io.read_raw_edf(path, verbose="error")
    raw.pick([f"EEG {name}" for name in ELECTRODES])
    # The files end in padding.
    raw.crop(0, raw.times[-1] - 3).resample(SFREQ, verbose="error")
    return 1e6 * raw.get_data()


def derive(values: Array, derivation: str) -> Array:
    """Return a derivation, such as ``"Fp1-F7"``, of the rows of ``ELECTRODES``."""
    rows = dict(zip(ELECTRODES, values, strict=True)) | {"mean": values.mean(axis=0)}
    first, _, second = derivation.partition("-")
    return rows[first] - rows.get(second, 0)


def simulate_parts(rng: np.random.Generator) -> dict[str, Array]:
    """Return a simulated person's brain and artifacts in µV, without the eyes."""
    others = [label for label in ARTIFACTS if label != EYE]
    patterns = _PATTERNS[rng.integers(len(_PATTERNS))]
    raw, truth = simulate_eeg(
        "biosemi32", SECONDS, artifacts=others, brain=patterns, seed=rng, verbose=False
    )
    rows = [raw.ch_names.index(name) for name in ELECTRODES]
    return {label: 1e6 * truth[label][rows] for label in (BRAIN, *others)}


def background(time: Timeline, parts: dict[str, Array], real: Array | None) -> Array:
    """Return a derivation of a brain, the ``real`` one if given, and some artifacts."""
    derivation = time.rng.choice(_DERIVATIONS)
    if real is None:
        brain = parts[BRAIN][:, : time.n_times] * time.log_uniform(0.25, 3)
    else:
        start = time.rng.integers(real.shape[1] - time.n_times)
        brain = real[:, start : start + time.n_times] * time.log_uniform(0.5, 2.5)
    trace = derive(brain, derivation)
    for label, values in parts.items():
        if label != BRAIN and time.chance(0.3):
            artifact = derive(values[:, : time.n_times], derivation)
            trace += time.log_uniform(0.3, 2) * artifact
    return trace
