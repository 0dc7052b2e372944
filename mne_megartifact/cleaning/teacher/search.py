"""Topographies that no artifact component holds.

ICA cannot isolate what is weak or nearly Gaussian. Each search looks in z, the
directions that the known topographies do not reach, and returns what it finds there.
"""

import numpy as np
from scipy import linalg, ndimage

from ..._types import Array
from ..lowrank import TINY
from .beamformer import Calibration, by_band
from .brain import Dipoles

#: A finding must be this many times as strong as the strongest that chance gives.
OVER_CHANCE = 2.0
#: A field is too strong for the brain if a brain of this many times the power lacks it.
INFLATION = 10.0
#: A field of the room needs this many times the brain's power there.
OVER_BRAIN = 7.0
#: In Hz: from here up, a muscle's fibres stand out of the brain's activity.
MUSCLE_BAND = 20.0
#: A rise in power must be this many times the largest that chance gives.
RISE_MARGIN = 1.05
#: In Hz: gaze drifts in the bands that begin below this.
DRIFT_BAND = 2.5
#: A fibre's amplitude must follow its muscle's at least this closely.
LEAST_CORRELATION = 0.5
#: Its rise must be this share of the greatest in each of the muscle's bands.
LEAST_RISE = 0.45
# The cosine between two findings of one topography.
_ALIKE = 0.9
_STEPS = 8
_SHIFTS = (0.13, 0.37, 0.71)


def chance_ratio(size: int, count: float) -> float:
    """Return the largest eigenvalue of ``count`` samples of unit white noise."""
    return float((1 + np.sqrt(size / count)) ** 2)


def rise_by_chance(crowding: Array) -> float:
    """Return the largest ratio of powers between two samples of the same noise.

    ``crowding`` has each sample's number of directions over its size (Wachter 1980).
    """
    if crowding[1] > 0.5:
        return np.inf
    reach = np.sqrt(crowding.sum() - crowding.prod())
    return float(RISE_MARGIN * ((1 + reach) / (1 - crowding[1])) ** 2)


def too_strong(
    calibration: Calibration, known: Array, dipoles: Dipoles
) -> tuple[Array, Array]:
    """Return what no brain could make at this strength, and how far over chance."""
    free = linalg.null_space(known.T)
    covariance = free.T @ calibration.covariance @ free
    limit = dipoles.seen_in(free).started(INFLATION * covariance)
    chance = chance_ratio(len(covariance), calibration.freedom)
    noise = np.median(np.linalg.eigvalsh(covariance)) - limit.noise
    model = limit.covariance() + max(noise, -0.9 * limit.noise) * np.eye(
        len(covariance)
    )
    beyond = OVER_CHANCE * chance, np.inf
    ratios, filters = linalg.eigh(covariance, model, subset_by_value=beyond)
    return calibration.covariance @ free @ filters[:, ::-1], ratios[::-1] / chance


def broadband(by_band: list[Array]) -> Array:
    """Return the topographies that three or more bands have found, once each.

    A steady muscle or a noisy sensor is in all fast bands, and a rhythm is not.
    """
    found = np.hstack(by_band[::-1])
    units = found / np.linalg.norm(found, axis=0)
    is_alike = np.abs(units.T @ units) > _ALIKE
    return found[:, (is_alike.sum(axis=0) >= 3) & ~np.triu(is_alike, 1).any(axis=0)]


def distant_fields(
    calibration: Calibration, known: Array, dipoles: Dipoles, room: Array
) -> Array:
    """Return the fields in the ``room``'s span that the brain cannot account for.

    Deep sources make nearly the same fields, so both are fitted: the dipoles
    by their usual step, and the room as what its beamformers pass besides.
    """
    free = linalg.null_space(known.T)
    axes, sizes, turn = np.linalg.svd(free.T @ room, full_matrices=False)
    # What lies nearly within the known topographies would be read as noise.
    seen, whole = axes[:, sizes > 0.1], room @ (turn.T / (sizes + TINY))[:, sizes > 0.1]
    # With fewer samples than rows, the brain's share of these fields is unknown.
    if not seen.size or calibration.freedom <= calibration.size:
        return whole[:, :0]
    covariance = free.T @ calibration.covariance @ free
    fit = dipoles.seen_in(free).started(covariance)
    outside = 0.01 * np.trace(covariance) * seen @ seen.T
    for _ in range(_STEPS):
        fit = fit.improved(covariance, outside)
        solved = np.linalg.solve(fit.covariance(), seen)
        brain = np.linalg.inv(seen.T @ solved)
        filters = brain @ solved.T
        ratios, axes = linalg.eigh(filters @ covariance @ filters.T, brain)
        patterns = seen @ brain @ axes
        outside = patterns * np.maximum(ratios - 1, 0) @ patterns.T
    return (whole @ brain @ axes)[:, ratios > OVER_BRAIN]


def slow_axes(calibrations: list[Calibration], known: Array) -> Array:
    """Return the topographies of the three strongest slow courses.

    Eyes that rove have neither blinks nor saccades, and are nearly Gaussian.
    """
    slow = sum(one.covariance for one in calibrations if one.low < DRIFT_BAND)
    free = linalg.null_space(known.T)
    found = slow @ free @ np.linalg.eigh(free.T @ slow @ free)[1][:, :-4:-1]
    return found[:, found.any(axis=0)]


def further_fibres(
    calibrations: list[Calibration],
    known: Array,
    muscle: Array,
    tension: Array,
    excess: Array,
) -> tuple[Array, Array]:
    """Return the topographies whose power rises and falls with a muscle's ``tension``.

    A muscle's fibres contract together, but fire independently. The bands count by the
    ``excess`` of the muscle, whose topography is ``muscle``. The second array flags
    those that rise in all of its bands, as gamma in the same trials does not.
    """
    free = linalg.null_space(known.T)
    tested = [
        (calibration, sides, calibration.freedom * loudness)
        for calibration, loudness in zip(calibrations, excess, strict=True)
        if calibration.low >= MUSCLE_BAND
        and (sides := calibration.contrast(tension)) is not None
    ]
    if not tested:
        return known[:, :0], np.zeros(0, bool)
    bands, sides, counts = zip(*tested, strict=True)
    both = np.array(by_band(Calibration.averages, bands, sides), float)
    # Each band counts by its noise, which a muscle stands out of more as it rises.
    weights = np.array(counts) / [one.noise_in(free) for one in bands]
    sums = np.tensordot(weights, both, 1)
    rises = [one.power * (x[0] - x[1]) for one, x in zip(bands, both, strict=True)]
    spread = np.square(counts) @ list(map(Calibration.errors, bands, sides))
    crowding = free.shape[1] * spread / (sum(counts) ** 2 + TINY)
    loud, quiet = free.T @ sums @ free
    quiet += 1e-6 * np.trace(quiet) / len(quiet) * np.eye(len(quiet))
    ratios, filters = linalg.eigh(loud, quiet)
    # Where all is louder, as in a movement, no direction is a fibre.
    limit = max(np.median(ratios), 1) * rise_by_chance(crowding)
    filters = free @ filters[:, ratios > limit][:, ::-1]
    if not filters.size:
        return filters, np.zeros(0, bool)
    # Sources of like strength are mixed in these, but their spectra part them.
    tilt = np.tensordot(np.linspace(-1, 1, len(rises)), rises, 1)
    whole = filters.T @ (sums[0] - sums[1]) @ filters
    filters = filters @ linalg.eigh(filters.T @ tilt @ filters, whole)[1]
    # A burst of the brain may fall on one of the muscle's, but not on them all.
    powers = np.zeros((filters.shape[1], len(tension)))
    for calibration, weight in zip(bands, weights, strict=True):
        at = np.searchsorted(calibration.frames, np.arange(len(tension)), "right") - 1
        powers += weight * calibration.powers(calibration.read(filters.T))[:, at]
    smooth = np.sqrt(ndimage.uniform_filter1d(np.vstack([tension, powers]), 5).clip(0))
    follows = np.atleast_2d(np.corrcoef(smooth))[0, 1:] > LEAST_CORRELATION
    filters, spectrum = filters[:, follows], muscle @ np.array(rises) @ muscle
    own = np.sum(rises @ filters * filters, axis=1) / (np.abs(spectrum)[:, None] + TINY)
    own = own[spectrum >= spectrum.max() - 0.8 * abs(spectrum.max())]
    is_broad = (own.min(axis=0) > LEAST_RISE * own.max(axis=0)) & (len(own) > 2)
    return (sums[0] - sums[1]) @ filters, is_broad


def cued_change(
    calibrations: list[Calibration],
    topographies: Array,
    filters: list[Array],
    excess: Array,
    k: int,
) -> Array:
    """Return what the part of a course that follows the events adds to its topography.

    A topography that is learnt between the events has errors, through which a cued
    glance would show. So that part counts too, unless more than chance goes with it:
    that is a response of the brain.
    """
    free = linalg.null_space(topographies[: calibrations[0].size].T)
    terms, products, energies = [], np.zeros(topographies.shape[1]), np.zeros(2)
    for calibration, weights, loudness in zip(
        calibrations, filters, excess[:, k], strict=True
    ):
        locked = calibration.locked
        assert locked is not None
        courses = calibration.read(weights)
        (unlocked,) = calibration.read(weights[[k]], unlocked=True)
        cued = weights[k] @ locked.loads[: calibration.size] @ locked.differences
        weight = loudness / (1 + loudness)
        weight /= np.sum(calibration.covariance @ free * free) + TINY
        terms.append((calibration, weight * cued))
        products[: len(courses)] += weight * courses @ cued
        energies += weight * np.array([unlocked @ unlocked, cued @ cued])
    loads, over_chance = _loads(terms, free)
    # The topography's own error adds to chance, the more the less it was learnt from.
    is_chance = over_chance * energies[0] < OVER_CHANCE * energies.sum()
    return is_chance * (loads - topographies @ products) / (energies.sum() + TINY)


def _loads(terms: list[tuple[Calibration, Array]], free: Array) -> tuple[Array, float]:
    """Return the sum of each band's rows times a course, and its size in z over chance.

    Chance is measured with the courses shifted in time.
    """
    loads = np.zeros((len(terms[0][0].values), 1 + len(_SHIFTS)))
    covariance = np.zeros((len(free),) * 2)
    for calibration, course in terms:
        shifted = [np.roll(course, int(s * len(course))) for s in (0, *_SHIFTS)]
        loads += calibration.values @ np.transpose(shifted).astype("f4")
        covariance += float(course @ course) * calibration.covariance
    covariance, inner = free.T @ covariance @ free, free.T @ loads[: len(free)]
    covariance += (1e-6 * np.trace(covariance) + TINY) * np.eye(len(covariance))
    sizes = np.sum(inner * np.linalg.solve(covariance, inner), axis=0)
    return loads[:, 0], float(sizes[0] / (sizes[1:].mean() + TINY))
