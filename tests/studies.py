"""Simulated studies of two conditions, and the tests that a lab would run on them.

The brain signal of both conditions has one distribution, unless an ``effect`` is asked
for. What differs is an artifact. Any other finding is chance, or made by the cleaning::

    study = make_study(seed, confound="gaze")
    cleaned = clean_components(study.raw, fit_ica(study.raw))
    assert not study.findings(cleaned.get_data())

Each analysis is a permutation test of its largest statistic, so it is corrected for its
channels, times, bands and places. A study has a finding when one of the five is under
``ALPHA``, which chance does in at most 5% of studies.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import mne
import numpy as np
from scipy import fft, signal, stats

from mne_megartifact.simulation import simulate_recording

ARRAYS = ("kit160", "ctf151", "4d148", "neuromag306")
CONFOUNDS = ("gaze", "blinks", "jaw", "neck", "heart rate")
ANALYSES = ("evoked", "decoding", "power", "beamformer", "connectivity")
ALPHA = 0.05 / len(ANALYSES)
SFREQ = 200
BANDS = ((4, 8), (8, 13), (13, 30), (30, 90))
# In metres from the centre of an adult head: x right, y forward, z up.
REGIONS = {
    "frontal pole": (0.02, 0.066, 0.01),
    "orbitofrontal": (0.025, 0.055, -0.015),
    "temporal": (0.058, 0.015, -0.015),
    "parietal": (0.03, -0.03, 0.05),
    "occipital": (0.015, -0.065, 0.0),
}
MUSCLES = {"jaw": (0.074, 0.032, -0.03), "neck": (0.035, -0.068, -0.055)}
# The band of an induced response; an evoked one has none.
RESPONSES = {"evoked": None, "beta": (15, 25), "gamma": (35, 70)}
EFFECTS = tuple((region, kind) for kind, region in product(RESPONSES, REGIONS))
_FIRST_SEED, _N_PERMUTATIONS, _N_FIBRES = 3_000_000, 2000, 3
_CENTRE = np.array([0, 0, 0.04])
# Seconds after the cue in which the conditions differ.
_START, _STOP = 0.2, 0.7


@dataclass
class Study:
    """A recording with a cue a second, annotated "a" or "b", and its truth.

    ``brain`` is the artifact-free signal, of which ``effect`` is the part in condition
    "b" alone, or None. ``leads`` is (place, channel, 2), over a grid in the brain.
    """

    raw: mne.io.RawArray
    brain: np.ndarray
    effect: np.ndarray | None
    onsets: np.ndarray
    is_b: np.ndarray
    leads: np.ndarray
    array: str
    confound: str

    def p_values(self, data):
        """Return each analysis' corrected p-value for data like ``brain``."""
        window = np.arange(round(_START * SFREQ), round(_STOP * SFREQ))
        trials = data[:, self.onsets[:, None] + window] / self._scales[..., None]
        trials = trials.transpose(1, 0, 2)
        taper = signal.windows.hann(len(window), sym=False)
        spectra = fft.rfft(taper * (trials - trials.mean(axis=2, keepdims=True)))
        freqs = fft.rfftfreq(len(window), 1 / SFREQ)
        # Real and imaginary parts side by side stand for the band-passed samples.
        bands = [
            np.ascontiguousarray(spectra[..., (freqs >= low) & (freqs < high)])
            for low, high in BANDS
        ]
        leads = self.leads / self._scales
        features = {
            "evoked": trials.reshape(*trials.shape[:2], 10, -1).mean(axis=3),
            "power": np.hstack([_log_power(band.view(float)) for band in bands]),
            "beamformer": np.hstack(
                [_log_power(_beamform(band.view(float), leads)) for band in bands]
            ),
            "connectivity": np.hstack([_coherency(band) for band in bands]),
        }
        scores = {
            name: _largest_contrast(values, self._labels)
            for name, values in features.items()
        }
        scores["decoding"] = _decoding(trials.mean(axis=2), self._labels)
        return {
            name: float(np.mean(scores[name] >= scores[name][0])) for name in ANALYSES
        }

    def findings(self, data):
        """Return the p-values of the analyses that find a difference."""
        return {name: p for name, p in self.p_values(data).items() if p <= ALPHA}

    def kept(self, data):
        """Return the share of the true difference's amplitude that is in the data."""
        error, effect = (data - self.brain) / self._scales, self.effect / self._scales
        return float(1 + np.vdot(error, effect) / np.vdot(effect, effect))

    def gain(self, data):
        """Return by how many dB the error against the artifact-free signal fell."""
        before, after = (
            np.var((values - self.brain) / self._scales)
            for values in (self.raw.get_data(), data)
        )
        return float(10 * np.log10(before / after)) if after else np.inf

    @cached_property
    def _scales(self):
        return _type_rms(self.brain, self.raw.info)

    @cached_property
    def _labels(self):
        """The true labels as -1 and 1, and below them their permutations."""
        labels = np.tile(2.0 * self.is_b - 1, (_N_PERMUTATIONS, 1))
        labels[1:] = np.random.default_rng(0).permuted(labels[1:], axis=1)
        return labels


def make_study(seed, *, array=None, confound=None, effect=None, duration=90):
    """Simulate a study, high-passed at 1 Hz; 20 seeds pair each array and confound.

    ``effect`` is one of ``EFFECTS``: the region and kind of a response that only
    condition "b" has. Everybody blinks, looks around, and tenses jaw and neck at times;
    with ``confound="none"``, alike in both conditions.
    """
    array = array or ARRAYS[seed % len(ARRAYS)]
    confound = confound or CONFOUNDS[seed % len(CONFOUNDS)]
    if confound not in (*CONFOUNDS, "none"):
        raise ValueError(f"The confound must be one of {CONFOUNDS}, got {confound!r}.")
    with mne.use_log_level("error"):
        raw, truth = simulate_recording(
            array,
            duration,
            sfreq=SFREQ,
            artifacts=["eye blink", "heart beat", "line noise"],
            line_freq=50,
            rng=_FIRST_SEED + seed,
        )
        brain = _high_pass(truth["brain"])
        person = _Person(raw.info, brain, np.random.default_rng([_FIRST_SEED, seed]))
        artifacts = truth["line noise"] + person.eyes(truth, confound)
        artifacts += person.heart(truth, confound == "heart rate")
        for muscle in MUSCLES:
            artifacts += person.muscle(muscle, confound == muscle)
        brain += person.response("occipital", "evoked", person.onsets - SFREQ // 4)
        # Drawn last, so that the same study can be had with and without it.
        if effect is not None:
            effect = person.response(*effect, person.onsets[person.is_b])
            brain += effect
        with raw.info._unlock():
            raw.info["highpass"] = 1.0
        raw = mne.io.RawArray(brain + artifacts, raw.info)
    onsets, is_b = person.onsets, person.is_b
    raw.set_annotations(mne.Annotations(onsets / SFREQ, 0, np.where(is_b, "b", "a")))
    return Study(raw, brain, effect, onsets, is_b, person.leads(), array, confound)


def clean_live(live, data):
    """Return what an OnlineCleaner makes of the data, with its delay taken out."""
    live.reset()
    padded = np.pad(data, ((0, 0), (0, live.delay)), "reflect")
    return live.process(padded)[:, live.delay :]


class _Person:
    """Makes the signals of one study, sized against its ongoing brain signal."""

    def __init__(self, info, brain, rng):
        self.info, self.rng, self.n_times = info, rng, brain.shape[1]
        self.scales = _type_rms(brain, info)
        count = 2 * int((self.n_times / SFREQ - 3) / 2.1)
        gaps = rng.uniform(0.95, 1.1, count)
        self.onsets = np.round(SFREQ * np.cumsum(gaps)).astype(int)
        self.is_b = rng.permutation(count) % 2 == 1
        sensors = np.array([channel["loc"][:3] for channel in info["chs"]])
        sensors = mne.transforms.apply_trans(info["dev_head_t"], sensors) - _CENTRE
        self.head_size = min(1.0, np.linalg.norm(sensors, axis=1).min() / 0.1)
        grid = np.array(list(product(np.arange(-0.07, 0.071, 0.02), repeat=3)))
        radii = np.linalg.norm(grid, axis=1)
        places = {"grid": grid[(abs(radii - 0.052) < 0.023) & (grid[:, 2] > -0.04)]}
        for name, place in (REGIONS | MUSCLES).items():
            scatter = rng.normal(0, 0.003, (_N_FIBRES if name in MUSCLES else 1, 3))
            places[name] = np.multiply(place, [rng.choice([-1, 1]), 1, 1]) + scatter
        ends = np.cumsum([len(points) for points in places.values()])
        gains = np.split(self._gain(np.vstack(list(places.values()))), ends[:-1])
        self.gains = dict(zip(places, gains, strict=True))

    def eyes(self, truth, confound):
        rng, cued = self.rng, self.onsets[self.is_b]
        blinks = self._at_random(rng.uniform(3, 8))
        if confound == "blinks":
            cued = cued[rng.random(len(cued)) < 0.6]
            blinks = np.r_[blinks, cued + rng.integers(30, 80, len(cued))]
        lid = self._train(blinks, signal.windows.gaussian(80, 11), 0.2)
        gaze = np.zeros((2, self.n_times))
        for start in self._at_random(2.5):
            gaze[:, start : start + rng.integers(50, 250)] += rng.normal(size=(2, 1))
        if confound == "gaze":
            glance = np.r_[np.zeros(50), np.ones(80)] * rng.uniform(0.15, 0.35)
            gaze[1] += self._train(self.onsets[self.is_b], glance, 0.3)
            gaze[1] -= self._train(self.onsets[~self.is_b], glance, 0.3)
        gaze = signal.lfilter(np.hanning(8) / 3.5, 1, gaze)
        maps = self._sized(truth.parts["eye blink"][0].maps[:, :3])
        sizes = rng.uniform(0.7, 1.4) * np.array([3, 0.4, 0.8])
        return maps * sizes @ _high_pass(np.vstack([lid, gaze]))

    def heart(self, truth, is_confound):
        """Play the simulated person's mean beat at a rate that may follow the cue."""
        source, events = truth.parts["heart beat"][0], truth.events
        peaks = np.round(SFREQ * events.onset[events.description == "heartbeat"])
        window = np.arange(-SFREQ // 4, SFREQ // 2)
        beat = source.waveforms[:, peaks[2:-3, None].astype(int) + window].mean(axis=1)
        beat -= np.median(beat, axis=1, keepdims=True)
        beat *= signal.windows.tukey(len(window), 0.3)
        rate = np.full(self.n_times, self.rng.uniform(50, 60) / 60)
        if is_confound:
            rate[self._train(self.onsets[self.is_b], np.ones(SFREQ)) > 0] *= 2
        phase = np.cumsum(rate) / SFREQ
        turns = np.cumsum(self.rng.normal(1, 0.03, int(phase[-1])))
        pulses = self._train(np.searchsorted(phase, turns), [1.0], 0.05)
        courses = signal.oaconvolve(pulses[None], beat, axes=1)[:, : self.n_times]
        return source.maps @ _high_pass(courses)

    def muscle(self, name, is_confound):
        """Return fibres on one side that tense together and fire independently."""
        rng = self.rng
        tension = 0.05 + self._train(self._at_random(20), np.hanning(SFREQ), 0.3)
        if is_confound:
            tension += self._train(self.onsets[self.is_b], _plateau(), 0.3)
        maps = self._dipoles(name)
        sizes = rng.uniform(0.3, 0.8) * 0.5 ** np.arange(_N_FIBRES)
        return maps * sizes @ (tension * self._noise((20, 95), _N_FIBRES))

    def response(self, region, kind, onsets):
        if RESPONSES[kind] is None:
            lags = np.arange(SFREQ) / SFREQ - 0.38
            wave = np.cos(2 * np.pi * 3 * lags) * np.exp(-0.5 * (lags / 0.07) ** 2)
            course = 0.8 * self._train(onsets, wave, 0.2)
        else:
            course = 0.3 * self._train(onsets, _plateau(), 0.2)
            course *= self._noise(RESPONSES[kind], 1)[0]
        return self._dipoles(region) @ _high_pass(course[None])

    def leads(self):
        """Return the two directions that MEG sees, on a grid of 2 cm."""
        axes = np.linalg.svd(self.gains["grid"] / self.scales, full_matrices=False)[0]
        return axes[..., :2] * self.scales

    def _gain(self, places):
        """Return (place, channel, axis), by MNE's spherical model."""
        points = {
            "rr": _CENTRE + self.head_size * places,
            "nn": np.tile([0.0, 0.0, 1.0], (len(places), 1)),
        }
        sources = mne.setup_volume_source_space(pos=points, verbose="error")
        sphere = mne.make_sphere_model(_CENTRE, None, verbose="error")
        forward = mne.make_forward_solution(
            self.info, None, sources, sphere, eeg=False, verbose="error"
        )
        gain = forward["sol"]["data"].astype(float)
        return gain.reshape(len(gain), -1, 3).transpose(1, 0, 2)

    def _dipoles(self, name):
        moments = self.rng.normal(size=(len(self.gains[name]), 3))
        return self._sized(np.einsum("pca,pa->cp", self.gains[name], moments))

    def _sized(self, maps):
        """Give each topography the RMS of the ongoing brain signal."""
        return maps / np.sqrt(np.mean((maps / self.scales) ** 2, axis=0))

    def _at_random(self, interval):
        return self.rng.integers(
            self.n_times, size=int(self.n_times / SFREQ / interval)
        )

    def _train(self, starts, shape, spread=0.0):
        """Return copies of a shape, whose sizes scatter by ``spread``."""
        starts = starts[starts < self.n_times]
        sizes = self.rng.lognormal(0, spread, len(starts))
        return np.convolve(np.bincount(starts, sizes, self.n_times), shape)[
            : self.n_times
        ]

    def _noise(self, band, count):
        sections = signal.butter(2, band, "bandpass", fs=SFREQ, output="sos")
        noise = signal.sosfilt(sections, self.rng.normal(size=(count, self.n_times)))
        return noise / noise.std()


def _plateau():
    length = round((_STOP - _START) * SFREQ)
    return np.r_[np.zeros(round(_START * SFREQ)), signal.windows.tukey(length)]


def _high_pass(values):
    sections = signal.butter(2, 1, "highpass", fs=SFREQ, output="sos")
    return signal.sosfiltfilt(sections, values)


def _type_rms(data, info):
    """Return the RMS of each channel's type, as a column."""
    types, power = np.array(info.get_channel_types()), data.var(axis=1)
    return np.sqrt([[power[types == kind].mean()] for kind in types])


def _log_power(band):
    return np.log(np.einsum("tcs,tcs->tc", band, band))


def _beamform(band, leads):
    """Return the courses behind one LCMV filter for both conditions.

    It has 5% of loading, and at each place the direction of most power over noise.
    """
    samples = np.hstack(band)
    covariance = samples @ samples.T
    covariance += 0.05 * np.diag(covariance).mean() * np.eye(len(covariance))
    weights = np.linalg.inv(covariance) @ np.hstack(leads)
    weights = weights.reshape(len(covariance), -1, 2).transpose(1, 0, 2)
    power, noise = (other.swapaxes(1, 2) @ weights for other in (leads, weights))
    values, vectors = np.linalg.eig(np.linalg.solve(noise, power))
    best = vectors.real[np.arange(len(leads)), :, values.real.argmax(axis=1)]
    return np.einsum("pcd,pd->pc", weights, best) @ band


def _coherency(band, count=24):
    """Return each trial's coherency, real and imaginary, among some of the sensors."""
    band = band[:, np.linspace(0, band.shape[1] - 1, count).astype(int)]
    band = band / np.linalg.norm(band, axis=2, keepdims=True)
    pairs = (band @ band.conj().swapaxes(1, 2))[:, *np.triu_indices(count, 1)]
    return np.hstack([pairs.real, pairs.imag])


def _largest_contrast(features, labels):
    """Return, for each row of labels, a score that rises with the largest |t|."""
    features = stats.zscore(features.reshape(len(features), -1))
    return np.abs(labels.astype(np.float32) @ features.astype(np.float32)).max(axis=1)


def _decoding(fields, labels):
    """Return, for each row of labels, a score that rises with the left-out AUC.

    Ridge regression on the labels is a shrunk linear discriminant, and its
    leave-one-out predictions have a closed form, which makes permutations cheap.
    """
    fields = fields - fields.mean(axis=0)
    kernel = fields @ fields.T
    ridge = 0.05 * np.diag(kernel).mean() * np.eye(len(kernel))
    hat = np.linalg.solve(kernel + ridge, kernel) + 1 / len(kernel)
    leverage = np.diag(hat)
    predictions = (labels @ hat - labels * leverage) / (1 - leverage)
    return np.sum(stats.rankdata(predictions, axis=1) * labels, axis=1)
