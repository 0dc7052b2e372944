"""Hybrid recordings: real maps and real waveforms over a simulated background."""

import mne
import numpy as np

from mne_megartifact._classes import BRAIN, CHANNEL, EYE, HEART, LINE, MUSCLE, OTHER
from mne_megartifact.components.sensors import Sensors
from mne_megartifact.simulation import simulate_recording
from mne_megartifact.simulation.truth import GroundTruth, Source

from . import hybrid_waveforms as real
from .hybrid_arrays import array_info
from .hybrid_maps import cortical_maps, muscle_map, posterior_maps, real_maps

# The strongest sensor's peak, in multiples of the background's RMS (1 to 40 Hz) over
# that sensor type. At a usual 200 fT, a blink is 1.6 to 6 pT and an R peak 0.8 to 3 pT.
PEAKS = {
    real.heart: (4, 15),
    real.frequent_blinks: (8, 25),
    real.rare_blinks: (10, 30),
    real.saccades: (6, 18),
    real.rem_movements: (6, 18),
    real.limb_muscle: (10, 40),
    real.face_muscle: (10, 40),
    real.posterior_brain: (5, 12),
}
EYE_WAVEFORMS = [
    (real.frequent_blinks, real.saccades),
    (real.rare_blinks,),
    (real.rem_movements,),
    (real.rare_blinks, real.saccades),
    (real.frequent_blinks,),
]


class _Scaler:
    """Gives a map the size that a waveform needs to reach a realistic peak."""

    def __init__(self, background, sensors, sfreq, rng):
        excerpt = background[:, : int(20 * sfreq)]
        excerpt = mne.filter.filter_data(excerpt, sfreq, 1, 40, verbose="error")
        self.level, self.sfreq, self.rng = sensors.type_rms(excerpt), sfreq, rng

    def source(self, kind, field, waveform, factor=1.0):
        fast = mne.filter.filter_data(waveform, self.sfreq, 1, None, verbose="error")
        waveform = waveform / np.quantile(np.abs(fast), 0.9995)
        peak = np.exp(self.rng.uniform(*np.log(PEAKS[kind]))) * factor
        field = field / np.abs(field / self.level).max() * peak
        return Source(field[:, None], waveform[None])


def _in_turn(maps, turn):
    names = list(maps)
    return [names[(turn + step) % len(names)] for step in range(len(names))]


def _distinct_pair(maps, names, level):
    """Return the first map, and the one that is least like it."""
    fields = np.array([maps[name] / level for name in names])
    fields /= np.linalg.norm(fields, axis=1, keepdims=True)
    return names[0], names[np.abs(fields @ fields[0]).argmin()]


def make_hybrid(array, *, duration, sfreq, index, turn, seed, person=None):
    """Return the truth of one recording, and the names of the real parts in it.

    ``turn`` counts the earlier recordings on this array, so that every map is used.
    A ``person`` lends their heart and EEG, the latter anywhere in the cortex.
    """
    rng = np.random.default_rng([seed, 1])
    _, simulated = simulate_recording(
        array_info(array),
        duration,
        sfreq=sfreq,
        artifacts=[name for name in (LINE, CHANNEL, OTHER) if rng.random() < 0.85],
        # The real Neuromag maps were measured after tSSS.
        denoising="sss" if array == "neuromag306" and turn % 2 else None,
        seed=seed,
        verbose="error",
    )
    sensors = Sensors.from_info(simulated.info)
    background = simulated[BRAIN]
    scaler = _Scaler(background, sensors, sfreq, rng)
    timing = (sfreq, background.shape[1], rng)
    parts = {name: list(sources) for name, sources in simulated.parts.items()}
    parts |= {HEART: [], EYE: [], MUSCLE: []}
    used = []

    maps = real_maps(array, "heart")
    first, second = _distinct_pair(
        maps, _in_turn(maps, turn + index // 12), scaler.level
    )
    ecg, other_lead = person.two_leads(*timing) if person else (real.heart(*timing), 0)
    parts[HEART].append(scaler.source(real.heart, maps[first], ecg))
    used.append(first)
    if rng.random() < 0.4:
        # The heart's dipole turns during a beat. With one lead at hand, its slope
        # stands for the second direction.
        slope = mne.filter.filter_data(
            np.gradient(ecg), sfreq, None, 25, verbose="error"
        )
        wave = other_lead if person else slope
        parts[HEART].append(scaler.source(real.heart, maps[second], wave, 0.6))
        used.append(f"{second} ({'second lead' if person else 'slope'})")

    maps = real_maps(array, "eye")
    names = _distinct_pair(maps, _in_turn(maps, turn), scaler.level)
    for kind, name in zip(EYE_WAVEFORMS[index % 5], names, strict=False):
        parts[EYE].append(scaler.source(kind, maps[name], kind(*timing)))
        used.append(f"{name} ({kind.__name__})")

    for kind in (real.limb_muscle, real.face_muscle):
        if rng.random() < 0.7:
            field = muscle_map(sensors, rng)
            parts[MUSCLE].append(scaler.source(kind, field, kind(*timing)))
            used.append(kind.__name__)

    waveforms = (person.brain if person else real.posterior_brain)(*timing, count=4)
    fields = (cortical_maps if person else posterior_maps)(sensors, 4, rng)
    for field, waveform in zip(fields.T, waveforms, strict=True):
        parts[BRAIN].append(scaler.source(real.posterior_brain, field, waveform))
    return GroundTruth(simulated.info, parts, simulated.events), used
