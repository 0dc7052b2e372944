"""Short-time spectra of some frames of a block, and the peaks that last in them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from ...._threads import in_threads
from ...._types import Array
from ...blocks import Block
from ...frames import SHORTEST_FRAME, hann
from ...lowrank import TINY

FRAME = 1.0
# In bins: a tone's own, and those just outside the main lobe of the Hann window.
OWN, BESIDE = np.arange(-1, 2), np.arange(3, 9)
LOWEST_BIN = 5
_FEWEST_FRAMES, _MOST_FRAMES = 64, 160
_USUAL_VALUES, _MOST_VALUES = 10_000_000, 40_000_000
# The log of an exponential variable has this mean and this standard deviation.
_LOG_MEAN, _LOG_SPREAD = -0.577, 1.283


@dataclass(frozen=True)
class Spectra:
    """``cells`` (frame, row, bin), scaled so that white noise keeps its variance.

    ``width`` is a bin's in Hz. The frames are worth ``freedom`` independent ones.
    """

    cells: Array
    width: float
    freedom: float

    @classmethod
    def sample(cls, block: Block) -> "Spectra | None":
        """Transform frames from all over a block; None if its parts are too short."""
        sizes = np.sort([len(part.span) for part in block.parts])
        usual = sizes[np.searchsorted(np.cumsum(sizes), sizes.sum() / 2)]
        length = int(min(usual, round(FRAME * block.sfreq)))
        if length < max(SHORTEST_FRAME * block.sfreq, 4 * LOWEST_BIN):
            return None
        starts, covered = _spread(block, length)
        window = hann(length)
        window = (window / np.linalg.norm(window)).astype(np.float32)
        cells = np.empty((len(starts), len(block.sources), length // 2 + 1), "c8")

        def transform(frame: int) -> None:
            values = block.sources[:, starts[frame] :][:, :length].astype(np.float32)
            values -= values.mean(axis=1, keepdims=True)
            values *= window
            cells[frame] = fft.rfft(values)

        in_threads(transform, range(len(starts)))
        return cls(cells, block.sfreq / length, min(len(starts), covered / length))

    @property
    def n_bins(self) -> int:
        """The number of bins, from zero to the Nyquist frequency."""
        return int(self.cells.shape[2])

    @cached_property
    def level(self) -> Array:
        """The usual power (row, bin): a geometric mean, which bursts hardly move."""
        total = sum(np.log(power(frame) + np.float32(TINY)) for frame in self.cells)
        return np.exp(total / len(self.cells) - _LOG_MEAN)

    @cached_property
    def evidence(self) -> Array:
        """For each bin, how far it stands over both its sides; above 1 is no chance.

        Each row's log ratio gives a z score, and the rows add ``max(z^2 - 4, 0)``.
        """
        logs = np.log(self.level)
        z = (logs - louder_side(logs)) * np.sqrt(self.freedom) / _LOG_SPREAD
        total = np.maximum(np.maximum(z, 0) ** 2 - 4, 0).sum(axis=0)
        total[:LOWEST_BIN] = 0
        return total / (25 + 0.2 * len(logs))

    def peaks(self) -> Array:
        """Return the bins of lasting peaks, the clearest first."""
        highest = ndimage.maximum_filter1d(self.evidence, 3)
        found = np.flatnonzero((self.evidence > 1) & (self.evidence == highest))
        return found[np.argsort(-self.evidence[found])]

    def within(self, bins: Array) -> Array:
        """Return those of ``bins`` that exist, and are clear of slow drift."""
        return bins[(bins >= 2) & (bins < self.n_bins)]


def power(cells: Array) -> Array:
    """Return the squared magnitudes."""
    return cells.real**2 + cells.imag**2


def louder_side(values: Array) -> Array:
    """Return for each bin the level of its louder side, which a slope cannot fool."""
    reach, count = BESIDE[3], values.shape[-1]
    padded = np.pad(values, ((0, 0), (reach, reach)), "reflect")
    # The reflection at the top must not set a tone against itself.
    padded[:, -reach:] = values[:, -2 * reach :].min(axis=1, keepdims=True)
    sides = []
    for sign in (-1, 1):
        a, b, c = (padded[:, reach + sign * k :][:, :count] for k in BESIDE[1:4])
        sides.append(np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c)))
    return np.maximum(*sides)


def _spread(block: Block, length: int) -> tuple[Array, int]:
    """Return where frames start, clear of ``BAD_`` spans, and the samples on offer."""
    bad = np.concatenate([[0], np.cumsum(~block.usable)])
    starts = np.concatenate(
        [np.arange(where.start, where.stop - length + 1) for where in block.slices]
    )
    clear = bad[starts + length] == bad[starts]
    starts = starts[clear] if clear.any() else starts
    covered = int(np.minimum(np.diff(starts), length).sum()) + length
    size = length * len(block.sources)
    count = int(np.clip(_USUAL_VALUES // size, _FEWEST_FRAMES, _MOST_FRAMES))
    count = max(min(count, _MOST_VALUES // size, 2 * covered // length) // 2, 1)
    # Uneven steps, so that no beat between two tones keeps in step with the frames.
    places = np.arange(count) + np.random.default_rng(0).random(count) / 2
    firsts = (places * len(starts) / count).astype(int)
    # Half a frame later, the beat of two tones in adjacent bins is the opposite.
    seconds = np.minimum(firsts + length // 2, len(starts) - 1)
    return np.unique(starts[np.r_[firsts, seconds]]), covered
