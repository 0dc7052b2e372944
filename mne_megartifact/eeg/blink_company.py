"""Describe each plausible blink by how it compares with the person's other blinks."""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import logit

from .._types import Array
from .blink_shape import Pulses

_PLAUSIBLE = 0.005
_HORIZON = 150.0  # s on each side
# More company than this says no more, so long recordings look like the short ones
# that the network learnt from.
_ENOUGH = 20
_SURE, _FEWEST_SURE = 0.9, 3
# The probability that a pulse needs near no, a few or more sure blinks.
_ALONE, _BESIDE_SURE, _AMONG_SURE, _CLOSURE_AMONG_SURE = 0.8, 0.5, 0.2, 0.1
# Lids that stay closed have come down as far as in a blink, and do not go up at once.
_FULL_HEIGHT, _PLATEAU = 0.6, 0.3


def company_features(pulses: Pulses, proba: Array) -> tuple[Pulses, Array]:
    """Return the pulses that might be blinks by their ``proba``, and a row for each.

    One person's blinks point one way, and are alike in height and form. Each other
    pulse has a say by its own probability.
    """
    leads = _leads(pulses)
    unrest = _unrest(pulses, proba, leads)
    plausible = proba > _PLAUSIBLE
    pulses, proba, leads = pulses.subset(plausible), proba[plausible], leads[plausible]
    heights, widths = np.log([pulses.heights, pulses.widths])
    blocks = [np.empty((0, 17))]
    for own, others in pulses.pairs(_HORIZON):
        lags = np.abs(pulses.times[others] - pulses.times[own, None])
        # A closure and the peak at its start are one event.
        near = (lags > 0.25) & (lags < _HORIZON)
        same = near & (pulses.signs[others] == pulses.signs[own, None])
        other_way = near & ~same
        say = proba[others]
        taller = heights[others] - heights[own, None]
        wider = widths[others] - widths[own, None]
        apart = cdist(pulses.shapes[own], pulses.shapes[others], "sqeuclidean")
        twin = same * np.exp(-apart - 0.5 * (taller / 0.4) ** 2)
        rival = leads[others] & (taller > -0.7)
        counts = {
            "blinks": same @ say,
            "blinks the other way": other_way @ say,
            "twice as tall": (same & (taller > np.log(2))) @ say**2,
            "three times as tall": (same & (taller > np.log(3))) @ say**2,
            "twice as tall the other way": (other_way & (taller > np.log(2))) @ say**2,
            "twins": twin.sum(axis=1),
            "twins that are blinks": twin @ say,
        }
        weights = same * say**2
        means = {
            "taller": _mean(taller, weights),
            "wider": _mean(wider, weights),
            "twice as tall": _mean(taller > np.log(2), weights),
            "half as tall": _mean(taller < -np.log(2), weights),
            "as tall": _mean(np.abs(taller) < 0.35, weights),
            "sure": _mean(say, same * say),
            "sure the other way": _mean(say, other_way * say),
            "sure of its like": _mean(say, same & (np.abs(taller) < 0.5)),
            "twins": _mean(twin, same & rival),
            "starts this way": _mean(same * 2.0 - 1, near & rival),
        }
        counted = np.log1p(np.minimum(list(counts.values()), _ENOUGH))
        blocks.append(np.column_stack([*counted, *means.values()]))
    return pulses, np.column_stack(
        [
            logit(np.clip(proba, _PLAUSIBLE, 1 - _PLAUSIBLE)),
            pulses.held,
            leads,
            unrest,
            widths,
            np.log(pulses.sizes),
            np.log(np.clip(pulses.heights, 10, 200)),
            np.vstack(blocks),
        ]
    )


def accepted(pulses: Pulses, proba: Array) -> Array:
    """Flag the blinks, by hysteresis: near sure ones, less evidence is enough.

    Real blinks take more forms than simulated ones, so odd ones score too low. Eye
    movements give many doubtful pulses, but hardly a sure one.
    """
    sure = proba > _SURE
    reach: Array = pulses.times + np.array([[-_HORIZON], [_HORIZON]])
    first, last = np.searchsorted(pulses.times[sure], reach)
    count, total = last - first, np.r_[0, np.cumsum(pulses.heights[sure])]
    usual = (total[last] - total[first]) / np.maximum(count, 1)
    closed = (pulses.heights > _FULL_HEIGHT * usual) & (pulses.plateaus > _PLATEAU)
    among = count >= _FEWEST_SURE
    needed = np.select(
        [count == 0, among & ~pulses.held, among & closed],
        [_ALONE, _AMONG_SURE, _CLOSURE_AMONG_SURE],
        _BESIDE_SURE,
    )
    return proba > needed


def _mean(values: Array, weights: Array) -> Array:
    """Return each row's weighted mean, drawn to zero where there is little weight."""
    return (values * weights).sum(axis=1) / (weights.sum(axis=1) + 0.5)


def _unrest(pulses: Pulses, proba: Array, leads: Array) -> Array:
    """Count around each plausible pulse the deflections as tall that are no blinks."""
    rows = [np.empty((0, 3))]
    for own, others in pulses.pairs(_HORIZON):
        mine = own.start + np.flatnonzero(proba[own] > _PLAUSIBLE)
        near = np.abs(pulses.times[others] - pulses.times[mine, None]) < _HORIZON
        same = pulses.signs[others] == pulses.signs[mine, None]
        ratio = near * pulses.heights[others] / pulses.heights[mine, None]
        kinds = np.array([same & (ratio > 0.7), ~same & (ratio > 0.7), ratio > 2])
        rows.append((kinds @ ((1 - proba) * leads * ~pulses.held)[others]).T)
    return np.log1p(np.minimum(np.vstack(rows), _ENOUGH))


def _leads(pulses: Pulses) -> Array:
    """Flag the pulses that are no rebound of one in the second before."""
    leads: Array = np.ones(len(pulses.times), bool)
    for own, others in pulses.pairs(1.0):
        lags = pulses.times[own, None] - pulses.times[others]
        tall = pulses.heights[others] > 0.5 * pulses.heights[own, None]
        opposite = pulses.signs[others] != pulses.signs[own, None]
        leads[own] = ~((lags > 0) & (lags < 1) & tall & opposite).any(axis=1)
    return leads
