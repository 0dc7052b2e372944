"""What repeats at each beat, blink or saccade, before and after cleaning."""

from dataclasses import dataclass

import numpy as np

from .._types import Array
from ..cleaning.occurrences import BEAT, BLINK, SACCADE
from ..labeling.witnesses.events import MIN_TRIALS
from .parts import Part, PartMaker
from .rows import Row

# Seconds before and after, and the peak that may stay, in units of the ongoing RMS.
# The brain itself responds to the eyes' movements, and hardly to the heart's.
_KINDS = {
    BEAT: (0.15, 0.4, 0.25),
    BLINK: (0.3, 0.35, 0.5),
    SACCADE: (0.2, 0.2, 0.5),
}
# With this many, chance stays under those limits.
_MOST_CUTS = 150
_N_FLIPS = 500


@dataclass(frozen=True, eq=False)
class LockedAverage:
    """An average's RMS over the sensors at ``times``, in units of the ongoing RMS.

    ``chance`` is the peak that the cleaned data reach by chance once in 500 times.
    """

    kind: str
    count: int
    times: Array
    before: Array
    after: Array
    chance: float

    @property
    def limit(self) -> float:
        """The peak from which what is left is both real and large enough to matter."""
        return max(self.chance, _KINDS[self.kind][2])

    def row(self, check: str) -> Row:
        """Return the test of what is left."""
        return Row.at_most(
            check,
            self.kind,
            self.after.max(),
            self.limit,
            before=float(self.before.max()),
            chance=self.chance,
            count=self.count,
        )


class Locked:
    """Gathers the windows around some of the ``samples``, spread over the recording.

    Saccades go all ways, so each is turned to the side of those before it, by its step
    in the sources ``eyes``.
    """

    def __init__(
        self, kind: str, samples: Array, maker: PartMaker, eyes: Array | None = None
    ) -> None:
        lead, tail = (maker.length(seconds) for seconds in _KINDS[kind][:2])
        # Short epochs hold few whole windows, unless those are shorter still.
        shrink = min(1, 0.6 * maker.longest / (lead + tail))
        lead, tail = max(int(shrink * lead), 1), max(int(shrink * tail), 2)
        self._kind, self._times = kind, np.arange(-lead, tail) / maker.rate
        samples = np.sort(samples)[:: len(samples) // _MOST_CUTS + 1]
        self._starts, self._lead = samples - lead * maker.step, lead
        self._eyes, self._side = eyes, np.zeros(0 if eyes is None else len(eyes))
        self._before = np.zeros((len(maker.rows), len(self._times)))
        self._line = np.linalg.qr(np.vander(self._times, 2))[0].astype("f4")
        self._after: list[Array] = []

    def add(self, part: Part) -> None:
        """Take in the windows that start in a part."""
        for _, where in part.windows(self._starts, len(self._times)):
            sign = 1
            if self._eyes is not None:
                gaze = part.sources[0, self._eyes, where]
                step = gaze[:, self._lead :].mean(1) - gaze[:, : self._lead].mean(1)
                sign = 1 if step @ self._side >= 0 else -1
                self._side += sign * step
            self._before += sign * part.sensors[0, :, where]
            self._after.append(sign * self._detrended(part.sensors[1, :, where]))

    def _detrended(self, values: Array) -> Array:
        return values - values @ self._line @ self._line.T

    def average(self) -> LockedAverage | None:
        """Return the averages, unless there were too few whole windows."""
        if (count := len(self._after)) < MIN_TRIALS:
            return None
        cuts = np.stack([cut.T for cut in self._after], axis=1)
        self._after.clear()
        after = cuts.mean(axis=1, keepdims=True)
        cuts -= after
        products = cuts @ cuts.swapaxes(1, 2) / cuts.shape[2] * count / (count - 1)
        ongoing = np.sqrt(np.median(products.diagonal(0, 1, 2).mean(axis=0))) + 1e-30
        # Random signs on the deviations give the averages that chance would.
        signs = np.random.default_rng(0).choice([-1, 1], (_N_FLIPS, count)).astype("f4")
        power = [np.einsum("fc,fc->f", signs @ one, signs) for one in products]
        chance = np.sqrt(np.max(power)) / count
        before = self._detrended(self._before / count)
        was, left = (
            np.sqrt(np.mean(x**2, axis=0)) / ongoing for x in (before, after[:, 0].T)
        )
        return LockedAverage(
            self._kind, count, self._times, was, left, float(chance / ongoing)
        )
