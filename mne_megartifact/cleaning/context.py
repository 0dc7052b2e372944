"""All that a plan hands to its method, and what comes back."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._classes import ARTIFACTS, CLASSES
from .._threads import in_slices, product
from .._types import Array
from ..components.spans import Recording, Span
from ..labeling.segments import SegmentScores
from ..labeling.witnesses.references import ReferenceChannels
from .decisions import DROP, KEEP, Decision
from .event_inputs import EventInputs
from .options import Options

_STEP = 4096


@dataclass(frozen=True)
class Context:
    """The ``decisions`` about the components of one ``recording``.

    ``left`` are the classes that stay, and ``is_given`` says that the labels are not
    our own. ``scores`` holds the components that the method
    asked to have scored, if any, and ``references`` the beats and blinks. ``learnt``
    is what the method has learnt, and ``outcomes`` where it cannot do as decided.
    ``run`` picks one run's part of that for all the data, and ``model`` is the part
    for the block at hand. An estimate adds its rare events to ``rare_spans``,
    and keeps in ``levels`` the offsets that all blocks of a piece share.
    """

    recording: Recording
    decisions: list[Decision]
    proba: Array
    left: tuple[str, ...]
    options: Options
    scores: SegmentScores | None = None
    event_inputs: EventInputs = EventInputs()
    references: ReferenceChannels = ReferenceChannels()
    is_given: bool = False
    learnt: Any = None
    outcomes: dict[int, str] = field(default_factory=dict)
    run: int | None = None
    model: Any = None
    is_average: bool = False
    levels: dict[Span, Array] = field(default_factory=dict)
    rare_spans: list[tuple[Span, str]] = field(default_factory=list)

    @property
    def untouched(self) -> Array:
        """Flags the fit's channels that never change: references, and bad ones."""
        recording = self.recording
        return recording.unused | self.event_inputs.untouchable(
            recording.decomposition.info
        )

    def steering(self) -> Array:
        """Return the matrix that clears kept and dropped components of an estimate."""
        fit, picks = self.recording.decomposition, self.with_action(KEEP, DROP)
        return np.eye(len(fit.mixing)) - fit.mixing[:, picks] @ fit.unmixing[picks]

    @property
    def labels(self) -> Array:
        """Each component's class."""
        return np.array([decision.label for decision in self.decisions])

    def with_action(self, *actions: str) -> list[int]:
        """Return the components that get one of these actions."""
        return [
            pick for pick, one in enumerate(self.decisions) if one.action in actions
        ]

    def cleaned_columns(self) -> list[int]:
        """Return the columns of the artifact classes that are not left alone."""
        return [CLASSES.index(label) for label in ARTIFACTS if label not in self.left]


@dataclass(frozen=True)
class Estimate:
    """An artifact as ``fields`` (row, k) times ``waveforms`` (k, time).

    The rows are a block's sources, or channels once it is back at the sensors.
    """

    fields: Array
    waveforms: Array

    @classmethod
    def in_rows(cls, rows: list[int], n_rows: int, waveforms: Array) -> "Estimate":
        """Place each waveform in one row."""
        return cls(np.eye(n_rows)[:, rows], waveforms)

    @classmethod
    def joined(cls, parts: list["Estimate"], n_rows: int, n_times: int) -> "Estimate":
        """Add estimates of the first rows up; no parts make an empty one."""
        fields = [np.zeros((n_rows, 0))]
        fields += [
            np.pad(p.fields, ((0, n_rows - len(p.fields)), (0, 0))) for p in parts
        ]
        waveforms = [p.waveforms for p in parts] or [np.zeros((0, n_times), "f4")]
        joined = np.vstack(waveforms) if len(parts) > 1 else waveforms[0]
        return cls(np.hstack(fields), joined)

    def take_from(self, rows: Array) -> None:
        """Subtract this from ``rows`` in place, a little at a time."""
        # Fields and waveforms may each be too large or too small for single precision.
        sizes = np.abs(self.fields).max(axis=0, initial=1e-300)
        fields = (self.fields / sizes).astype(rows.dtype)

        def take(where: slice) -> None:
            waveforms = self.waveforms[:, where] * sizes[:, None]
            rows[: len(fields), where] -= fields @ waveforms.astype(rows.dtype)

        in_slices(take, rows.shape[1] if len(sizes) else 0, _STEP)

    def values(self, rows: slice | Array = slice(None)) -> Array:
        """Return (row, time)."""
        return product(self.fields[rows], self.waveforms)
