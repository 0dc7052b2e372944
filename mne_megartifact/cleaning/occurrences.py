"""When blinks, saccades, heartbeats and muscle bursts occur, by the components."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from scipy import ndimage, signal

from .._classes import EYE, HEART, MUSCLE
from .._types import Array
from ..components.spans import Recording, Span, runs
from ..components.waveforms import NETWORK_RATE, Waveform, to_network_rate
from ..labeling.witnesses.references import ReferenceChannels
from ..labeling.witnesses.rhythm import find_pulse
from ..labeling.witnesses.traces import Traces, band

BLINK, SACCADE, BEAT, BURST = "blink", "saccade", "heartbeat", "muscle"
KINDS = (BLINK, SACCADE, BEAT, BURST)

# Thresholds are set for so many seconds at a time, which bounds the memory.
_GROUP_SECONDS = 240.0
# The lower quartile of a normal variable's size. Artifacts may fill half of the time.
_QUARTILE = 0.3186
# Half a blink in seconds, and its least height in robust standard deviations.
_HALF_BLINK, _BLINK_HEIGHT = 0.2, 3.5
# A saccade's speed in robust standard deviations (Engbert and Kliegl 2003).
_SACCADE_SPEED = 5.0
# In seconds: half a saccade, and the shortest fixation.
_HALF_SACCADE, _FIXATION = 0.03, 0.15
# A burst's power over that of the relaxed muscle, and the seconds it is smoothed over.
_BURST_POWER, _BURST_SMOOTHING = 6.0, 0.2
_MUSCLE_HIGHPASS = 25.0


@dataclass(frozen=True, eq=False)
class Occurrences:
    """For each of ``KINDS``, (occurrence, 2): the samples at which it starts and stops.

    Samples count from the start of the data, and epochs as laid end to end. A
    heartbeat is an instant, and a blink's peak is at its middle.
    """

    spans: dict[str, Array]
    sfreq: float

    def middles(self, kind: str) -> Array:
        """Return the sample at the middle of each occurrence of a kind."""
        return self.spans[kind].sum(axis=1) // 2

    def timed(self) -> tuple[Array, Array, list[str]]:
        """Return onsets and durations in seconds, and descriptions, in time order."""
        spans = np.vstack(list(self.spans.values()))
        kinds = [kind for kind, some in self.spans.items() for _ in some]
        order = np.argsort(spans[:, 0], kind="stable")
        starts, stops = spans[order].T / self.sfreq
        return starts, stops - starts, [kinds[index] for index in order]


_LAST_FOUND: WeakKeyDictionary[Recording, tuple[object, object, Occurrences]]
_LAST_FOUND = WeakKeyDictionary()


def find_occurrences(
    recording: Recording,
    labels: Sequence[str],
    references: ReferenceChannels | None = None,
    *,
    waveforms: Sequence[Waveform] | None = None,
) -> Occurrences:
    """Find each artifact in the components of its class, outside ``BAD_`` spans.

    Beats and blinks are those of the ``references`` where these show any.
    ``waveforms`` are the components', if they are at hand; that saves reading the data.
    """
    # The audit and the annotations ask the same of one recording.
    asked = tuple(labels), waveforms is None
    last = _LAST_FOUND.get(recording)
    if last is None or last[0] != asked or last[1] is not references:
        found = _find(recording, labels, references or ReferenceChannels(), waveforms)
        last = _LAST_FOUND[recording] = asked, references, found
    return last[2]


def _find(
    recording: Recording,
    labels: Sequence[str],
    references: ReferenceChannels,
    waveforms: Sequence[Waveform] | None,
) -> Occurrences:
    rows = np.flatnonzero(np.isin(labels, (EYE, HEART, MUSCLE)))
    classes = np.array(labels)[rows]
    found: dict[str, list[Array]] = {kind: [np.zeros((0, 2), int)] for kind in KINDS}
    for traces in _read_groups(recording, rows, waveforms):
        eyes, hearts, muscles = (
            traces.values[classes == label].astype(float)
            for label in (EYE, HEART, MUSCLE)
        )
        given = references.blinks
        blinks = _blinks(eyes, None if given is None else traces.to_positions(given))
        positions = {
            BLINK: blinks,
            SACCADE: _saccades(eyes, blinks, traces.joins),
            BURST: _bursts(muscles, traces.joins),
        }
        if references.beats is None:
            positions[BEAT] = _beats(hearts, traces.joins)
        for kind, spans in positions.items():
            found[kind].append(_to_samples(traces, spans))
    if references.beats is not None:
        found[BEAT].append(np.column_stack([references.beats] * 2))
    return Occurrences({k: np.vstack(v) for k, v in found.items()}, recording.sfreq)


def _read_groups(
    recording: Recording, rows: Array, waveforms: Sequence[Waveform] | None
) -> Iterator[Traces]:
    """Yield the usable data in about equal groups."""
    good = [span for span, usable in recording.evidence() if usable]
    total, sfreq = sum(map(len, good)), recording.sfreq
    if total < sfreq:
        return
    size = total / np.ceil(total / sfreq / _GROUP_SECONDS)
    at_hand = {one.span: one.values for one in waveforms or ()}
    group: list[Waveform] = []
    done, limit = 0, size
    for span in good:
        count = int(np.ceil(len(span) / size - 0.01)) or 1
        edges = np.linspace(span.start, span.stop, count + 1).astype(int).tolist()
        for part in map(Span, edges[:-1], edges[1:]):
            values = _read(recording, rows, part, span, at_hand.get(span))
            group.append(Waveform(part, True, values))
            done += len(part)
            if done == total or limit - 1 <= done <= total - size / 2:
                yield Traces.of(group, sfreq)
                group, limit = [], done + size


def _read(
    recording: Recording, rows: Array, part: Span, span: Span, at_hand: Array | None
) -> Array:
    """Return the components ``rows`` over a part of a span, at the network's rate."""
    if at_hand is not None:
        scale = at_hand.shape[1] / len(span)
        first = round((part.start - span.start) * scale)
        return at_hand[rows, first : first + max(int(len(part) * scale), 1)]
    if not len(rows):
        return to_network_rate(np.zeros((1, len(part))), recording.sfreq)[:0]
    values = np.hstack([recording.sources(s)[rows] for s in recording.chunks(part)])
    return to_network_rate(values - values.mean(axis=1, keepdims=True), recording.sfreq)


def _to_samples(traces: Traces, spans: Array) -> Array:
    """Convert positions, and keep each span on its own side of a break in the data."""
    edges = np.array([0, *traces.joins, len(traces.samples)])
    owners = np.searchsorted(traces.joins, spans.mean(axis=1), "right")
    spans = np.clip(spans, edges[owners, None], edges[owners + 1, None] - 1)
    return traces.to_samples(spans.ravel()).reshape(-1, 2)


def _positions(seconds: float) -> int:
    return round(seconds * NETWORK_RATE)


def _robust_sd(values: Array) -> Array:
    return np.quantile(np.abs(values), 0.25, axis=-1, keepdims=True) / _QUARTILE + 1e-30


def _beats(hearts: Array, joins: Array) -> Array:
    """Return the beats of the component that keeps best to its own."""
    pulses = [(find_pulse(row, joins), row) for row in hearts]
    shares = [(p.share(row[None])[0], p.positions) for p, row in pulses if p]
    beats = max(shares, key=lambda pair: pair[0])[1] if shares else np.zeros(0)
    return np.column_stack([beats, beats])


def _blinks(eyes: Array, given: Array | None) -> Array:
    """Return spans as long as the usual blink, around the clearest row's peaks."""
    reach = _positions(_HALF_BLINK)
    smooth = ndimage.uniform_filter1d(eyes, reach // 4 | 1)
    peaks, lid, most = np.zeros(0, int) if given is None else given, None, 0.0
    for row in (*smooth, *-smooth):
        (ups, heights), (downs, depths) = _bumps(row, given), _bumps(-row, given)
        # Glances go both ways, and blinks only one, but for a high-pass's rebound.
        latest = np.r_[-np.inf, ups][np.searchsorted(ups, downs)]
        surplus = heights.sum() - 2 * depths[downs - latest > 2.5 * reach].sum()
        if surplus > most:
            peaks, lid, most = ups, row, surplus
    half = reach
    if lid is not None:
        lags = np.clip(
            peaks[:, None] + np.arange(-2 * reach, 2 * reach), 0, len(lid) - 1
        )
        shape = np.median(lid[lags] - lid[lags[:, :1]], axis=0)
        # A blink is about twice as long as it is wide at half its height.
        half = max(np.sum(shape > shape[2 * reach] / 2), reach // 2)
    return np.column_stack([peaks - half, peaks + half])


def _bumps(row: Array, given: Array | None) -> tuple[Array, Array]:
    """Return the peaks that stand above both their sides, and by how much."""
    reach = _positions(_HALF_BLINK)
    padded = np.pad(row, reach, "edge")
    heights = row - np.maximum(padded[: len(row)], padded[2 * reach :])
    heights /= _robust_sd(row - padded[: len(row)])
    if given is not None:
        return given, np.maximum(heights[given], 0)
    peaks = signal.find_peaks(heights, _BLINK_HEIGHT, distance=reach * 5 // 4)[0]
    if len(peaks):
        peaks = peaks[heights[peaks] > 0.3 * np.quantile(heights[peaks], 0.8)]
    return peaks, heights[peaks]


def _saccades(eyes: Array, blinks: Array, joins: Array) -> Array:
    """Return the fast steps after which the gaze stays, away from blinks and breaks."""
    near, far = _positions(_HALF_SACCADE), _positions(_FIXATION)
    if not len(eyes):
        return np.zeros((0, 2), int)
    smooth = ndimage.uniform_filter1d(eyes, near | 1)
    steps = np.roll(smooth, -near, axis=1) - np.roll(smooth, near, axis=1)
    noise = _robust_sd(steps)
    steps, smooth = steps / noise, smooth / noise
    speed = np.abs(steps).max(axis=0)
    peaks = signal.find_peaks(speed, _SACCADE_SPEED, distance=far)[0]
    free = np.ones(len(speed), bool)
    breaks = [(at - far, at + far) for at in (0, *joins, len(speed))]
    # After a high-pass, a blink rebounds as steeply as a saccade.
    for start, stop in [*(blinks + [-near, 2 * far]), *breaks]:
        free[max(start, 0) : stop] = False
    peaks = peaks[free[peaks]]
    lasting = smooth[:, peaks + far] - smooth[:, peaks - far]
    # The flank of a spike or of a missed blink has gone back by then.
    share = np.sum(lasting * steps[:, peaks], axis=0) / np.sum(steps[:, peaks] ** 2, 0)
    peaks = peaks[share > 0.6]
    return np.column_stack([peaks - near, peaks + near])


def _bursts(muscles: Array, joins: Array) -> Array:
    """Return the spans in which any muscle is far more active than when relaxed."""
    if not len(muscles):
        return np.zeros((0, 2), int)
    width = _positions(_BURST_SMOOTHING)
    power = ndimage.uniform_filter1d(band(muscles, _MUSCLE_HIGHPASS) ** 2, width)
    relaxed = np.quantile(power, 0.25, axis=1, keepdims=True)
    active = (power > _BURST_POWER * relaxed).any(axis=0)
    active = active | ndimage.binary_closing(active, np.ones(width))
    active[joins[joins < len(active)]] = False
    spans = [(run.start, run.stop) for run in runs(active) if len(run) >= width]
    return np.array(spans, int).reshape(-1, 2)
