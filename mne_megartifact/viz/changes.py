"""What cleaning changed, gathered in one pass and in the same memory at any length."""

import warnings
from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np
from mne.defaults import DEFAULTS
from mne.preprocessing import ICA
from mne.utils import use_log_level
from scipy import fft, signal

from .._types import Array
from ..components.decomposition import Instance
from ..components.spans import Recording, Span
from ..labeling.witnesses.events import Events, find_conditions
from .averages import Averages
from .excerpts import Excerpts
from .power import WINDOW_SECONDS, SensorSpectra, removed_share, spectra_by_type
from .traces import check_same_length

_ROWS_IN_CACHE = 32
# The fewest at which the squares of Hann windows add up to a constant, so that a blink
# counts the same wherever it falls.
_OVERLAPS = 3


class Changes:
    """Spectra, excerpts and event averages of a recording, before and after cleaning.

    Hand :meth:`add` the whole recording, block by block. Spectra are Welch's, from 2 s
    Hann windows that overlap by two thirds. Gaps and ``BAD_`` spans are left out.
    """

    def __init__(self, recording: Recording, events: Events = "auto") -> None:
        self.recording, fit = recording, recording.decomposition
        good = [span for span, usable in recording.evidence() if usable]
        good = good or recording.pieces
        self._length = min(round(WINDOW_SECONDS * recording.sfreq), max(map(len, good)))
        self.freqs = fft.rfftfreq(self._length, 1 / recording.sfreq)
        self.excerpts = Excerpts(fit.n_components, recording.sfreq, good[-1].stop)
        # Planning has already warned of events that are too few.
        with warnings.catch_warnings(), use_log_level("error"):
            warnings.filterwarnings("ignore", "events= gives")
            self.averages = Averages(recording, find_conditions(recording.inst, events))
        self._n_good, self._position = sum(map(len, good)), 0
        self._windows = _windows(good, self._length)
        self._window = next(self._windows, None)
        # Single precision is twice as quick, but must see neither offsets nor tesla.
        self._types = fit.info.get_channel_types()
        self._scales = _scalings(self._types).astype(np.float32)
        self._unmixing = (fit.unmixing / self._scales.T).astype(np.float32)
        n_rows = len(self._types) + fit.n_components
        # The window before this one, and this one.
        self._both = np.zeros((2, n_rows, 2 * self._length), np.float32)
        self._held = self._both[..., self._length :]
        self._levels = np.zeros((2, len(self._types), 1))
        shown = ~np.isin(fit.info["ch_names"], recording.inst.info["bads"])
        shown = shown if shown.any() else ~shown
        self._kinds = list(dict.fromkeys(np.array(self._types)[shown].tolist()))
        members = (np.array(self._kinds)[:, None] == self._types) & shown
        self._averaging = (members / members.sum(axis=1)[:, None]).astype(np.float32)
        # The mean of each type and then each component; real and imaginary parts apart.
        shape = 2, len(self._kinds) + fit.n_components, 2 * len(self.freqs)
        self._energy = np.zeros(shape)

    @classmethod
    def between(
        cls, inst: Instance, cleaned: Instance, ica: ICA, events: Events = "auto"
    ) -> "Changes":
        """Read a recording and its cleaned copy, each once."""
        before, after = Recording(inst, ica), Recording(cleaned, ica)
        check_same_length(before.n_times, before.sfreq, after)
        changes = cls(before, events)
        for piece in before.pieces:
            for part in before.chunks(piece):
                changes.add(part.start, before.sensors(part), after.sensors(part))
        return changes

    def add(self, start: int, before: Array, after: Array) -> None:
        """Take in the next block of the fit's channels, from sample ``start`` on."""
        stop = start + before.shape[1]
        skips = self._window and start > max(self._position, self._window[0].start)
        if start < self._position or skips:
            raise ValueError(f"Expected a block from {self._position}, got {start}.")
        self._position = stop
        self.averages.add(start, before, after)
        while self._window is not None and self._window[0].start < stop:
            window, span = self._window
            opens = window.start == span.start
            first, last = max(window.start, start), min(window.stop, stop)
            for data, held, level in zip(
                (before, after), self._held, self._levels, strict=True
            ):
                data = data[:, first - start : last - start]
                if opens and first == window.start:
                    level[:] = data[:, :1]
                target = held[: len(data), first - window.start : last - window.start]
                with np.errstate(invalid="ignore"):
                    np.subtract(data, level, out=target, casting="same_kind")
            if last < window.stop:
                break
            self._measure(window, span)
            self._window = next(self._windows, None)

    def _measure(self, window: Span, span: Span) -> None:
        held, count = self._held[..., : len(window)], len(self._types)
        held[:, :count] *= self._scales
        with np.errstate(invalid="ignore"):
            np.matmul(self._unmixing, held[:, :count], out=held[:, count:])
        if not np.isfinite(held[:, count]).all():
            self.recording.sources(window)
            raise ValueError(
                "The cleaned data hold NaN or infinite values where the original has "
                "none. Pass the same recording before and after cleaning."
            )
        self.excerpts.add(window, held[:, count:].copy(), window.start == span.start)
        length = min(self._length, len(span))
        starts = _starts(span, length)
        weight = len(span) / (len(starts) * length)
        ends = starts + length
        for start in starts[(ends > window.start) & (ends <= window.stop)]:
            first = self._length + start - window.start
            self._add_spectrum(self._both[..., first : first + length], weight)
        self._both[..., : self._length] = self._held

    def _add_spectrum(self, values: Array, weight: float) -> None:
        taper = _taper(values.shape[-1]) * np.float32(np.sqrt(weight))
        count, n_kinds = len(self._types), len(self._kinds)
        sensors, components = values[:, :count], values[:, count:]
        for start in range(0, count, _ROWS_IN_CACHE):
            rows = slice(start, start + _ROWS_IN_CACHE)
            squares = self._squares(sensors[:, rows], taper)
            self._energy[:, :n_kinds] += self._averaging[:, rows] @ squares
        self._energy[:, n_kinds:] += self._squares(components, taper)

    def _squares(self, rows: Array, taper: Array) -> Array:
        averaging = np.full(len(taper), 1 / len(taper), np.float32)
        rows = rows - (rows @ averaging)[..., None]
        rows *= taper
        parts = fft.rfft(rows, self._length).view(np.float32)
        return np.square(parts, out=parts)

    @cached_property
    def _density(self) -> Array:
        if self._window is not None:
            raise RuntimeError(
                f"Only {self._position} of {self.recording.n_times} samples were added."
            )
        energy = self._energy[..., ::2] + self._energy[..., 1::2]
        return 2 * energy / (self._n_good * self.recording.sfreq)

    @cached_property
    def sensor_spectra(self) -> list[SensorSpectra]:
        """The mean spectrum of each type, without the channels that are marked bad."""
        power = self._density[:, : len(self._kinds)] / _scalings(self._kinds) ** 2
        return spectra_by_type(self._kinds, self.freqs, *power)

    @property
    def power_removed(self) -> float:
        """The share of 1-100 Hz power that is gone, averaged over channel types."""
        return float(np.mean([part.removed for part in self.sensor_spectra]))

    def component_spectra(self, pick: int) -> Array:
        """Return a component's density at :attr:`freqs`, before and after."""
        return self._density[:, len(self._kinds) + pick]

    def removed_from(self, pick: int) -> float:
        """Return the share that a component lost of its power in the ICA's band."""
        info = self.recording.decomposition.info
        band = info["highpass"], info["lowpass"]
        before, after = self.component_spectra(pick)
        return removed_share(self.freqs, before, after, band)


def _scalings(types: list[str]) -> Array:
    return np.array([[DEFAULTS["scalings"].get(kind, 1.0)] for kind in types])


def _windows(spans: list[Span], length: int) -> Iterator[tuple[Span, Span]]:
    """Yield windows that do not overlap, each with its span."""
    for span in spans:
        for start in range(span.start, span.stop, length):
            yield Span(start, min(start + length, span.stop)), span


@lru_cache(1)
def _starts(span: Span, length: int) -> Array:
    """Return where the spectrum's windows start: evenly, from one end to the other."""
    count = 1 + round(_OVERLAPS * (len(span) - length) / length)
    return np.linspace(span.start, span.stop - length, count).round().astype(int)


@lru_cache(4)
def _taper(length: int) -> Array:
    """Return a Hann window that keeps the power, so that a short one counts less."""
    taper = signal.get_window("hann", length)
    return (taper / np.sqrt(np.mean(taper**2))).astype(np.float32)
