"""Part the artifact in some components from their brain signal, band by band.

With targets y, other components z and the leaks L of the one into the other:

    free = z - L y                 holds no artifact
    own = y - B free               is what those cannot predict; B is fitted per band,
                                   while the target is quiet
    found = g_own own + g_rest (y - own)
    leaked = g_leak found          goes from the others, through L

The mask gives the three gains, between 0 and 1, for each band and frame.
"""

import numpy as np

from ..._classes import CHANNEL, CLASSES, EYE, MUSCLE
from ..._perceptron import Perceptron
from ..._threads import in_slices, in_threads
from ..._types import Array
from ..bands import Bands, as_real, inner, mix, products
from ..lowrank import TINY, evident_ridge
from .leaks import estimate_leaks
from .mask import run_mask
from .mask_features import (
    Background,
    brain_level,
    describe,
    passed_bands,
    usual_frames,
)

_REGRESSION_FREEDOM = 2000
# Above the brain's bands the others only show the level of the noise.
_FAST_OTHERS = 5
# Where each class lives, in Hz, and how far above any brain signal it is beyond doubt.
_HOMES = {EYE: (0, 8), MUSCLE: (25, np.inf), CHANNEL: (0, np.inf)}
_BEYOND_DOUBT = 5


class Separation:
    """The ``targets`` among some sources, and what the ``others`` say about them.

    ``classes`` are the targets' class numbers, ``removed`` is what has been taken from
    them already, and ``gram`` holds the cosines between all the sources' maps.
    """

    def __init__(
        self,
        bands: Bands,
        sources: Array,
        targets: Array,
        others: Array,
        classes: Array,
        removed: Array,
        gram: Array,
    ) -> None:
        self.bands, self._classes, self._removed = bands, classes, removed
        count = len(targets)
        split = bands.split(sources, count + _FAST_OTHERS, np.r_[targets, others])
        self._whole_power = whole = _powers([band[:count] for band in split], count)
        rest = _powers([band[count:] for band in split], len(others))
        near, level = bands.smooth(whole, 0.25), brain_level(bands, rest)
        floors = np.quantile(near[..., usual_frames(bands)], 0.25, axis=-1)
        leaks, errors = self._find_leaks(split, floors, level)
        self.leaks = np.zeros((len(sources), count))
        self.leaks[others] = leaks
        self.whole = [band[:count] for band in split]
        # Over all bands: by its own band, a spindle would count as the artifact.
        loud = near[:, passed_bands(bands, level)].sum(axis=1)
        usual = np.median(loud[:, usual_frames(bands)], axis=1, keepdims=True) + TINY
        quiet = (usual / np.maximum(loud, usual)) ** 1.5

        def own_part(band: int) -> Array:
            values = self.whole[band]
            # No artifact is left in this difference, as far as the leaks are known.
            free = split[band][count:] - mix(leaks[: len(split[band]) - count], values)
            rest[:, band] = np.resize(inner(free, free), rest[:, band].shape)
            weights = self._regress(band, values, free, quiet)
            return values - mix(weights, free)

        self.own = in_threads(own_part, range(len(split)))
        split.clear()
        self.overlaps = np.sum(gram[:, targets] * self.leaks, axis=0)
        self.sizes = np.sum(gram @ self.leaks * self.leaks, axis=0)
        self._background = Background(bands, rest)
        self._geometry = {
            "leaks' overlap": self.overlaps,
            "leaks' size": np.sqrt(self.sizes),
            "leaks' error": np.linalg.norm(errors, axis=0),
        }
        self._own_power = _powers(self.own, count)

    def features(self, rows: slice = slice(None)) -> dict[str, Array]:
        """Return what the mask sees of these targets."""
        bands, removed = self.bands, self._removed[rows]
        return describe(
            bands,
            self._classes[rows],
            self._whole_power[rows],
            self._own_power[rows],
            _powers(bands.split(removed, 0), len(removed)),
            self._background,
            {name: values[rows] for name, values in self._geometry.items()},
        )

    def _find_leaks(
        self, split: list[Array], floors: Array, level: Array
    ) -> tuple[Array, Array]:
        bands = self.bands
        frames = slice(None) if bands.usable.all() else bands.usable
        count = bands.usable.sum()
        slow = np.flatnonzero(~bands.fast).tolist()
        covariances = in_threads(
            lambda values: products(values, values),
            (split[band][:, frames] for band in slow),
        )
        freedoms = np.array([bands.freedom(band) * count for band in slow])
        # Where a target is quietest against the brain's spectrum, it is mostly brain.
        ratios = (floors / level)[:, passed_bands(bands, level)]
        shares = np.minimum(np.quantile(ratios, 0.25, axis=1, keepdims=True), 3)
        brain = np.minimum(floors, shares * level).T.astype(float)
        return estimate_leaks(
            np.array(covariances) / count, freedoms, bands.widths[slow], brain[slow]
        )

    def _regress(self, band: int, targets: Array, free: Array, quiet: Array) -> Array:
        """Return the weights that predict each target while it is quiet."""
        frames, per_frame = np.flatnonzero(self.bands.usable), self.bands.freedom(band)
        freedom = per_frame * len(frames)
        frames = frames[
            :: max(int(0.7 / per_frame), int(freedom / _REGRESSION_FREEDOM), 1)
        ]
        freedom = min(freedom, len(frames) * max(per_frame, 2))
        regressors = as_real(free[:, frames]).reshape(len(free), -1)
        outputs = as_real(targets[:, frames]).reshape(len(targets), -1)
        weights = np.empty((len(targets), len(free)))
        for row, calm in enumerate(quiet[:, frames]):
            root = np.sqrt(calm).repeat(2 * free.shape[2])
            inputs, output = regressors * root, outputs[row] * root
            count = freedom * calm.mean() ** 2 / (np.mean(calm**2) + TINY)
            covariance = (inputs @ inputs.T).astype(float)
            weights[row] = evident_ridge(
                covariance, inputs @ output, output @ output, count
            )
        return weights

    def artifacts(self, mask: Perceptron, is_sure: Array) -> Array:
        """Return (2, target, time): the artifact there, and what of it has leaked.

        Where a label ``is_sure``, what is obviously artifact overrules the mask.
        """
        bands = self.bands
        waveforms = np.empty((2, len(is_sure), bands.n_times), np.float32)

        def fill(rows: slice) -> None:
            of_own, of_rest, of_leak = run_mask(mask, self.features(rows))[..., None]
            obvious = self._obvious_share(rows)[..., None]
            np.maximum(of_own, obvious * is_sure[rows, None, None, None], out=of_own)
            of_own -= of_rest
            found = [
                own[rows] * of_own[:, band] + whole[rows] * of_rest[:, band]
                for band, (own, whole) in enumerate(
                    zip(self.own, self.whole, strict=True)
                )
            ]
            bands.join(found, waveforms[0, rows])
            for band, values in enumerate(found):
                values *= of_leak[:, band]
            bands.join(found, waveforms[1, rows])

        in_slices(fill, len(is_sure), bands.rows_at_once)
        return waveforms

    def _obvious_share(self, rows: slice) -> Array:
        """Return the least gain: what dwarfs the brain goes, however odd it looks."""
        bands, own = self.bands, self._own_power[rows]
        frames, shares = usual_frames(bands), np.zeros_like(own)
        for label, (low, high) in _HOMES.items():
            home = (low <= bands.centres) & (bands.centres < high)
            where = np.ix_(self._classes[rows] == CLASSES.index(label), home)
            near = bands.smooth(own[where], 0.1)
            quiet = np.quantile(near[..., frames], 0.15, axis=-1, keepdims=True)
            brain = np.minimum(self._background.strongest[home], 5 * quiet)
            shares[where] = 1 - _BEYOND_DOUBT * brain / np.maximum(near, 1e-20)
        return shares


def _powers(bands: list[Array], count: int) -> Array:
    """Return (signal, band, frame); a band with too few signals repeats them."""
    powers = np.empty((count, len(bands), bands[0].shape[1]), np.float32)

    def fill(band: int) -> None:
        values = bands[band]
        powers[:, band] = np.resize(inner(values, values), powers[:, band].shape)

    in_threads(fill, range(len(bands)))
    return powers
