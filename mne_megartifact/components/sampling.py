"""Draw band-passed samples from a recording, a block at a time."""

from collections.abc import Iterator
from threading import Lock

import mne
import numpy as np
from mne.utils import warn
from scipy import fft

from .._threads import in_turn, own_threads
from .._types import Array
from .decomposition import Instance
from .outliers import check_part
from .rows import read_rows
from .spans import Span, runs

_VALUES_PER_READ, _VALUES_IN_CACHE = 4_000_000, 250_000


def read_chunks(
    inst: Instance, channels: Array, values: int = _VALUES_PER_READ
) -> Iterator[Array]:
    """Yield all samples of these channels in time order; epochs one by one."""
    if isinstance(inst, mne.BaseEpochs):
        for epoch in range(len(inst)):
            yield inst.get_data(channels, item=[epoch], verbose="error")[0]
        return
    step = max(values // len(inst.ch_names), 1)
    for start in range(0, inst.n_times, step):
        yield read_rows(inst, channels, start, start + step)


def read_span(inst: Instance, channels: Array, span: Span) -> Array:
    """Return these channels over a span that lies within one epoch."""
    if not isinstance(inst, mne.BaseEpochs):
        return read_rows(inst, channels, span.start, span.stop)
    epoch, start = divmod(span.start, len(inst.times))
    data = inst.get_data(channels, item=[epoch], verbose="error")
    return data[0, :, start : start + len(span)]


def live_channels(inst: Instance, channels: Array) -> Array:
    """Return the channels that are neither flat nor empty, and name the others."""
    lowest, highest = np.full((2, len(channels)), np.nan)
    # The first part nearly always settles it.
    for data in read_chunks(inst, channels, _VALUES_PER_READ // 4):
        data = np.where(np.isfinite(data), data, np.nan)
        lowest = np.fmin(lowest, np.fmin.reduce(data, axis=1))
        highest = np.fmax(highest, np.fmax.reduce(data, axis=1))
        if (alive := highest > lowest).all():
            return channels
    if alive.sum() < 2:
        raise ValueError(
            "The channels are flat or empty, so there is nothing to unmix."
        )
    dead = [inst.ch_names[index] for index in channels[~alive]]
    warn(f"Flat or empty channels are left out of the ICA: {', '.join(dead)}.")
    return channels[alive]


def check_samples(inst: Instance, channels: Array) -> bool:
    """Refuse huge samples, which would be all that an ICA sees. Tell of any gap."""
    start, has_gaps = 0, False
    for data in read_chunks(inst, channels):
        check_part(inst, channels, start, data)
        has_gaps |= not np.isfinite(data).all()
        start += data.shape[1]
    return has_gaps


def mark_gaps(raw: mne.io.BaseRaw, channels: Array) -> None:
    """Annotate in place, as ``BAD_NAN``, where one of these channels has no value.

    MNE's ``annotate_nan`` would load the recording whole, and misses infinities.
    """
    if not raw.preload and raw.orig_format in ("short", "int"):
        return
    finite = np.concatenate(
        [np.isfinite(data).all(axis=0) for data in read_chunks(raw, channels)]
    )
    if finite.all():
        return
    sfreq, notes = raw.info["sfreq"], raw.annotations
    marked = notes.onset[notes.description == "BAD_NAN"]
    for gap in runs(~finite):
        onset = raw.first_time + gap.start / sfreq
        if not np.any(np.abs(marked - onset) < 0.5 / sfreq):
            notes.append(onset, len(gap) / sfreq, "BAD_NAN")
    warn(
        f"{np.sum(~finite) / sfreq:.3g} s hold NaN or infinite values. They are "
        "marked BAD_NAN and left as they are."
    )


class Sampler:
    """The samples outside ``BAD_`` spans, through MNE's default band-pass filter.

    No filter runs across two epochs, a join, a ``BAD_`` span or a NaN: what is in
    such a span may be large enough to ring through seconds of good data.
    """

    def __init__(
        self, inst: Instance, channels: Array, band: tuple[float, float]
    ) -> None:
        self.inst, self.channels = inst, channels
        self.sfreq = sfreq = float(inst.info["sfreq"])
        low, high = band
        self.taps = mne.filter.create_filter(
            None, sfreq, low, high if high < 0.49 * sfreq else None, verbose="error"
        )
        # That filter has stopped a quarter above its edge, or 2 Hz above a low one.
        self.stride = max(int(sfreq / (2 * max(1.25 * high, high + 2))), 1)
        self.usable, self.pieces = time_line(inst)
        self.has_gaps = False
        # MNE changes its log level to read, which is not safe in threads.
        self._reading = Lock()

    @property
    def seconds(self) -> float:
        """The usable time; NaN counts until :meth:`draw` has come upon it."""
        return float(self.usable.sum() / self.sfreq)

    @own_threads()
    def draw(self, most: int, rng: np.random.Generator) -> Array:
        """Return about ``most`` samples (channel, sample), or all if fewer.

        The same pass refuses huge samples, and notes whether the data ``has_gaps``.
        """
        share = most * self.stride / max(self.usable.sum(), 1)
        step = max(_VALUES_PER_READ // len(self.channels), 8 * (len(self.taps) // 2))
        blocks = [
            (Span(start, min(start + step, piece.stop)), piece)
            for piece in self.pieces
            for start in range(piece.start, piece.stop, step)
        ]
        drawn = [np.empty((len(self.channels), 0), np.float32)]
        for parts in in_turn(lambda block: self._filtered(*block), blocks):
            drawn += [part[:, rng.random(part.shape[1]) < share] for part in parts]
        return np.concatenate(drawn, axis=1)

    def _filtered(self, block: Span, piece: Span) -> list[Array]:
        """Return each usable stretch of a block, filtered and decimated."""
        margin = len(self.taps) // 2
        first = max(block.start - margin, piece.start)
        span = Span(first, min(block.stop + margin, piece.stop))
        with self._reading:
            data = read_span(self.inst, self.channels, span)
        start, stop = block.start - first, block.stop - first
        check_part(self.inst, self.channels, block.start, data[:, start:stop])
        with np.errstate(invalid="ignore", over="ignore"):
            finite = np.isfinite(data.sum(axis=0))
        usable, parts = self.usable[span.start : span.stop], []
        if not finite.all():
            self.has_gaps, usable[~finite] = True, False
        for run in runs(usable):
            lead = max(start, run.start)
            lead += -(first + lead) % self.stride
            count = len(range(lead, min(stop, run.stop), self.stride))
            if count and len(run) > 2:
                values = self._filter(data[:, run.start : run.stop], lead - run.start)
                parts.append(values[:, :count])
        return parts

    def _filter(self, data: Array, lead: int) -> Array:
        """Return every ``stride``-th filtered sample, from sample ``lead`` on."""
        n_times, margin, stride = data.shape[1], len(self.taps) // 2, self.stride
        line = np.linalg.qr(np.vander(np.arange(n_times), 2))[0]
        padding = [(0, 0), (max(margin - lead, 0), margin)]
        count = -(-(n_times - lead + 2 * margin) // stride)
        length = stride * fft.next_fast_len(count, real=True)
        # Advanced by its own length, the filter's first output is that of ``lead``.
        taps = np.roll(np.pad(self.taps, (0, length - len(self.taps))), -2 * margin)
        kept = length // stride // 2 + 1
        response = (fft.rfft(taps)[:kept] / stride).astype(np.complex64)

        def run(rows: slice) -> Array:
            # Offset and drift go first: they would swamp single precision, and ring.
            centred = (data[rows] - data[rows] @ line @ line.T).astype(np.float32)
            padded = np.pad(centred[:, max(lead - margin, 0) :], padding, "reflect")
            spectra = fft.rfft(padded, length)[:, :kept]
            return fft.irfft(spectra * response, length // stride)

        step = 4 * max(_VALUES_IN_CACHE // length // 4, 1)
        return np.vstack(
            [run(slice(at, at + step)) for at in range(0, len(data), step)]
        )


def time_line(inst: Instance) -> tuple[Array, list[Span]]:
    """Return which samples are outside ``BAD_`` spans, and the continuous pieces."""
    if isinstance(inst, mne.BaseEpochs):
        length = len(inst.times)
        pieces = [Span(n * length, (n + 1) * length) for n in range(len(inst))]
        return np.ones(len(inst) * length, dtype=bool), pieces
    usable, cuts = np.ones(inst.n_times, dtype=bool), {0, int(inst.n_times)}
    for note in inst.annotations:
        times = note["onset"] - inst.first_time + np.array([0, note["duration"]])
        bounds = np.clip(np.round(times * inst.info["sfreq"]), 0, inst.n_times)
        start, stop = bounds.astype(int).tolist()
        text = note["description"].casefold()
        if text.startswith("bad"):
            usable[start:stop] = False
        if text.startswith(("edge", "bad boundary", "boundary", "bad_acq_skip")):
            cuts |= {start, stop}
    edges = sorted(cuts)
    return usable, list(map(Span, edges, edges[1:]))
