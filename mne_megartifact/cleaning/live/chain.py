"""The followers in a row, which clean the fit's channels one fixed step at a time."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import signal

from ..._types import Array
from ...components.spans import Span, runs
from ..blocks import Block, read_blocks
from ..chpi import coil_frequencies
from ..decisions import DROP, KEEP
from ..orders import Orders
from .gate import Gate
from .lesson import Lesson
from .reader import Reader
from .tones import ToneFollower
from .watch import Watch

SHORTEST = 20.0
_HOP, _NOTCH_WIDTH = 0.02, 2.0


@dataclass
class Chain:
    """Takes ``hop`` samples, and gives the ``hop`` that end ``ahead`` samples earlier.

    The gate's artifacts have ``fields`` (sensor, k). The components that go whole have
    ``mixing``, ``unmixing`` and ``offset``. ``notches`` are second-order sections that
    hide the head-position coils from all that is read, so that their tones stay.
    """

    hop: int
    ahead: int
    fields: Array
    mixing: Array
    unmixing: Array
    offset: Array
    notches: Array
    watch: Watch
    tones: ToneFollower | None = None
    reader: Reader | None = None
    gate: Gate | None = None

    @classmethod
    def learn(cls, orders: Orders, delay: int, with_stages: bool) -> Self:
        """Learn to carry out these orders, at most ``delay`` samples late."""
        recording = orders.recording
        fit, sfreq = recording.decomposition, recording.sfreq
        block = _best_block(orders)
        hop = max(min(round(_HOP * sfreq), (delay + 1) // 2), 1)
        dropped = orders.with_action(DROP)
        cleaned = ~orders.cues.untouchable(fit.info)[:, None]
        pieces = [
            recording.sensors(Span(part.span.start + r.start, part.span.start + r.stop))
            for part, where in zip(block.parts, block.slices, strict=True)
            for r in runs(block.usable[where])
        ]
        notches = [
            np.r_[signal.iirnotch(frequency, frequency / _NOTCH_WIDTH, sfreq)]
            for frequency in coil_frequencies(recording.inst.info)
        ]
        chain = cls(
            hop,
            delay + 1 - hop,
            np.zeros((len(cleaned), 0)),
            fit.mixing[:, dropped] * cleaned,
            fit.unmixing[dropped],
            fit.offset[dropped, None],
            np.reshape(notches, (-1, 6)),
            Watch.learn(pieces, fit.info.get_channel_types(), sfreq),
        )
        if with_stages:
            # A doubtful component opens by the network's scores, which come too late.
            lesson = Lesson.of(block, replace(orders, scores=None))
            fields = lesson.scene.fields * cleaned
            fields[:, orders.with_action(KEEP, DROP)] = 0
            chain._follow(lesson, fields, sfreq)
        return chain

    def _follow(self, lesson: Lesson, fields: Array, sfreq: float) -> None:
        if lesson.tones:
            filters = lesson.scene.filters
            self.tones = ToneFollower.learn(
                lesson.tones, fields, filters, sfreq, self.hop
            )
        if len(lesson.sources.waveforms):
            self.fields = fields @ lesson.sources.fields
            self.reader, artifact, rest = Reader.learn(lesson)
            usable = lesson.scene.block.usable
            # Where the reader shuts the brain out, much of the rest is missed artifact.
            caution = 1.0 if lesson.brain is None else 0.5
            self.gate = Gate.learn(
                artifact[:, usable],
                rest[:, usable],
                sfreq,
                self.hop,
                self.ahead,
                caution,
            )

    def reset(self) -> None:
        """Forget the data so far."""
        self.watch.reset()
        if self.tones:
            self.tones.reset()
        if self.reader and self.gate:
            self.reader.reset(self.hop)
            self.gate.reset()
        self._notched: dict[str, Array] = {}
        # What goes from the samples that the gate has yet to reach, and where none may.
        self._owed = np.zeros((len(self.fields), self.ahead))
        self._spared: Array | None = None

    def restart(self) -> None:
        """Expect data that do not join those so far."""
        self.watch.forget_level()
        if self.tones:
            self.tones.restart()

    def step(self, data: Array) -> tuple[Array, Array]:
        """Return what goes from earlier samples, and flag the sensors missing now."""
        centred, missing = self.watch.step(data)
        goes = np.zeros(data.shape)
        if centred is None:
            self.restart()
            centred = goes
        else:
            if len(self.unmixing):
                whole = np.where(missing[:, None], centred + self.watch.level, data)
                courses = self._notch("whole", self.unmixing @ whole - self.offset)
                goes += self.mixing @ courses
            if self.tones:
                courses = self._notch("tones", self.tones.filters @ centred)
                found = self.tones.fields @ self.tones.step(courses)
                centred -= found
                goes += found
        owed = np.concatenate([self._owed, goes], axis=1)
        goes, self._owed = owed[:, : self.hop], owed[:, self.hop :]
        if self.reader and self.gate:
            courses = self._notch("courses", self.reader.step(centred))
            goes += self.fields @ self.gate.step(courses)
        if self._spared is not None or missing.any():
            self._spare(goes, missing)
        return goes, missing

    def _spare(self, goes: Array, missing: Array) -> None:
        """Take nothing from samples that were missing when they came."""
        earlier = self._spared
        if earlier is None:
            earlier = np.zeros(self._owed.shape, bool)
        spared = np.hstack([earlier, np.repeat(missing[:, None], self.hop, axis=1)])
        goes[spared[:, : self.hop]] = 0
        self._spared = spared[:, self.hop :] if spared[:, self.hop :].any() else None

    def _notch(self, name: str, courses: Array) -> Array:
        if not len(self.notches):
            return courses
        state = self._notched.get(name)
        if state is None:
            state = signal.sosfilt_zi(self.notches)[:, None] * courses[:, :1]
        courses, self._notched[name] = signal.sosfilt(self.notches, courses, zi=state)
        return courses


def _best_block(orders: Orders) -> Block:
    """Return the block with the most usable data; of like ones, the latest."""
    recording, best, most = orders.recording, None, 0
    for block in read_blocks(recording, complete=True):
        if (count := int(block.usable.sum())) >= 0.9 * most:
            best, most = block, count
    if best is None or most < SHORTEST * recording.sfreq:
        raise ValueError(
            f"The calibration has {most / recording.sfreq:.1f} s of usable data in one "
            f"run, and at least {SHORTEST:.0f} s are needed. Record a minute or more "
            "outside BAD_ annotations."
        )
    return best
