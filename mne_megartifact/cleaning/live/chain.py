"""The channel monitor and the filters, which clean one fixed step at a time."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import signal

from ..._types import Array
from ...components.spans import Recording, Span, runs
from ..blocks import find_runs
from ..chpi import coil_frequencies
from ..context import Context
from ..decisions import DROP
from .causal import CausalFilter
from .monitor import ChannelMonitor

# In seconds: the least and the most of a calibration that are learnt from.
SHORTEST, _LONGEST = 20.0, 300.0
_HOP, _NOTCH_WIDTH = 0.02, 2.0


@dataclass
class Chain:
    """Takes ``hop`` samples, and gives the ``hop`` that end ``ahead`` samples earlier.

    The components that are removed whole have ``mixing``, ``unmixing`` and ``offset``.
    ``notches`` are second-order sections that keep the head-position coils out of all
    that is removed, so that their tones stay.
    """

    hop: int
    ahead: int
    mixing: Array
    unmixing: Array
    offset: Array
    notches: Array
    watch: ChannelMonitor
    causal: CausalFilter

    @classmethod
    def learn(cls, context: Context, delay: int, with_filter: bool) -> Self:
        """Learn to carry out this context, at most ``delay`` samples late.

        The chain's sensors are the fit's channels that are neither bad nor dead.
        """
        recording = context.recording
        fit, sfreq, used = recording.decomposition, recording.sfreq, ~recording.unused
        pieces = _usable_pieces(recording)
        hop = max(min(round(_HOP * sfreq), (delay + 1) // 2), 1)
        ahead, dropped = delay + 1 - hop, context.with_action(DROP)
        sections = [
            np.r_[signal.iirnotch(frequency, frequency / _NOTCH_WIDTH, sfreq)]
            for frequency in coil_frequencies(recording.inst.info)
        ]
        notches, causal = np.reshape(sections, (-1, 6)), CausalFilter.none(len(used))
        if with_filter:
            causal = CausalFilter.learn(context, pieces, ahead, notches)
        unmixing = fit.unmixing[dropped]
        if not used.all():
            unmixing = unmixing @ recording.space.restoring(np.eye(len(used))[:, ~used])
        # A slice leaves loaded data where they are.
        rows = slice(None) if used.all() else used
        types = np.array(fit.info.get_channel_types())[used].tolist()
        return cls(
            hop,
            ahead,
            (fit.mixing[:, dropped] * ~context.untouched[:, None])[used],
            unmixing[:, used],
            fit.offset[dropped, None],
            notches,
            ChannelMonitor.learn(
                [recording.sensors(p)[rows] for p in pieces], types, sfreq
            ),
            replace(
                causal, fields=causal.fields[used], weights=causal.weights[..., used]
            ),
        )

    def reset(self) -> None:
        """Forget the data so far."""
        self.watch.reset()
        self.causal.reset(self.hop)
        self._fields = np.hstack([self.mixing, self.causal.fields])
        self._notched: Array | None = None
        # The samples that the filter has yet to reach: their dropped components, and
        # which sensors were missing in them.
        self._whole = np.zeros((len(self.unmixing), self.ahead))
        self._protected: Array | None = None

    def step(self, data: Array) -> tuple[Array, Array]:
        """Return what is removed from earlier samples, and flag what is missing now."""
        centred, missing = self.watch.step(data)
        whole = np.zeros((len(self.unmixing), self.hop))
        if centred is None:
            centred = np.zeros(data.shape)
        elif len(whole):
            restored = np.where(missing[:, None], centred + self.watch.level, data)
            whole = self.unmixing @ restored - self.offset
        whole = np.concatenate([self._whole, whole], axis=1)
        whole, self._whole = whole[:, : self.hop], whole[:, self.hop :]
        courses = np.concatenate([whole, self.causal.step(centred)])
        removed = self._fields @ self._notch(courses)
        if self._protected is not None or missing.any():
            self._protect(removed, missing)
        return removed, missing

    def _protect(self, removed: Array, missing: Array) -> None:
        """Take nothing from samples that were missing when they came."""
        earlier = self._protected
        if earlier is None:
            earlier = np.zeros((len(missing), self.ahead), bool)
        protected = np.hstack([earlier, np.repeat(missing[:, None], self.hop, axis=1)])
        removed[protected[:, : self.hop]] = 0
        self._protected = (
            protected[:, self.hop :] if protected[:, self.hop :].any() else None
        )

    def _notch(self, courses: Array) -> Array:
        if not (len(self.notches) and len(courses)):
            return courses
        if self._notched is None:
            self._notched = signal.sosfilt_zi(self.notches)[:, None] * courses[:, :1]
        courses, self._notched = signal.sosfilt(self.notches, courses, zi=self._notched)
        return courses


def _usable_pieces(recording: Recording) -> list[Span]:
    """Return the end of the run with the most usable data; of like ones, the latest."""
    best: list[Span] = []
    for run in find_runs(recording):
        pieces = [
            Span(piece.start + span.start, piece.start + span.stop)
            for piece in run
            for span in runs(recording.usable[piece.start : piece.stop])
        ]
        if sum(map(len, pieces)) >= 0.9 * sum(map(len, best)):
            best = pieces
    if (seconds := sum(map(len, best)) / recording.sfreq) < SHORTEST:
        raise ValueError(
            f"The calibration has {seconds:.1f} s of usable data in one run, and at "
            f"least {SHORTEST:.0f} s are needed. Record a minute or more outside BAD_ "
            "annotations."
        )
    chosen, room = [], int(_LONGEST * recording.sfreq)
    for piece in reversed(best):
        if room > 0:
            chosen.append(Span(max(piece.start, piece.stop - room), piece.stop))
        room -= len(piece)
    return chosen[::-1]
