"""The fixed filter, which is the same at every moment, and its use on rare events.

At the frequency f, with the bands' gains g_b, the data are multiplied by

    H(f) = I - A sum_b g_b(f) F_b

Each ``A F_b`` is a projection. So an artifact whose topography it spans is removed
whole from that band, however weak, and the other sensors give back the brain signal.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from .._threads import in_threads
from .._types import Array
from ..components.spans import Span, runs
from .bands import Cosines, band_bins, band_gains
from .blocks import Block
from .context import Estimate

#: A course is loud from this multiple of the power of its brain signal.
LOUD = 8.0
_COURSES_AT_ONCE = 48


@dataclass(frozen=True)
class FixedFilter:
    """Topographies A as ``fields`` (channel, k), and ``filters`` (band, k, channel).

    ``edges`` are where the bands meet, in Hz, and ``labels`` the topographies' classes.
    """

    fields: Array
    filters: Array
    edges: Array
    labels: Array

    def at(self, freq: float) -> Array:
        """Return the filters (k, channel) at one frequency."""
        return np.tensordot(
            band_gains(self.edges, np.array([freq]))[:, 0], self.filters, 1
        )

    @cached_property
    def factors(self) -> list[tuple[Array, Array]]:
        """For each band, (k, r) times (r, channel): its filters at their own rank."""
        found = []
        for filters in self.filters:
            sizes = np.linalg.norm(filters, axis=0) + 1e-300
            axes, shares, _ = np.linalg.svd(filters / sizes, full_matrices=False)
            axes = axes[:, shares > 1e-9 * shares.max(initial=0)]
            found.append((axes, axes.T @ filters))
        return found

    def follow(self, block: Block) -> Estimate:
        """Return what is removed from a block."""
        waveforms = np.zeros((self.fields.shape[1], len(block.usable)), np.float32)
        if not self.filters.any():
            return Estimate(self.fields, waveforms)
        # A few bands at a time, or their courses would take as much memory as the data.
        ranks = np.array([len(filters) for _, filters in self.factors])
        turns = np.cumsum(ranks) // _COURSES_AT_ONCE
        sums: list[Cosines] = []
        for turn in np.unique(turns[ranks > 0]):
            bands = np.flatnonzero(turns == turn)
            filters = np.vstack([self.factors[band][1] for band in bands])
            for part, cosines in enumerate(Cosines.of(block, block.sources, filters)):
                if part == len(sums):
                    shape = len(waveforms), *cosines.values.shape[1:]
                    sums.append(replace(cosines, values=np.zeros(shape, np.float32)))
                self._add_bands(bands, cosines, sums[part].values)
            del cosines
        for cosines in sums:
            cosines.write_back(cosines.values, waveforms)
        return Estimate(self.fields, waveforms)

    def _add_bands(self, bands: Array, courses: Cosines, total: Array) -> None:
        """Add to ``total`` each band's share of its own rows of ``courses``."""
        shares, start = list(band_bins(self.edges, courses.freqs)), 0
        for band in bands:
            (mix, filters), (bins, gains) = self.factors[band], shares[band]
            weighted = courses.values[start : start + len(filters), ..., bins] * gains
            start += len(filters)
            if weighted.size:
                total[..., bins] += np.tensordot(mix.astype("f4"), weighted, 1)


@dataclass(frozen=True)
class RareEvents(FixedFilter):
    """Courses of one band each, which are removed only where they are loud.

    ``floors`` are the powers of their brain signal, and ``windows`` the seconds over
    which their own is measured.
    """

    floors: Array
    windows: Array

    def find(self, block: Block) -> tuple[Estimate, list[tuple[Span, str]]]:
        """Return what is removed from a block, and the spans with their classes."""
        courses = self.follow(block).waveforms

        def gate(row: int) -> list[tuple[Span, str]]:
            width, found = max(int(self.windows[row] * block.sfreq), 1), []
            for where in block.slices:
                course = courses[row, where]
                power = ndimage.uniform_filter1d(np.square(course, dtype=float), width)
                is_loud = power > LOUD * self.floors[row]
                is_loud = ndimage.maximum_filter1d(is_loud, width)
                # The ramps lie inside the span.
                core = ndimage.minimum_filter1d(is_loud, width // 2 | 1).astype("f4")
                course *= is_loud * ndimage.uniform_filter1d(core, width // 2 | 1)
                found += [
                    (
                        Span(where.start + s.start, where.start + s.stop),
                        self.labels[row],
                    )
                    for s in runs(is_loud)
                ]
            return found

        spans = [one for some in in_threads(gate, range(len(courses))) for one in some]
        # The bands of one artifact share its topography.
        fields, owners = np.unique(self.fields, axis=1, return_inverse=True)
        summing = np.arange(fields.shape[1])[:, None] == owners.ravel()
        return Estimate(fields, summing.astype("f4") @ courses), spans
