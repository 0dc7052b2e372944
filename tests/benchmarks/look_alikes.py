"""Hearts that pass for brain, and brain that passes for an artifact.

No ICA lies between. The brain's waveforms are made here, apart from the simulator's.
"""

from itertools import product

import mne
import numpy as np

from mne_megartifact import ica_from_arrays
from mne_megartifact._classes import BRAIN, HEART
from mne_megartifact._mne_compat import set_band, set_rate
from mne_megartifact.components.sensors import Sensors
from mne_megartifact.simulation.timeline import Timeline, bell, standardise
from mne_megartifact.training.data.hard_waveforms import ALTERATIONS, altered_beats

from .hybrid_arrays import array_info
from .hybrid_maps import cortical_maps, real_maps

SFREQ, SECONDS, AT_ONCE = 200.0, 40, 35
MAP_ARRAYS = ("4d248", "ctf275", "neuromag306")
# Of LUDB's twelve: I, II, III and V1 to V6. MIT-BIH's two are taken at other moments.
LEADS = (0, 1, 2, 6, 7, 8, 9, 10, 11)
# Few held-out people have broad beats. At this speed, everyone has.
SLOWED = 0.6
HEART_KINDS = (*ALTERATIONS, "slowed")


def _train(time, onsets, peaks, spread):
    lags = time.times - onsets[:, None]
    shape = sum(height * bell(lags, at, width) for height, at, width in peaks)
    return time.rng.lognormal(0, spread, len(onsets)) @ shape


def periodic_discharges(time):
    rng = time.rng
    gaps = rng.uniform(0.5, 1.4) * rng.normal(1, rng.uniform(0.03, 0.15), 90)
    width = rng.uniform(0.012, 0.04)
    peaks = [(-rng.uniform(0, 0.3), -2 * width, width), (1, 0, width)]
    peaks.append((-rng.uniform(0.2, 0.6), 0.06 + 3 * width, 0.03 + width))
    return _train(time, np.cumsum(gaps), peaks, rng.uniform(0.05, 0.25))


def spike_wave(time):
    rng = time.rng
    run = np.arange(rng.integers(10, 40)) / rng.uniform(2.5, 3.5)
    onsets = (np.array([[2], [22]]) + rng.uniform(0, 4, (2, 1)) + run).ravel()
    peaks = [(1, 0, rng.uniform(0.008, 0.018)), (rng.uniform(-0.8, 0.8), 0.15, 0.05)]
    return _train(time, onsets, peaks, 0.1)


def k_complexes(time):
    rng = time.rng
    onsets, width = np.cumsum(rng.uniform(3, 12, 12)), rng.uniform(0.08, 0.15)
    peaks = [(1, 0, width), (-rng.uniform(0.4, 0.8), 0.45, 0.2)]
    return _train(time, onsets, peaks, 0.2)


def tremor(time):
    rng = time.rng
    rate = rng.uniform(4, 7) + 0.15 * time.wander(2)
    phase = 2 * np.pi * np.cumsum(rate) / time.sfreq
    wave = np.sin(phase) + rng.uniform(0, 1) * np.sin(2 * phase + rng.uniform(0, 6))
    return wave * time.envelope(4, 0.3)


BRAIN_KINDS = {
    "periodic discharges": periodic_discharges,
    "spike-wave": spike_wave,
    "K-complexes": k_complexes,
    "tremor": tremor,
}


def _as_recording(array, maps, waves):
    waves = mne.filter.filter_data(waves, SFREQ, 1, 70, verbose="error")
    info = array_info(array)
    set_rate(info, SFREQ)
    maps = maps * 1e-13 / Sensors.from_info(info).type_rms(maps)[0]
    maps /= np.linalg.norm(maps, axis=0) / np.linalg.norm(maps, axis=0).mean()
    raw, ica = ica_from_arrays(maps, standardise(waves), SFREQ, info=info)
    for info in (raw.info, ica.info):
        set_band(info, 1, 70)
    return raw, ica


def _noisy(waves, time):
    noise = time.noise(np.tile(time.power_law(1), (len(waves), 1)))
    return standardise(np.array(waves)) + 0.3 * noise


def heart_recordings(hearts, rng, kinds=HEART_KINDS):
    """Yield each ECG lead on a real heart map: a recording, its ICA and the truth."""
    time = Timeline(SFREQ, int(SECONDS * SFREQ), rng)
    for (turn, array), kind in product(enumerate(MAP_ARRAYS), kinds):
        fields = np.array(list(real_maps(array, "heart").values()))
        leads = [(heart, lead) for heart in hearts for lead in LEADS[turn::3]]
        speed = SLOWED if kind == "slowed" else 1
        for first in range(0, len(leads), AT_ONCE):
            part = leads[first : first + AT_ONCE]
            waves = [altered_beats(h.lead(n, time, speed), time, kind) for h, n in part]
            maps = rng.choice(fields, len(part)).T
            # A little noise keeps repeated maps independent, as an ICA's are.
            maps *= rng.normal(1, 0.05, maps.shape)
            about = {"truth": HEART, "kind": kind}
            yield *_as_recording(array, maps, _noisy(waves, time)), about


def brain_recordings(eegs, rng, repeats):
    """Yield EEG leads and deceptive waveforms, on up to three cortical dipoles."""
    time = Timeline(SFREQ, int(SECONDS * SFREQ), rng)
    for array in MAP_ARRAYS:
        sensors = Sensors.from_info(array_info(array))
        for eeg in 3 * list(eegs):
            values = eeg.excerpt(SECONDS, rng).resampled(SFREQ).values.astype(float)
            waves = np.vstack([values, values - np.roll(values, 2, axis=0)])
            about = {"truth": BRAIN, "kind": "EEG"}
            yield (
                *_as_recording(array, cortical_maps(sensors, len(waves), rng), waves),
                about,
            )
        for kind in repeats * list(BRAIN_KINDS):
            waves = [BRAIN_KINDS[kind](time) for _ in range(AT_ONCE)]
            maps = cortical_maps(sensors, 3 * AT_ONCE, rng).reshape(len(sensors), 3, -1)
            maps = (maps * (np.c_[:3] <= np.arange(AT_ONCE) % 3)).sum(axis=1)
            maps *= rng.normal(1, 0.05, maps.shape)
            about = {"truth": BRAIN, "kind": kind}
            yield *_as_recording(array, maps, _noisy(waves, time)), about
