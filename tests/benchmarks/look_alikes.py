"""Artifacts that pass for brain, and brain that passes for an artifact.

No ICA lies between. The brain's waveforms are made here, apart from the simulator's.
"""

from itertools import product

import mne
import numpy as np

from mne_megartifact import ica_from_arrays
from mne_megartifact._classes import BRAIN, EYE, HEART, OTHER, SURE
from mne_megartifact._mne_compat import set_band, set_rate
from mne_megartifact.components.sensors import Sensors, unit
from mne_megartifact.labeling.assessment import assess
from mne_megartifact.simulation.timeline import Timeline, bell, standardise
from mne_megartifact.training.data.hard_waveforms import ALTERATIONS, altered_beats

from . import hybrid_waveforms as real
from .accuracy_real import person_fits
from .hybrid_arrays import array_info, centred
from .hybrid_maps import cortical_maps, dipole_maps, real_maps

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


def seizure(time):
    rng = time.rng
    start, length = rng.uniform(0, 15), rng.uniform(10, 25)
    progress = np.clip((time.times - start) / length, 0, 1)
    rate = np.interp(progress, [0, 1], [rng.uniform(5, 14), rng.uniform(1.5, 4)])
    phase = 2 * np.pi * np.cumsum(rate) / time.sfreq
    return np.exp(rng.uniform(0.5, 5) * (np.cos(phase) - 1)) * np.sin(np.pi * progress)


def delta(time):
    rng = time.rng
    rhythm = time.noise(time.resonance(rng.uniform(1.2, 3.5), rng.uniform(0.2, 1)))
    return rhythm * time.envelope(3, rng.uniform(0.3, 1))


def responses(time):
    rng = time.rng
    onsets, width = np.cumsum(rng.uniform(1, 3, 40)), rng.uniform(0.03, 0.1)
    peaks = [(1, 0, width), (-rng.uniform(0, 0.6), 3 * width, 1.5 * width)]
    return _train(time, onsets, peaks, 0.3)


def passing_noise(time):
    rng = time.rng
    centre = time.log_uniform(2, 35)
    noise = time.noise(time.resonance(centre, centre * rng.uniform(0.05, 0.5)))
    return noise * np.clip(3 * time.wander(rng.uniform(2, 6)), 0, 1)


BRAIN_KINDS = {
    "periodic discharges": periodic_discharges,
    "spike-wave": spike_wave,
    "K-complexes": k_complexes,
    "tremor": tremor,
}
EPILEPTIC = {
    "seizures": seizure,
    "spike-wave": spike_wave,
    "periodic discharges": periodic_discharges,
}


def _in_band(waves):
    return mne.filter.filter_data(waves, SFREQ, 1, 70, verbose="error")


def _as_recording(info, maps, waves):
    waves, info = _in_band(waves), info.copy()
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
            yield *_as_recording(array_info(array), maps, _noisy(waves, time)), about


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
                *_as_recording(
                    array_info(array), cortical_maps(sensors, len(waves), rng), waves
                ),
                about,
            )
        for kind in repeats * list(BRAIN_KINDS):
            waves = [BRAIN_KINDS[kind](time) for _ in range(AT_ONCE)]
            maps = cortical_maps(sensors, 3 * AT_ONCE, rng).reshape(len(sensors), 3, -1)
            maps = (maps * (np.c_[:3] <= np.arange(AT_ONCE) % 3)).sum(axis=1)
            maps *= rng.normal(1, 0.05, maps.shape)
            about = {"truth": BRAIN, "kind": kind}
            yield *_as_recording(array_info(array), maps, _noisy(waves, time)), about


def _among_brain(array, maps, waves, time):
    """Return a recording of these components first, and then of a dozen plain ones."""
    # These maps are of other heads than the one whose position the array's file holds.
    info = array_info(array)
    sensors, info["dev_head_t"] = Sensors.from_info(info), None
    plain = time.noise(np.tile(time.power_law(1.5), (12, 1)))
    maps = np.hstack([maps, cortical_maps(sensors, len(plain), time.rng)])
    maps *= time.rng.normal(1, 0.05, maps.shape)
    return _as_recording(info, maps, np.vstack([_noisy(waves, time), plain]))


def frontal_recordings(rng, repeats):
    """Yield slow waves and responses of the cortex just behind and above the eyes."""
    time, kinds = Timeline(SFREQ, int(SECONDS * SFREQ), rng), (delta, responses)
    for array in repeats * MAP_ARRAYS:
        sensors = centred(Sensors.from_info(array_info(array)))
        places = rng.uniform([-0.035, 0.04, -0.018], [0.035, 0.062, 0.015], (12, 3))
        waves = [kinds[n % 2](time) for n in range(len(places))]
        about = {"truth": BRAIN, "kind": "frontal delta and responses", "count": 12}
        yield (
            *_among_brain(array, dipole_maps(sensors, places, rng), waves, time),
            about,
        )


def eye_recordings(rng, repeats):
    """Yield people's gaze and blinks on real eye maps."""
    time = Timeline(SFREQ, int(SECONDS * SFREQ), rng)
    kinds = (real.saccades, real.rem_movements, real.frequent_blinks)
    for array, kind in repeats * list(product(MAP_ARRAYS, kinds)):
        maps = np.column_stack(list(real_maps(array, "eye").values()))
        waves = [_in_band(kind(SFREQ, time.n_times, rng)) for _ in maps.T]
        name = "blinks" if kind is real.frequent_blinks else "gaze"
        about = {"truth": EYE, "kind": name, "count": len(waves)}
        yield *_among_brain(array, maps, waves, time), about


def room_recordings(rng, repeats):
    """Yield noise in the brain's bands that comes and goes, from a few metres away."""
    time = Timeline(SFREQ, int(SECONDS * SFREQ), rng)
    for array in 2 * repeats * MAP_ARRAYS:
        places = unit(rng.normal(size=(3, 3))) * rng.uniform(1, 5, (3, 1))
        gain = Sensors.from_info(array_info(array)).magnetic_dipoles(places)
        maps = np.einsum("csk,sk->cs", gain, rng.normal(size=places.shape))
        waves = [passing_noise(time) for _ in places]
        about = {"truth": OTHER, "kind": "noise that comes and goes", "count": 3}
        yield *_among_brain(array, maps, waves, time), about


def real_brain_recordings(rng, repeats):
    """Yield epileptic waveforms on the maps of a person's model-labelled brain."""
    time = Timeline(SFREQ, int(SECONDS * SFREQ), rng)
    for _, filtered, ica in person_fits("picard-infomax", repeats):
        seen = assess(filtered, ica)
        maps = seen.recording.decomposition.mixing[:, seen.uncorrected[:, 0] > SURE]
        for name, kind in EPILEPTIC.items():
            waves = _noisy([kind(time) for _ in maps.T], time)
            about = {"truth": BRAIN, "kind": f"{name}, on real maps"}
            yield *_as_recording(ica.info, maps, waves), about


def recordings(hearts, eegs, rng, repeats):
    """Yield all kinds. Where the truth has a ``count``, it is of the first so many."""
    yield from heart_recordings(hearts, rng)
    yield from brain_recordings(eegs, rng, repeats)
    for make in (
        real_brain_recordings,
        frontal_recordings,
        eye_recordings,
        room_recordings,
    ):
        yield from make(rng, repeats)
