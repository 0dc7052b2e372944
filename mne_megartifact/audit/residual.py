"""What is left of the mains, of muscle, of artifact components, and at the worst."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import mne
import numpy as np
from scipy import signal

from .._classes import ARTIFACTS
from .._types import Array
from ..cleaning.occurrences import BURST
from .parts import Part, PartMaker
from .rows import RESIDUAL, Row

MAINS, STRETCH, COMPONENTS = "mains", "worst stretch", "artifact components"
HISS = "muscle at the sensors"
# In dB: an artifact as strong as all else at its frequency, or in its sensor.
_AS_STRONG = 3.0
_SHORTEST_SPECTRUM, _FEWEST_WINDOWS, _SHORTEST_BURSTS = 0.4, 8, 1.0
# A tone's own bin, those in the Hann window's main lobe, and those beyond it.
_BINS = np.array([0, -1, 1, -4, -3, 3, 4])
_ADJACENT, _NEIGHBOURS = slice(1, 3), slice(3, None)
# A peak's topographies are told apart down to this share of the strongest's power.
_LEAST_PART = 0.01
# The RMS of a second against the usual one's. Bursts of alpha stay under it.
_WORST_RMS, _CHANNELS_SHOWN = 4.0, 8
# In dB over a sensor's usual half second. Two such bursts may be anything.
_LOUD_HISS, _HISS_SECONDS, _PARDONED, _HISSES_KEPT = 9.0, 0.5, 2, 16
# A component that keeps this share of its power has not been cleaned.
_UNTOUCHED = 0.9


#: Tells which topographies (sensor, k) are the brain's, as a spike's or a seizure's is.
IsBrain = Callable[[Array], Array]


def _leading(values: Array) -> Array:
    """Return the topography that holds most of (sensor, time)."""
    centred = values - values.mean(axis=1, keepdims=True)
    return centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]


def _decibels(power: Array, usual: Array) -> Array:
    return 10 * np.log10((power + 1e-30) / (usual + 1e-30))


class Mains:
    """The power at the line frequency and its harmonics, against their neighbours'.

    Both grids are looked at, since a header may name the wrong one.
    """

    def __init__(self, info: mne.Info, maker: PartMaker, is_brain: IsBrain) -> None:
        self._length, self._is_brain = min(maker.length(1), maker.longest), is_brain
        resolution = maker.rate / max(self._length, 1)
        top = min(1.25 * info["lowpass"], maker.rate / 2 - 4 * resolution)
        lines = {info["line_freq"] or 50.0, 50.0, 60.0}
        self._tones = sorted({f for line in lines for f in np.arange(line, top, line)})
        if self._length < maker.length(_SHORTEST_SPECTRUM):
            self._tones = []
        freqs = np.add.outer(self._tones, resolution * _BINS)
        turns = np.outer(np.arange(self._length) / maker.rate, freqs)
        taper = signal.windows.hann(self._length, sym=False)[:, None]
        waves = taper * np.exp(2j * np.pi * turns)
        self._waves = (waves - waves.mean(axis=0)).astype("c8").view("f4")
        self._power, self._count = np.zeros((2, *freqs.shape)), 0
        self._scatter = np.zeros((*freqs.shape, len(maker.rows), len(maker.rows)), "f4")

    def add(self, part: Part) -> None:
        """Take in a part."""
        if self._tones and part.n_own >= self._length:
            loads = part.frames(part.sensors, self._length) @ self._waves
            power = np.square(loads).sum(axis=(1, 2))
            self._power += power.reshape(*self._power.shape, 2).sum(axis=-1)
            self._count += loads.shape[2]
            after = loads[1].reshape(*loads.shape[1:3], *self._power.shape[1:], 2)
            after = after.transpose(2, 3, 0, 1, 4).reshape(*self._scatter.shape[:3], -1)
            self._scatter += after @ after.swapaxes(2, 3)

    def _other_power(self, tone: int) -> float:
        """Return the power of a peak that is the brain's, or leaks from beside it."""
        scatter = self._scatter[tone].astype(float)
        excess, axes = np.linalg.eigh(scatter[0] - scatter[_NEIGHBOURS].mean(axis=0))
        is_large = excess >= _LEAST_PART * excess[-1]
        excess, axes = excess[is_large], axes[:, is_large]
        spectra = np.sum(axes * (scatter @ axes), axis=1)
        is_beside = spectra[_ADJACENT].max(axis=0) > spectra[0]
        return float(excess[is_beside | self._is_brain(axes)].sum())

    def rows(self) -> Iterator[Row]:
        """Yield the test of the highest peak, if the data's band holds any."""
        if self._count < _FEWEST_WINDOWS:
            return
        peaks, usual = (
            self._power[..., 0].copy(),
            self._power[..., _NEIGHBOURS].mean(-1),
        )
        for tone in np.flatnonzero(_decibels(peaks[1], usual[1]) > _AS_STRONG):
            peaks[:, tone] -= self._other_power(int(tone))
        before, after = _decibels(np.maximum(peaks, peaks[1]), usual)
        worst = int(after.argmax() if after.max() > _AS_STRONG else before.argmax())
        details = {"before": float(before[worst]), "freq": float(self._tones[worst])}
        yield Row.at_most(RESIDUAL, MAINS, after[worst], _AS_STRONG, **details)


class Bursts:
    """Each sensor's high-frequency power in muscle bursts, against that outside."""

    def __init__(self, spans: Array, maker: PartMaker) -> None:
        self._edges, self._maker = spans.ravel(), maker
        self._power, self._counts = np.zeros((2, len(maker.rows), 2)), np.zeros(2)

    def add(self, part: Part) -> None:
        """Take in a part."""
        if len(self._edges):
            samples = part.span.start + part.step * np.arange(part.n_own)
            inside = np.searchsorted(self._edges, samples, "right") % 2
            sides = np.eye(2, dtype="f4")[inside]
            self._power += part.fast_sensors[..., : part.n_own] @ sides
            self._counts += sides.sum(axis=0)

    def rows(self) -> Iterator[Row]:
        """Yield the test of the worst sensor, if there were bursts to speak of."""
        if self._counts.min() >= self._maker.length(_SHORTEST_BURSTS):
            power = self._power / self._counts
            before, after = _decibels(power[..., 1], power[..., 0])
            channel = self._maker.names[after.argmax()]
            details = {"before": float(before.max()), "channel": channel}
            yield Row.at_most(RESIDUAL, BURST, after.max(), _AS_STRONG, **details)


class Hiss:
    """The loudest bursts of high frequencies that remain, in a component or not."""

    def __init__(self, maker: PartMaker, is_brain: IsBrain) -> None:
        self._maker, self._is_brain = maker, is_brain
        self._length = max(maker.length(_HISS_SECONDS), 3)
        self._loudest: list[tuple[float, float, int, Array]] = []

    def add(self, part: Part) -> None:
        """Take in a part, if it is long enough to show what is usual."""
        if part.n_own < _FEWEST_WINDOWS * self._length:
            return
        power = part.frames(part.fast_sensors[1], self._length).mean(axis=-1)
        levels = _decibels(power, np.median(power, axis=1, keepdims=True))
        frames = part.frames(part.sensors[1], self._length)
        for at, row in enumerate(levels.argmax(axis=0).tolist()):
            onset = (part.span.start / part.step + at * self._length) / self._maker.rate
            self._loudest.append((float(levels[row, at]), onset, row, frames[:, at]))
        self._loudest.sort(key=lambda one: -one[0])
        # The part's memory is used again.
        self._loudest = [
            (*one[:3], one[3].copy()) for one in self._loudest[:_HISSES_KEPT]
        ]

    def rows(self) -> Iterator[Row]:
        """Yield the test of the third loudest burst that is no brain's."""
        loud = [one for one in self._loudest if one[0] > _LOUD_HISS]
        fields = [_leading(np.diff(one[3], 2)) for one in loud]
        is_brain = self._is_brain(np.transpose(fields)) if loud else np.zeros(0, bool)
        bursts = [one for one, brain in zip(loud, is_brain, strict=True) if not brain]
        bursts += self._loudest[len(loud) :]
        if len(bursts) > _PARDONED and len(self._loudest) == _HISSES_KEPT:
            level, onset, row, _ = bursts[_PARDONED]
            details = {"onset": onset, "channel": self._maker.names[row]}
            yield Row.at_most(RESIDUAL, HISS, level, _LOUD_HISS, **details)


@dataclass(frozen=True, eq=False)
class Stretch:
    """The strongest ``channels`` (before/after, channel, time), in the usual RMS."""

    times: Array
    channels: list[str]
    values: Array


class Seconds:
    """The power second by second: the worst that remains, and each component's."""

    def __init__(
        self,
        maker: PartMaker,
        components: dict[int, tuple[int, str]],
        is_brain: IsBrain,
    ) -> None:
        """``components`` gives the source row and the class of each that should go."""
        self._maker, self._components = maker, components
        self._length = max(min(maker.length(1), maker.longest), 1)
        self._is_brain, self._loudest = is_brain, np.zeros((0, 0))
        self._powers: list[float] = []
        self._sources = np.zeros((2, len(components)))
        self._worst: tuple[float, float, Stretch] | None = None

    def add(self, part: Part) -> None:
        """Take in a part."""
        if part.n_own < self._length:
            return
        sources = part.sources[:, [row for row, _ in self._components.values()]]
        self._sources += part.frames(sources, self._length).var(axis=-1).sum(axis=-1)
        variances = part.frames(part.sensors[1], self._length).var(axis=-1)
        powers = variances.mean(axis=0)
        self._powers += powers.tolist()
        if self._worst is None or powers.max() > self._worst[0]:
            at, length = int(powers.argmax()), self._length
            rows = np.argsort(-variances[:, at])[:_CHANNELS_SHOWN]
            first = max((at - 1) * length, 0)
            values = part.sensors[:, rows, first : (at + 2) * length]
            start = part.span.start / part.step
            stretch = Stretch(
                (start + first + np.arange(values.shape[2])) / self._maker.rate,
                [self._maker.names[row] for row in rows],
                values - np.median(values, axis=-1, keepdims=True),
            )
            self._loudest = part.frames(part.sensors[1], length)[:, at].copy()
            onset = (start + at * length) / self._maker.rate
            self._worst = float(powers.max()), onset, stretch

    def stretch(self) -> Stretch | None:
        """Return the cleaned data's strongest second, with those around it."""
        if self._worst is None:
            return None
        worst, usual = self._worst[2], np.sqrt(np.median(self._powers)) + 1e-30
        return Stretch(worst.times, worst.channels, worst.values / usual)

    def rows(self) -> Iterator[Row]:
        """Yield the tests of each class's worst component, and of the worst second."""
        if self._worst is None or len(self._powers) < _FEWEST_WINDOWS:
            return
        shares = self._sources[1] / (self._sources[0] + 1e-30)
        by_class = {
            label: (share, f"ICA{pick:03d}")
            for share, (pick, (_, label)) in sorted(
                zip(shares, self._components.items(), strict=True)
            )
        }
        for label in filter(by_class.get, ARTIFACTS):
            share, name = by_class[label]
            yield Row.at_most(
                RESIDUAL, COMPONENTS, share, _UNTOUCHED, name=name, label=label
            )
        power, onset, stretch = self._worst
        size = np.sqrt(power / (np.median(self._powers) + 1e-30))
        details = {"onset": onset, "channel": stretch.channels[0]}
        is_brain = (
            size > _WORST_RMS and self._is_brain(_leading(self._loudest)[:, None])[0]
        )
        limit = np.inf if is_brain else _WORST_RMS
        yield Row.at_most(RESIDUAL, STRETCH, size, limit, **details)
