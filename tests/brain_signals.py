"""Brain activity for tests and benchmarks, made without the training simulator.

Fields come from MNE's forward model of a sphere, and moments are in nAm.
"""

from dataclasses import dataclass

import mne
import numpy as np
from scipy import signal

from mne_megartifact.components.sensors import Sensors, unit

CENTRE = np.array([0, 0, 0.04])
# Directions from the head's centre, on the right side.
HAND, EAR, VISION = (0.65, 0, 0.75), (1, 0.1, 0.15), (0.2, -1, 0.15)
FOREHEAD, VERTEX, TEMPLE = (0.3, 0.9, 0.35), (0.3, 0.1, 1), (0.9, 0.4, -0.1)
PARIETAL = (0.4, -0.6, 0.7)
ANYWHERE = (HAND, EAR, VISION, FOREHEAD, VERTEX, TEMPLE, PARIETAL)


@dataclass
class Activity:
    """``fields`` (channel, k) times ``waveforms``, after ``stimuli`` in seconds."""

    fields: np.ndarray
    waveforms: np.ndarray
    stimuli: np.ndarray | None = None

    def __post_init__(self):
        waveforms = np.atleast_2d(self.waveforms)
        self.waveforms = waveforms - waveforms.mean(axis=1, keepdims=True)


@dataclass
class Person:
    """The head in one recording; each method draws one kind of activity in it."""

    info: mne.Info
    times: np.ndarray
    rng: np.random.Generator

    def fields(self, regions, count=1, bilateral=0.0):
        """Return the fields of 1 nAm at ``count`` places in these regions."""
        rng = self.rng
        aims = unit(np.array(regions))[rng.integers(len(regions), size=count)]
        aims[:, 0] *= rng.choice([-1, 1], count)
        aims = unit(aims + rng.normal(0, 0.12, aims.shape))
        sensors = Sensors.from_info(self.info).positions
        sensors = mne.transforms.apply_trans(self.info["dev_head_t"], sensors) - CENTRE
        deepest = min(0.068, np.linalg.norm(sensors, axis=1).min() - 0.025)
        places = aims * deepest * rng.uniform(0.65, 1, (count, 1))
        moments = unit(np.cross(aims, rng.normal(size=aims.shape)))
        places, moments = (np.vstack([a, a * [-1, 1, 1]]) for a in (places, moments))
        ones = np.ones(2 * count)
        dipoles = mne.Dipole(ones.cumsum(), places + CENTRE, ones, moments, ones)
        sphere = mne.make_sphere_model(CENTRE, None, verbose="error")
        forward = mne.make_forward_dipole(dipoles, sphere, self.info, verbose="error")[
            0
        ]
        gain = 1e-9 * forward["sol"]["data"].astype(float)
        twins = (rng.random(count) < bilateral) * rng.uniform(0.6, 1, count)
        return gain[:, :count] + twins * gain[:, count:]

    def size(self, low, high):
        return np.exp(self.rng.uniform(np.log(low), np.log(high)))

    def onsets(self, interval, jitter):
        count = int(2 * self.times[-1] / interval)
        gaps = interval * (1 + jitter * self.rng.uniform(-1, 1, count))
        onsets = 0.5 + np.cumsum(gaps) - gaps[0]
        sfreq = self.info["sfreq"]
        return np.round(onsets[onsets < self.times[-1] - 1] * sfreq) / sfreq

    def train(self, onsets, peaks, spread=0.2):
        """Put Gaussian peaks of (height, latency, width) after each onset."""
        lag = self.times[self.times < 1]
        shape = sum(a * np.exp(-0.5 * ((lag - t) / w) ** 2) for a, t, w in peaks)
        pulses = np.zeros(len(self.times))
        sizes = self.rng.lognormal(0, spread, len(onsets))
        pulses[np.searchsorted(self.times, onsets - 1e-9)] = sizes
        return signal.oaconvolve(pulses, shape)[: len(pulses)]

    def noise(self, low, high):
        sections = signal.butter(
            3, (low, high), "bandpass", fs=self.info["sfreq"], output="sos"
        )
        wave = signal.sosfilt(sections, self.rng.normal(size=len(self.times)))
        return wave / wave.std()

    def bursts(self, interval, length, low, high):
        """Return waxing and waning bursts, each at its own frequency."""
        lag = self.times - self.onsets(interval, 0.6)[:, None]
        rates = self.rng.uniform(low, high, (len(lag), 1))
        envelopes = np.sin(np.pi * np.clip(lag / length, 0, 1)) ** 2
        return (envelopes * np.sin(2 * np.pi * rates * lag)).sum(axis=0)

    def evoked(self):
        """An early sensory response, and a late one that is often frontal."""
        stimuli = self.onsets(self.rng.uniform(0.8, 1.5), 0.25)
        early = [(-0.4, 0.055, 0.012), (1, 0.1, 0.02), (-0.5, 0.19, 0.035)]
        late = [(1, self.rng.uniform(0.25, 0.4), 0.07)]
        fields = [
            self.fields([EAR, VISION, HAND], bilateral=0.4),
            self.fields([FOREHEAD, FOREHEAD, TEMPLE, PARIETAL]),
        ]
        waves = [self.size(15, 70) * self.train(stimuli, p) for p in (early, late)]
        return Activity(np.hstack(fields), np.array(waves), stimuli)

    def median_nerve(self):
        stimuli = self.onsets(1 / self.rng.uniform(2, 5), self.rng.choice([0, 0.1]))
        peaks = [(-0.6, 0.02, 0.003), (1, 0.034, 0.006), (0.5, 0.065, 0.014)]
        wave = self.size(25, 90) * self.train(stimuli, peaks, 0.08)
        return Activity(self.fields([HAND]), wave, stimuli)

    def tagging(self, frequency=None):
        """A steady response, unbroken or in trials, with a trigger in step with it."""
        mains = self.info["line_freq"]
        while frequency is None or abs(frequency - mains) < 1:
            frequency = self.rng.uniform(10, 90)
        period = round(2 * frequency) / frequency
        stimuli = np.arange(0.5, self.times[-1] - 2, period)
        wave = np.sin(2 * np.pi * frequency * self.times + self.rng.uniform(0, 7))
        if self.rng.random() < 0.3:
            wave *= (self.times - 0.5) % period < 0.75 * period
        fields = self.fields([VISION, VISION, EAR, HAND], bilateral=0.3)
        return Activity(fields, self.size(5, 60) * wave, stimuli)

    def tagging_near_mains(self):
        offset = self.rng.choice([-2, -1, -1, 1, 1, 2])
        return self.tagging(self.info["line_freq"] + offset)

    def spikes(self):
        width = self.rng.uniform(0.008, 0.02)
        peaks = [(1, 0.08, width), (-0.4, 0.08 + 2.5 * width, 1.5 * width)]
        peaks.append((self.rng.uniform(0.1, 0.5), 0.3, 0.06))
        onsets = self.onsets(self.size(0.8, 5), self.rng.choice([0.15, 0.7]))
        wave = self.size(100, 400) * self.train(onsets, peaks)
        return Activity(self.fields(ANYWHERE), wave)

    def frontal_delta(self):
        waxing = np.clip(1 + self.noise(0.05, 0.3), 0, None)
        wave = self.size(20, 80) * self.noise(1, 3.5) * waxing
        return Activity(self.fields([FOREHEAD], bilateral=0.4), wave)

    def alpha(self):
        peak = self.rng.uniform(8.5, 11.5)
        waves = [self.size(15, 60) * self.noise(peak - 0.7, peak + 0.7) for _ in "ab"]
        return Activity(self.fields([VISION, PARIETAL], 2), np.array(waves))

    def seizure(self):
        """Sharp rhythmic discharges that grow and slow down for 10 to 25 s."""
        length = self.rng.uniform(10, 25)
        start = self.rng.uniform(2, self.times[-1] - length - 2)
        course = np.clip((self.times - start) / length, 0, 1)
        rate = self.size(5, 25) ** (1 - course) * self.rng.uniform(2, 3.5) ** course
        phase = 2 * np.pi * np.cumsum(rate) / self.info["sfreq"]
        wave = sum(np.cos(k * phase) / k for k in (1, 2, 3))
        wave *= np.sin(np.pi * course**1.5) ** 2
        return Activity(self.fields(ANYWHERE), self.size(50, 200) * wave)

    def spindles(self):
        wave = self.size(30, 100) * self.bursts(5, self.rng.uniform(0.7, 2), 11, 15)
        return Activity(self.fields([VERTEX, PARIETAL, FOREHEAD], bilateral=0.4), wave)

    def ripples(self):
        low = self.rng.uniform(80, 180)
        wave = self.bursts(
            self.size(0.7, 3), self.rng.uniform(0.06, 0.15), low, low + 20
        )
        return Activity(self.fields(ANYWHERE), self.size(20, 100) * wave)

    def blinks_after(self, stimuli):
        """Return lid closure: a blink 0.2 to 0.45 s after seven stimuli in ten."""
        peaks = stimuli[self.rng.random(len(stimuli)) < 0.7]
        lag = self.times - (peaks + self.rng.uniform(0.2, 0.45, len(peaks)))[:, None]
        shapes = np.exp(-((lag / np.where(lag < 0, 0.07, 0.13)) ** 2))
        return self.rng.lognormal(0, 0.2, len(peaks)) @ shapes
