"""Class probabilities over time."""

from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

import mne
import numpy as np

from .._classes import ARTIFACTS, CLASSES, LABEL_KEYS
from .._types import Array
from ..components.spans import Recording, Span

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, repr=False, eq=False)
class SegmentScores:
    """Which artifact, if any, each segment of each component holds.

    Returned by :func:`score_segments`. Times count from the first sample of the data,
    with epochs laid end to end.

    Attributes
    ----------
    picks : list of int
        The components that were scored.
    proba : array, shape (n_picks, n_segments, 7)
        Columns follow :data:`CLASSES`; brain means that no artifact is present.
    sfreq : float
        The sampling rate of the data.

    See Also
    --------
    score_segments : Makes these scores.

    Examples
    --------
    >>> from mne_megartifact import score_segments
    >>> scores = score_segments(raw, ica, picks=[0])
    >>> scores.artifact_proba.shape
    (1, 32)
    >>> marks = scores.to_annotations(threshold=0.9)
    """

    picks: list[int]
    proba: Array
    spans: list[Span]
    sfreq: float
    _first_time: float = 0.0
    _meas_date: datetime | None = None

    @classmethod
    def of_recording(
        cls, recording: Recording, picks: list[int], spans: list[Span], proba: Array
    ) -> "SegmentScores":
        """Tie scores to the clock of the data that they came from.

        :meta private:
        """
        inst = recording.inst
        if recording.epoch_length is not None or inst.info["meas_date"] is None:
            return cls(picks, proba, spans, recording.sfreq)
        clock = (inst.first_time, inst.info["meas_date"])
        return cls(picks, proba, spans, recording.sfreq, *clock)

    def __repr__(self) -> str:
        return "<SegmentScores | {} components, {} segments>".format(*self.proba.shape)

    @property
    def artifact_proba(self) -> Array:
        """The probability of any artifact, of shape (n_picks, n_segments)."""
        return 1 - self.proba[..., 0]

    @property
    def onsets(self) -> Array:
        """The start of each segment in seconds."""
        return np.array([span.start for span in self.spans]) / self.sfreq

    @property
    def durations(self) -> Array:
        """The length of each segment in seconds."""
        return np.array([len(span) for span in self.spans]) / self.sfreq

    def to_annotations(self, threshold: float = 0.5) -> mne.Annotations:
        """Mark where components hold artifact.

        Parameters
        ----------
        threshold : float
            The artifact probability above which a segment is marked.

        Returns
        -------
        annotations : mne.Annotations
            Ready for ``raw.set_annotations``. Adjoining segments of one class are
            joined, and described like ``"ICA003/eye blink"``.
        """
        if not 0 <= threshold <= 1:
            raise ValueError(f"threshold must be between 0 and 1, got {threshold!r}.")
        marks: list[tuple[int, int, str]] = []
        for pick, proba in zip(self.picks, self.proba, strict=True):
            for index in np.flatnonzero(1 - proba[:, 0] > threshold):
                start, stop = self.spans[index].start, self.spans[index].stop
                text = f"ICA{pick:03d}/{ARTIFACTS[proba[index, 1:].argmax()]}"
                if marks and marks[-1][1:] == (start, text):
                    start = marks.pop()[0]
                marks.append((start, stop, text))
        return mne.Annotations(
            [start / self.sfreq + self._first_time for start, _, _ in marks],
            [(stop - start) / self.sfreq for start, stop, _ in marks],
            [text for _, _, text in marks],
            orig_time=self._meas_date,
        )

    def to_data_frame(self) -> "DataFrame":
        """Return a row per component and segment.

        Returns
        -------
        table : pandas.DataFrame
            ``component``, ``onset``, ``duration``, the likeliest ``label``, the
            ``artifact`` probability, and each class's under its ``labels_`` key.
        """
        from pandas import DataFrame

        rows = self.proba.reshape(-1, len(CLASSES))
        return DataFrame(
            {
                "component": np.repeat(self.picks, len(self.spans)),
                "onset": np.tile(self.onsets, len(self.picks)),
                "duration": np.tile(self.durations, len(self.picks)),
                "label": np.array(CLASSES)[rows.argmax(axis=1)],
                "artifact": 1 - rows[:, 0],
                **dict(zip(LABEL_KEYS.values(), rows.T, strict=True)),
            }
        )

    def plot(self, *, axes: "Axes | None" = None, show: bool = True) -> "Figure":
        """Shade each component's segments at the published thresholds.

        Parameters
        ----------
        axes : matplotlib.axes.Axes | None
            Where to draw; a new figure by default.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from ..viz.segments import plot_scores

        return plot_scores(self, axes, show)
