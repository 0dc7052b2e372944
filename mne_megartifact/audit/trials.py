"""Each trial's artifacts, and the same measures of each condition at the sensors."""

from functools import cached_property

import mne
import numpy as np
from scipy import stats

from .._classes import EYE, MUSCLE
from .._types import Array
from ..cleaning.occurrences import BEAT, BLINK, SACCADE, Occurrences
from ..components.spans import Recording
from .origins import Origins
from .parts import LONGEST_CUT, Part, PartMaker, fast_power

# In seconds: a trial's lead, its least and greatest reach, and a bin.
_BEFORE, _SHORTEST, _LONGEST, _BIN = 0.2, 0.5, 1.5, 0.05
# Power is measured in so many stretches of a trial.
_N_STRETCHES = 4
# A longer wait between two beats means that some were not seen, in usual intervals.
_MISSED = 2.5
# Eye movements follow the events if a quarter of the trial holds over a third of them,
# beyond this chance. The margin is for those that an epoch's edges hide.
_N_EIGHTHS, _USUAL_SHARE, _LOCKED_CHANCE = 8, 1 / 3, 0.002


class Measures:
    """Weighted sums over a trial's time, of the courses or of their power.

    ``sources`` is (trial, before/after/removed, source, measure), and ``spread`` leads
    from them to the sensors. Of what they leave unexplained there, ``rest`` holds
    (sum/sum of squares, condition, before/after, sensor, measure).
    """

    def __init__(
        self, weights: Array, fields: Array, exponent: int, groups: Array
    ) -> None:
        self._weights, self._groups = weights.astype("f4"), groups
        self.exponent, self.spread = exponent, fields**exponent
        (n_sensors, n_sources), count = fields.shape, weights.shape[1]
        self.sources = np.full((len(groups), 3, n_sources, count), np.nan, "f4")
        self.rest = np.zeros((2, groups.max(initial=0) + 1, 2, n_sensors, count))

    def add(self, trial: int, sources: Array, sensors: Array) -> Array:
        """Take in a trial, in the weights' bins or stretches, and return its rest."""
        self.sources[trial] = found = sources @ self._weights
        rest = sensors @ self._weights - self.spread @ found[:2]
        self.rest[0, self._groups[trial]] += rest
        self.rest[1, self._groups[trial]] += np.square(rest, dtype=float)
        return rest


class TrialMeter:
    """Measures all trials in time order. What is not ``whole`` keeps its NaN.

    The ``courses`` are levels and steps, from bins of 50 ms. The ``powers`` are of high
    frequencies, in longer stretches and, last, in the whole trial. ``at_eyes`` is
    (trial, before/after, filter, measure): the courses that no artifact component
    explains, read at the eyes.
    """

    def __init__(
        self,
        recording: Recording,
        conditions: dict[str, Array],
        maker: PartMaker,
        labels: Array,
        occurrences: Occurrences,
        origins: Origins,
    ) -> None:
        self.names, self.labels, self.fields = list(conditions), labels, maker.fields
        self._recording, self._occurrences = recording, occurrences
        onsets = np.concatenate([np.zeros(0, int), *conditions.values()])
        groups = np.repeat(np.arange(len(conditions)), [*map(len, conditions.values())])
        order = np.argsort(onsets, kind="stable")
        self.onsets, self.groups = onsets[order], groups[order]
        self.starts, length = self._windows(maker)
        self._bin = max(min(maker.length(_BIN), length // _N_STRETCHES), 1)
        n_bins = max(length // self._bin, 1)
        self._length = n_bins * self._bin
        self.stops = self.starts + self._length * maker.step
        self._binning = _averaging(self._length, n_bins)
        self._stretching = _averaging(self._length, min(_N_STRETCHES, n_bins))
        count = self._stretching.shape[1]
        stretches = np.column_stack([np.eye(count), np.full(count, 1 / count)])
        self.courses = Measures(_steps(n_bins), self.fields, 1, self.groups)
        self.quick_steps = slice(1, n_bins)
        self.powers = Measures(stretches, self.fields, 2, self.groups)
        self.origins = origins
        is_compared = len(conditions) > 1
        self._eye_filters = origins.eye_filters() if is_compared else self.fields.T[:0]
        shape = len(onsets), 2, len(self._eye_filters), self.courses.rest.shape[-1]
        self.at_eyes = np.zeros(shape, "f4")
        self.whole = np.zeros(len(onsets), bool)
        self._movement = np.zeros(len(onsets))

    def _windows(self, maker: PartMaker) -> tuple[Array, int]:
        """Return where trials start, and their length: about up to the next event."""
        sfreq, epoch = self._recording.sfreq, self._recording.epoch_length
        starts = self.onsets - round(_BEFORE * sfreq)
        if epoch is not None:
            length = min(epoch // maker.step, maker.length(LONGEST_CUT))
            firsts = self.onsets // epoch * epoch
            return np.clip(starts, firsts, firsts + epoch - length * maker.step), length
        gaps = np.diff(np.unique(self.onsets)) / sfreq
        after = np.clip(np.median(gaps) if len(gaps) else 0, _SHORTEST, _LONGEST)
        return starts, maker.length(_BEFORE + after)

    def add(self, part: Part) -> None:
        """Take in the trials that start in a part."""
        if not (found := list(part.windows(self.starts, self._length))):
            return
        sources = np.vstack([part.sources, part.sources[:1] - part.sources[1:]])
        fast = fast_power(sources)
        for index, where in found:
            means = sources[..., where] @ self._binning
            sensors = part.sensors[..., where] @ self._binning
            rest = self.courses.add(index, means, sensors)
            self.at_eyes[index] = self._eye_filters @ rest
            powers = (
                x[..., where] @ self._stretching for x in (fast, part.fast_sensors)
            )
            self.powers.add(index, *powers)
            self._movement[index] = (
                means[0, self.labels == EYE].var(axis=1).sum() ** 0.5
            )
            self.whole[index] = True

    def counts(self, kind: str, n_stretches: int = 1) -> Array:
        """Return (trial, stretch): how many of a kind occur there."""
        edges = np.linspace(self.starts, self.stops, n_stretches + 1, axis=1)
        return np.diff(np.searchsorted(np.sort(self._occurrences.middles(kind)), edges))

    def locked_eyes(self) -> tuple[float, float] | None:
        """Return the seconds after the events that blinks or saccades cluster in."""
        for kind in (BLINK, SACCADE):
            counts = self.counts(kind, _N_EIGHTHS)[self.whole].sum(axis=0)
            quarters = counts[1:] + counts[:-1]
            chance = stats.binom.sf(quarters.max() - 1, counts.sum(), _USUAL_SHARE)
            if chance < _LOCKED_CHANCE:
                # An eighth more on either side, as the eyes take their time.
                shares = (quarters.argmax() + np.array([-1, 3])) / _N_EIGHTHS
                lags = np.median([self.starts, self.stops] - self.onsets, axis=1)
                start, stop = np.interp(shares, [0, 1], lags) / self._recording.sfreq
                return float(start), float(stop)
        return None

    @cached_property
    def heart_rates(self) -> Array:
        """Each trial's beats a minute, from the intervals that overlap it, or NaN."""
        beats, epoch = np.sort(self._occurrences.middles(BEAT)), self._epoch_length
        if len(beats) < 3:
            return np.full(len(self.onsets), np.nan)
        gaps = np.maximum(np.diff(beats), 1)
        seen = (gaps < _MISSED * np.median(gaps)) & (np.diff(beats // epoch) == 0)
        cycles, time = (
            np.diff(
                np.interp([self.starts, self.stops], beats, np.r_[0, total]), axis=0
            )
            for total in (np.cumsum(seen), np.cumsum(seen * gaps))
        )
        minutes = np.where(time > 0, time, np.nan) / self._recording.sfreq / 60
        return (cycles / minutes)[0]

    @property
    def _epoch_length(self) -> int:
        return self._recording.epoch_length or self._recording.n_times

    def table(self) -> dict[str, Array]:
        """Return a value per trial of each artifact, for use as a covariate."""
        inst, sfreq = self._recording.inst, self._recording.sfreq
        if isinstance(inst, mne.BaseEpochs):
            epochs = self.onsets // self._epoch_length
            places = {"epoch": epochs, "sample": inst.events[epochs, 0]}
        else:
            places = {
                "onset": self.onsets / sfreq,
                "sample": self.onsets + inst.first_samp,
            }
        eyes, muscles = self.labels == EYE, self.labels == MUSCLE
        nothing = np.full(len(self.onsets), np.nan)
        tension = 10 * np.log10(
            self.powers.sources[:, 0, muscles, -1].sum(axis=1) + 1e-30
        )
        usual = np.median(tension[self.whole]) if self.whole.any() else np.nan
        values = {
            "blinks": self.counts(BLINK)[:, 0] if eyes.any() else nothing,
            "saccades": self.counts(SACCADE)[:, 0] if eyes.any() else nothing,
            "eye_movement": self._movement if eyes.any() else nothing,
            "muscle_db": tension - usual if muscles.any() else nothing,
            "heart_rate": self.heart_rates,
        }
        names = np.array(self.names, object)[self.groups]
        known = {key: np.where(self.whole, one, np.nan) for key, one in values.items()}
        return places | {"condition": names} | known


def _steps(n_bins: int) -> Array:
    """Return (bin, measure): steps at three scales, and levels against the mean."""
    bins, columns = np.arange(n_bins), [np.zeros(n_bins)]
    for width in (1, 2, 4):
        for at in range(width, n_bins - width + 1, max(width // 2, 1)):
            after, before = (
                np.abs(bins + 0.5 - at - k * width / 2) < width / 2 for k in (1, -1)
            )
            columns += [(1.0 * after - before) / width]
            columns += [after / width - 1 / n_bins] * (width == 4)
    return np.column_stack(columns)


def _averaging(length: int, count: int) -> Array:
    """Return (time, stretch), which averages over equal stretches."""
    members = np.arange(length)[:, None] * count // length == np.arange(count)
    return (members / members.sum(axis=0)).astype("f4")
