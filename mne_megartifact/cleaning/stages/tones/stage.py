"""The stage: find the tones' sources, judge them, and follow those to remove."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...._classes import CHANNEL, HEART, LINE, OTHER
from ...._threads import in_threads, product
from ...._types import Array
from ...blocks import Block
from ...chpi import coil_frequencies
from ...context import Estimate
from ...scene import Scene
from .judging import Judge, is_overtone
from .moving import follow_moving, moving_sources
from .sources import Source, steady_sources
from .spectra import Spectra
from .steady import follow_steady

_MOST_PEAKS = 48
_ABOVE_ALPHA = 12.0


@dataclass(frozen=True)
class Tones:
    """Sources of tones, with ``fields`` (row, k) and ``filters`` (k, row).

    A steady one has one of the ``frequencies``, and its harmonic number among the
    ``harmonics`` if it is the mains'. A moving one has zero there, and keeps within
    its ``bands`` (k, 2). ``noise`` is the power of the rest of each filter's output, as
    the variance of a white noise at ``sfreq``. ``width`` is the resolution in Hz.
    """

    fields: Array
    filters: Array
    frequencies: Array
    harmonics: Array
    bands: Array
    noise: Array
    width: float
    sfreq: float

    @classmethod
    def learn(cls, scene: Scene) -> Self | None:
        """Find the tones that come from outside the brain."""
        return cls.find(scene.block, _judge(scene), scene.context.left)

    @classmethod
    def find(cls, block: Block, judge: Judge, left: Collection[str]) -> Self | None:
        """Find the tones of a block, but for the classes that are ``left``."""
        if {LINE, OTHER} <= set(left) or (spectra := Spectra.sample(block)) is None:
            return None
        sources, classes, harmonics = _judged_sources(spectra, judge, OTHER not in left)
        is_removed = ~np.isin(classes, ["", *left])
        if not (
            sources := [one for one, go in zip(sources, is_removed, strict=True) if go]
        ):
            return None
        return cls(
            _shared_fields(sources),
            np.array([source.filter for source in sources]),
            np.array([source.frequency for source in sources]),
            harmonics[is_removed],
            np.array([source.band for source in sources]),
            np.array([source.noise for source in sources]),
            spectra.width,
            block.sfreq,
        )

    def follow(self, block: Block) -> Estimate:
        """Return the tones in a block with the rows that they were learnt from."""
        courses = product(self.filters, block.sources).astype(np.float32, copy=False)
        moves = self.frequencies == 0

        def follow(group: Array) -> None:
            frequency = self.frequencies[group].mean()
            noise = self.noise[group] * block.sfreq / self.sfreq
            is_held = frequency <= block.sfreq / 2
            courses[group] = is_held and follow_steady(
                block, courses[group], frequency, noise
            )

        in_threads(follow, self.groups())
        if moves.any():
            shared = self.filters[moves] @ self.fields[:, ~moves]
            rest = courses[moves] - shared.astype(np.float32) @ courses[~moves]
            courses[moves] = follow_moving(block, rest, self.bands[moves], self.width)
        axes, sizes, loads = np.linalg.svd(self.fields, full_matrices=False)
        real = sizes > 1e-9 * sizes[0]
        return Estimate((axes * sizes)[:, real], product(loads[real], courses))

    def groups(self) -> list[Array]:
        """Return the steady sources, grouped by frequency."""
        order = np.argsort(self.frequencies)
        order = order[self.frequencies[order] > 0]
        gaps = np.diff(self.frequencies[order]) > 0.2 * self.width
        return np.split(order, np.flatnonzero(gaps) + 1) if order.size else []


def _judge(scene: Scene) -> Judge:
    recording, labels = scene.context.recording, scene.context.labels

    def targets(*classes: str) -> list[int]:
        return np.flatnonzero(scene.is_target & np.isin(labels, classes)).tolist()

    protected = np.isin(labels, [HEART, *scene.context.left]) & (labels != LINE)
    return Judge(
        recording.inst.info["line_freq"],
        scene.n_components,
        {LINE: targets(LINE), OTHER: targets(OTHER, CHANNEL)},
        np.flatnonzero(protected & (labels != OTHER)).tolist(),
        coil_frequencies(recording.inst.info),
        scene.log_odds if scene.has_physics else None,
        scene.maps,
    )


def _judged_sources(
    spectra: Spectra, judge: Judge, with_moving: bool
) -> tuple[list[Source], Array, Array]:
    """Return all sources, their classes, and their harmonic numbers."""
    peaks, on_line = _peaks(spectra, judge.nominals)
    line_fields: list[Array] = []

    def nearest(source: Source) -> int:
        return int(peaks[np.abs(peaks - source.frequency / spectra.width).argmin()])

    def at(peak: int, protected: Sequence[Array] = ()) -> list[Source]:
        likely = []
        if peak in on_line:
            # Harmonics share their fields, and a strong field is among the ICA's.
            likely = [np.transpose(line_fields)] if line_fields else []
            likely.append(np.eye(spectra.cells.shape[1], judge.n_components))
        found = steady_sources(spectra, peak, protected, likely)
        return [source for source in found if nearest(source) == peak]

    by_peak: dict[int, list[Source]] = {}
    for peak in peaks[np.isin(peaks, on_line)]:
        by_peak[peak] = at(peak)
        line_fields += [source.field for source in by_peak[peak]]
        if line_fields:
            break
    later = [peak for peak in peaks if peak not in by_peak]
    by_peak.update(zip(later, in_threads(at, later), strict=True))
    sources = [source for peak in peaks for source in by_peak[peak]]
    if with_moving and (judge.log_odds or judge.rows.get(OTHER)):
        sources += moving_sources(spectra, peaks)
    if not sources:
        return [], np.zeros(0, str), np.zeros(0, int)
    classes, harmonics = judge.classify(sources, spectra.width)
    # A response's harmonic may fall on the mains, where only its field tells it apart.
    staying = [s for s, label in zip(sources, classes, strict=True) if not label]
    bases = [
        s for s in staying if s.is_clear and s.frequency or s.frequency > _ABOVE_ALPHA
    ]
    again = {}
    for mains in (s for s, order in zip(sources, harmonics, strict=True) if order):
        frequency = np.array(mains.frequency)
        # Each at the most that it could be: harmonics fall off.
        protected = [
            s.field * (frequency / s.frequency - 1) ** -1.5
            for s in bases
            if is_overtone(frequency, s.frequency)
        ]
        if protected:
            again[nearest(mains)] = protected
    if not again:
        return sources, classes, harmonics
    sources = [s for s in sources if not s.frequency or nearest(s) not in again]
    anew = in_threads(lambda peak: at(peak, again[peak]), again)
    sources += [
        replace(source, field=judge.apart(source.field, protected))
        for protected, found in zip(again.values(), anew, strict=True)
        for source in found
    ]
    return sources, *judge.classify(sources, spectra.width)


def _peaks(spectra: Spectra, nominals: list[float]) -> tuple[Array, Array]:
    """Return the bins to look at, the clearest first, and those of the mains."""
    found, on_line = spectra.peaks()[:_MOST_PEAKS], np.zeros(0, int)
    for nominal in nominals:
        step = nominal / spectra.width
        harmonics = np.round(np.arange(step, spectra.n_bins - 1, step)).astype(int)
        # Where the mains shows at all, a louder tone nearby may hide a harmonic.
        is_clear = spectra.evidence[harmonics] > 1
        harmonics = harmonics[
            is_clear | is_clear[:4].any() & (np.arange(len(harmonics)) < 8)
        ]
        apart = np.abs(harmonics[:, None] - found).min(axis=1, initial=2) > 1
        found = np.concatenate([found, harmonics[apart]])
        on_line = np.concatenate([on_line, harmonics - 1, harmonics, harmonics + 1])
    return found, on_line


def _shared_fields(sources: list[Source]) -> Array:
    """Return the fields, less the directions that only their errors span.

    Harmonics mostly share a few fields, so this also keeps the estimate's rank low.
    """
    fields = np.array([source.field for source in sources]).T
    axes, sizes, _ = np.linalg.svd(fields, full_matrices=False)
    error = np.quantile([source.error for source in sources], 0.25)
    axes = axes[:, : max(np.sum(sizes**2 > error), 1)]
    return axes @ (axes.T @ fields)
