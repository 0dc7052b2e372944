"""Which tones are removed: the mains' unless they are brain, others on evidence."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...._classes import CHANNEL, LINE, MUSCLE, OTHER
from ...._types import Array
from ...scene import CLEAR_ODDS
from .sources import Source

_STANDARD = (50.0, 60.0)
# In Hz: how far the line frequency strays, and its loads may seem to differ.
_LINE_RANGE, _LINE_SCATTER = 0.6, 0.3
_COIL_REACH = 1.5
_ABOVE_RESPONSES = 100.0
_MOSTLY, _SAME_FIELD = 0.7, 0.95


@dataclass(frozen=True)
class Judge:
    """What is known about a block's rows, besides their samples.

    ``rows`` lists the artifact components of each class that may hold a tone, and
    ``protected`` those whose tones are not this stage's. ``log_odds`` are those of
    brain for topographies in the rows, and ``maps`` leads to sensors of like size.
    """

    line_freq: float | None
    n_components: int
    rows: dict[str, list[int]]
    protected: list[int] = field(default_factory=list)
    coils: Array = field(default_factory=lambda: np.zeros(0))
    log_odds: Callable[[Array, str | None], Array] | None = None
    maps: Array | None = None

    @property
    def nominals(self) -> list[float]:
        """The line frequencies to consider. The header's is doubted only with cause."""
        if self.line_freq and not self.rows.get(LINE):
            return [self.line_freq]
        return list(dict.fromkeys(filter(None, [self.line_freq, *_STANDARD])))

    def apart(self, field: Array, protected: Sequence[Array]) -> Array:
        """Return a field less what it may hold of ``protected``, up to their size."""
        known = np.transpose(protected)
        maps = np.eye(len(field)) if self.maps is None else self.maps
        amounts = np.linalg.lstsq(maps @ known, maps @ field)[0]
        return field - known @ np.clip(amounts, -1, 1)

    def classify(self, sources: list[Source], width: float) -> tuple[Array, Array]:
        """Return each source's class, empty if it stays, and its harmonic number."""
        fields = np.array([source.field for source in sources]).T
        frequencies = np.array([source.frequency for source in sources])
        classes = np.full(len(sources), "", object)
        distances = np.abs(frequencies[:, None] - self.coils).min(
            axis=1, initial=np.inf
        )
        is_open = (distances > _COIL_REACH) & ~_lies_in(fields, self.protected)
        near_line = is_open & np.any(
            [_harmonic_numbers(frequencies, f, _LINE_RANGE, 0) for f in self.nominals],
            axis=0,
        )
        if self.log_odds is None:
            for label, rows in self.rows.items():
                classes[is_open & _lies_in(fields, rows)] = label
            harmonics = self._line_harmonics(fields, frequencies * near_line, width)
            return np.where(harmonics > 0, LINE, classes), harmonics
        odds = np.zeros(len(sources))
        for which, against in ((near_line, LINE), (is_open & ~near_line, None)):
            odds[which] = self.log_odds(fields[:, which], against)
        maps = fields if self.maps is None else self.maps @ fields
        maps = maps / np.linalg.norm(maps, axis=0)
        likeness = (maps.T @ maps) ** 2
        is_brain = odds > np.where(near_line, CLEAR_ODDS, 0)
        # A response's harmonics may be high, and have a field with many lobes.
        is_clear = np.array([source.is_clear for source in sources])
        echoes = np.zeros(len(sources), bool)
        for base in frequencies[~near_line & is_clear & is_brain & (frequencies > 0)]:
            echoes |= is_overtone(frequencies, base)
        # The brain holds no lasting tone so high, and so far above its other activity.
        is_high = is_open & is_clear & (frequencies > _ABOVE_RESPONSES) & ~echoes
        is_outside = odds < np.where(is_high, 0, -CLEAR_ODDS)
        # Cortex passes for scalp in a displaced head, so that fit alone proves nothing.
        is_single = np.max(maps**2, axis=0) > _MOSTLY
        is_held = _lies_in(fields, [row for some in self.rows.values() for row in some])
        alone = is_outside & ~(near_line | is_high | is_single | is_held)
        scalp, afar = (self.log_odds(fields[:, alone], one) for one in (MUSCLE, LINE))
        is_outside[alone] = afar < scalp
        classes[is_outside] = OTHER
        harmonics = self._line_harmonics(
            fields, frequencies * (near_line & ~is_brain), width
        )
        # Aliases and further harmonics share the field, and so the class.
        for label, known in ((OTHER, is_outside), (LINE, harmonics > 0)):
            same = (likeness[known] > _SAME_FIELD).any(axis=0) & is_open & ~is_brain
            classes[same & (classes == "")] = label
        classes[(classes == OTHER) & is_single] = CHANNEL
        return np.where(harmonics > 0, LINE, classes), harmonics

    def _line_harmonics(self, fields: Array, frequencies: Array, width: float) -> Array:
        """Return each tone's harmonic number in the strongest mains, or zero."""
        lines = self.rows.get(LINE)
        sizes = np.square(fields[lines or slice(None)]).sum(axis=0)

        def weights(nominal: float) -> Array:
            harmonics = _harmonic_numbers(frequencies, nominal, _LINE_RANGE, 0)
            # Up to the fourth, 50 and 60 Hz share no harmonic.
            return sizes * (harmonics > 0) * np.where(harmonics < 5, 1, 1e-9)

        nominal = max(self.nominals, key=lambda nominal: weights(nominal).sum())
        if not weights(nominal).any():
            return np.zeros(len(frequencies), int)
        harmonics = _harmonic_numbers(frequencies, nominal, _LINE_RANGE, 0)
        # A tone nearer to the nominal frequency is the mains' sooner than a louder one.
        strays = np.abs(frequencies / np.maximum(harmonics, 1) - nominal)
        best = np.argmax(weights(nominal) * 1e-6 ** (strays > _LINE_RANGE / 3))
        scatter = max(_LINE_SCATTER, 0.15 * width)
        return _harmonic_numbers(
            frequencies, frequencies[best] / harmonics[best], 0.03, scatter
        )


def is_overtone(frequencies: Array, base: float) -> Array:
    """Flag the frequencies that are a multiple of ``base``."""
    return _harmonic_numbers(frequencies, base, 0.03, 0.2) > 1


def _harmonic_numbers(
    frequencies: Array, base: float, spread: float, slack: float
) -> Array:
    """Return the multiple of ``base +- spread`` that each frequency is, or zero."""
    harmonics = np.round(frequencies / base).astype(int)
    return harmonics * (
        np.abs(frequencies - harmonics * base) < harmonics * spread + slack
    )


def _lies_in(fields: Array, rows: list[int]) -> Array:
    powers = np.square(fields)
    return powers[rows].sum(axis=0) > _MOSTLY * powers.sum(axis=0)
