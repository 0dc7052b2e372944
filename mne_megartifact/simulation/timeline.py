"""Random time courses that every kind of source is built from."""

from dataclasses import dataclass, field
from functools import cached_property

import mne
import numpy as np
from scipy import fft, signal

from .._types import Array


@dataclass
class Timeline:
    """A sampling grid, a random stream, and the log of events placed on it."""

    sfreq: float
    n_times: int
    rng: np.random.Generator
    log: list[tuple[float, float, str]] = field(default_factory=list)

    @property
    def duration(self) -> float:
        """Length in seconds."""
        return self.n_times / self.sfreq

    @cached_property
    def times(self) -> Array:
        """Sample times in seconds."""
        return np.arange(self.n_times) / self.sfreq

    @cached_property
    def _n_fft(self) -> int:
        # Longer than the recording, so that its end does not lead into its start.
        return fft.next_fast_len(self.n_times + int(4 * self.sfreq), real=True)

    @cached_property
    def freqs(self) -> Array:
        """The frequencies at which :meth:`noise` takes a spectrum."""
        return fft.rfftfreq(self._n_fft, 1 / self.sfreq).astype(np.float32)

    def chance(self, probability: float) -> bool:
        """Return True with this probability."""
        return bool(self.rng.random() < probability)

    def log_uniform(self, low: float, high: float) -> float:
        """Draw a number whose logarithm is uniform."""
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def noise(self, spectrum: Array) -> Array:
        """Return unit-variance Gaussian noise for each amplitude spectrum."""
        draws = self.rng.standard_normal((*spectrum.shape, 2), dtype=np.float32)
        weights = spectrum.astype(np.float32)
        weights[..., 0] = 0
        weights /= np.linalg.norm(weights, axis=-1, keepdims=True) + 1e-30
        coefficients = draws.view(np.complex64)[..., 0] * (weights * self._n_fft / 2)
        return fft.irfft(coefficients, self._n_fft)[..., : self.n_times]

    def power_law(self, exponent: float | Array, knee: float | Array = 0.5) -> Array:
        """Return the amplitude spectrum whose power falls as 1/f**exponent."""
        exponent = np.asarray(exponent, dtype=np.float32)
        knee = np.asarray(knee, dtype=np.float32)
        return (1 + (self.freqs / knee) ** 2) ** (-exponent / 4)

    def resonance(self, frequency: float, width: float) -> Array:
        """Return the amplitude spectrum of a rhythm."""
        return 1 / (1 + ((self.freqs - frequency) / width) ** 2)

    def wander(self, timescale: float) -> Array:
        """Return smooth unit-variance noise that changes over ``timescale`` s."""
        knots = np.arange(-2, self.duration / timescale * 4 + 3) * timescale / 4
        kernel = signal.windows.gaussian(15, 2)
        draws = self.rng.standard_normal(len(knots) + 14)
        values = np.convolve(draws, kernel / np.linalg.norm(kernel), "valid")
        return np.interp(self.times, knots, values)

    def envelope(self, timescale: float, depth: float) -> Array:
        """Return a positive, waxing and waning gain with an RMS of one."""
        return standardise(np.exp(depth * self.wander(timescale)))

    def phase(self, frequency: float, spread: float) -> Array:
        """Return the phase of a rhythm whose frequency strays by a share ``spread``."""
        rate = frequency * (1 + spread * self.wander(3 / frequency))
        return 2 * np.pi * (np.cumsum(rate) / self.sfreq + self.rng.random())

    def harmonics(self, phase: Array, top: float, heights: Array) -> Array:
        """Return a periodic wave at up to ``top`` Hz, less what would alias."""
        wave = np.zeros(self.n_times)
        for order, height in enumerate(heights, 1):
            if order * top < self.sfreq / 2:
                wave += height * np.sin(order * phase + self.rng.uniform(0, 2 * np.pi))
        return wave

    def onsets(self, interval: float, jitter: float = 1.0) -> Array:
        """Return at least one event time; a small ``jitter`` makes them regular."""
        count = int(2 * self.duration / interval) + 8
        gaps = interval * self.rng.gamma(jitter**-2, jitter**2, count)
        times = np.cumsum(gaps) - self.rng.uniform(0, interval)
        times = times[(times > 0) & (times < self.duration)]
        return times if len(times) else self.rng.uniform(0.2, 0.8, 1) * self.duration

    def around(self, onset: float, before: float, after: float) -> tuple[slice, Array]:
        """Return the samples near ``onset``, and their times relative to it."""
        start = max(int(np.ceil((onset - before) * self.sfreq)), 0)
        window = slice(start, max(int((onset + after) * self.sfreq) + 1, start))
        return window, self.times[window] - onset

    def bursts(
        self, interval: float, length: float, name: str = "", jitter: float = 1.0
    ) -> Array:
        """Return a gain that is zero but for bursts of about ``length`` seconds."""
        gain = np.zeros(self.n_times)
        for onset in self.onsets(interval, jitter):
            span = length * self.rng.lognormal(0, 0.5 * min(jitter, 1))
            window, lag = self.around(onset, 0, span)
            edge = span * self.rng.uniform(0.05, 0.5)
            ramp = np.clip(np.minimum(lag, span - lag) / edge, 0, 1)
            gain[window] += self.rng.lognormal(0, 0.4) * np.sin(ramp * np.pi / 2) ** 2
            if name:
                self.note(onset, span, name)
        return gain

    def swings(self, count: int, width: float, name: str) -> Array:
        """Return irregular swings of about ``width`` seconds, now and then."""
        gain = self.bursts(self.log_uniform(5, 50), 5 * width, name)
        spectrum = self.power_law(self.rng.uniform(3, 6), 0.4 / width)
        return standardise(self.noise(np.tile(spectrum, (count, 1))) * gain)

    def impulses(self, onsets: Array, heights: Array | float = 1.0) -> Array:
        """Return a train of single-sample impulses."""
        train = np.zeros(self.n_times)
        samples = np.minimum((onsets * self.sfreq).astype(int), self.n_times - 1)
        np.add.at(train, samples, heights)
        return train

    def smooth(self, values: Array, timescale: float) -> Array:
        """Pass ``values`` through a first-order lag."""
        keep = np.exp(-1 / (timescale * self.sfreq))
        start = values[..., :1]
        return start + signal.lfilter([1 - keep], [1, -keep], values - start)

    def note(self, onset: float, duration: float, name: str) -> None:
        """Log an event, cut to the recording."""
        start, stop = max(onset, 0.0), min(onset + duration, self.times[-1])
        if start <= stop:
            self.log.append((float(start), float(stop - start), name))

    def annotations(self) -> mne.Annotations:
        """Return the logged events."""
        return mne.Annotations(*([event[i] for event in self.log] for i in range(3)))


def bell(lag: Array, centre: float | Array, width: float | Array) -> Array:
    """Return a Gaussian bump of height one."""
    return np.exp(-0.5 * ((lag - centre) / width) ** 2)


def standardise(values: Array) -> Array:
    """Scale each row to an RMS of one; a silent row stays silent."""
    return values / (np.sqrt(np.mean(values**2, axis=-1, keepdims=True)) + 1e-30)
