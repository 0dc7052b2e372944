"""The field: what a source in the brain explains best is not an artifact.

Each account of a field leaves a share ``r`` of its power unexplained. Its misfit is
``cost * (r + 0.02)``: accounts with more freedom cost more, and no account is trusted
below the error of the models. The margin is the log of the best rival's misfit over
the brain's. It is a veto and no classifier: many brain maps have too many lobes for it.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import orth

from ..._classes import EYE, HEART, LINE
from ..._mne_compat import active_projector
from ..._threads import in_threads
from ..._types import Array
from ...components.arrays import NO_GEOMETRY
from ...components.decomposition import Decomposition
from ...components.sensors import Sensors, lacking_positions, meg_picks, unit
from . import source_models as models
from .scanning import Family, Region, whitening

#: The margin from which the field alone speaks for brain.
CLEAR_MARGIN = 0.25
#: The margin against muscle, which lies a centimetre from the cortex, and against a
#: sensor's fault, which SSS smears into a shallow source's field.
SHALLOW_MARGIN = 0.5
#: The margin that it takes where the time course is plainly an artifact's.
WIDE_MARGIN = 1.3
#: The same for the eyes, whose few sources are modelled more closely.
EYE_MARGIN = 0.7
_MODEL_ERROR = 0.02
# A field that the brain fits worse than this has no margin, whatever its rivals.
_POOR_MISFIT = 0.35
# By the axes of each dipole: two are heard in a sphere, and three in open space.
_PAIR_COST = {2: 1.4, 3: 1.7}
# Two deep dipoles can mimic the many lobes of a real heart's field.
_PAIR_COST_AGAINST_HEART = 2.5
_MIN_CHANNELS = 20
# A shallow dipole then has up to a tenth of its power outside the brain's span.
_TRACE = 0.01
# Some dipole fits about a third of pure noise.
_LEAST_SHARE = 0.4
# A planar gradiometer counts as the difference of the field over this distance.
_BASELINE = 0.04


@dataclass(frozen=True)
class _Accounts:
    """All that may explain a field in one array; ``weights`` make channels alike.

    Gradient compensation changes the smooth part of every field, by references that
    the fit does not hold. Only the room's accounts see that part, ``unknown``.
    """

    weights: Array
    unknown: Array
    brain: Region
    scalp: list[Region]
    body: list[Region]
    eyes: list[tuple[float, Family]]
    raised_eyes: list[tuple[float, Family]]
    chest: list[tuple[float, Family]]
    room: list[tuple[float, Family]]

    @property
    def inside(self) -> list[tuple[float, Family]]:
        """The brain's sources, alone and mirrored, with their costs."""
        return [(1.0, self.brain.singles), (_PAIR_COST[2], self.brain.mirrored)]

    @property
    def tissue(self) -> list[tuple[float, Family]]:
        """The single sources of the scalp and the body, with their costs."""
        return [(1.0, region.singles) for region in self.scalp + self.body]

    @property
    def far(self) -> list[tuple[float, Family]]:
        """The magnets in the chest, and the room."""
        return self.chest + self.room

    @cached_property
    def smooth(self) -> Array:
        """The orthonormal rows that span all but a trace of the brain's fields."""
        rows = self.brain.singles.bases.reshape(-1, len(self.weights))
        power, axes = np.linalg.eigh((rows.T @ rows).astype(float))
        return axes[:, np.cumsum(power) > _TRACE * power.sum()].T


@lru_cache(maxsize=4)
def _accounts(
    locs: bytes, coil_types: tuple[int, ...], axes: bytes, projector: bytes, grade: int
) -> _Accounts:
    head_axes = np.frombuffer(axes).reshape(3, 3) if axes else None
    given = Sensors(
        np.frombuffer(locs).reshape(-1, 12), np.array(coil_types), head_axes
    )
    sensors, size = models.around_head(given)
    weights = np.where(sensors.planar, _BASELINE, 1.0)
    projected = np.frombuffer(projector).reshape(-1, len(sensors))
    whole = (projected.T if projector else np.eye(len(sensors))) * weights
    distant = sensors.distant_fields(3).T @ whole
    unknown = orth(distant.T, 1e-3).T if grade else distant[:0]
    operator = (whole - whole @ unknown.T @ unknown).astype("f4")

    def measured(gain: Array) -> Array:
        if not (projector or grade):
            return gain * weights.astype("f4")
        return (gain.reshape(-1, len(sensors)) @ operator).reshape(gain.shape)

    def gain(points: Array, conducted: bool) -> Array:
        return measured(
            models.current_gain(sensors, size * points, conducted=conducted)
        )

    def region(right: Array, conducted: bool) -> Region:
        return Region.of(gain(np.vstack([right, right * [-1, 1, 1]]), conducted))

    def eyes(conducted: bool) -> Family:
        both = np.split(gain(models.eye_points(), conducted), 2)
        return Family.of(np.concatenate(both, axis=1))

    # These must rise and fall together, or they would explain any frontal source.
    right, left = np.split(gain(models.eye_points(raised=True), True), 2)
    conjugate = np.stack([right[:, 0] + left[:, 0], right[:, 1], left[:, 1]], axis=1)
    magnets = sensors.magnetic_dipoles(size * models.chest_points()).transpose(1, 2, 0)
    # Tissue outside the skull conducts like something between a sphere and open space.
    return _Accounts(
        weights,
        unknown,
        brain=region(models.brain_points(), True),
        scalp=[region(models.scalp_points(), kind) for kind in (True, False)],
        body=[region(models.body_points(), kind) for kind in (True, False)],
        eyes=[(1.0, eyes(True)), (1.2, eyes(False))],
        raised_eyes=[(1.0, Family.of(conjugate))],
        chest=[(1.0, Family.of(magnets @ whole))],
        room=[
            (2.0, Family.of(distant[None, :8])),
            (4.0, Family.of(distant[None])),
        ],
    )


def _misfit(share: Array | float) -> Array:
    return np.maximum(1 - share, 0) + _MODEL_ERROR


def _region_misfit(region: Region, fields: Array, pair_cost: float = 0.0) -> Array:
    one, two = region.fit(fields)
    pair_cost = pair_cost or _PAIR_COST[region.n_axes]
    return np.minimum(_misfit(one), pair_cost * _misfit(two))


def _family_misfits(families: list[tuple[float, Family]], fields: Array) -> list[Array]:
    return [cost * _misfit(family.fits(fields).max(0)) for cost, family in families]


def _towards_model(given: Array, model: Array, error: float, colourer: Array) -> Array:
    """Return the Wiener step from a whitened field to its model, at the sensors.

    Noise, the share ``error`` of the field, spreads evenly over some 40 whitened axes,
    and a model's error over some 10 of the sensors'. Along the noisiest axes, such as
    the eyes', the model prevails.
    """
    noise = np.sum(colourer**2, axis=0) * error * np.sum(model**2) / 40
    slack = _MODEL_ERROR * np.sum((colourer @ model) ** 2) / 10
    return colourer @ ((model - given) * noise / (noise + slack))


class FieldWitness:
    """Tells fields from inside the brain from those of the body and the room.

    Fields are (fit channel, k) in the data's units, real or complex. Without MEG
    sensors of known position the witness is ``silent``: it speaks for nothing.
    """

    def __init__(self, fit: Decomposition) -> None:
        self._fit, self._picks = fit, meg_picks(fit.info)
        self.silent = (
            len(self._picks) < _MIN_CHANNELS
            or NO_GEOMETRY in (fit.info["description"] or "")
            or bool(lacking_positions(fit.info))
        )

    @classmethod
    def of(cls, decomposition: Decomposition) -> "FieldWitness":
        """Return the witness of a fit. Fits on one array share their source models."""
        return cls(decomposition)

    @cached_property
    def _accounts(self) -> _Accounts:
        info, projector = self._fit.info, b""
        if any(projector["active"] for projector in info["projs"]):
            projector = active_projector(info)[np.ix_(*[self._picks] * 2)].tobytes()
        sensors = Sensors.from_info(info)
        coil_types = tuple(sensors.coil_types.tolist())
        grade = info.compensation_grade or 0
        axes = b"" if sensors.head_axes is None else sensors.head_axes.tobytes()
        return _accounts(sensors.locs.tobytes(), coil_types, axes, projector, grade)

    @cached_property
    def channel_weights(self) -> Array:
        """The factors that make the fit's channels alike in size, whatever the type."""
        sizes = np.linalg.norm(self._fit.mixing, axis=1)
        whitened = np.linalg.norm(self._fit.whitened_mixing, axis=1)
        types, weights = (
            np.array(self._fit.info.get_channel_types()),
            np.ones(len(sizes)),
        )
        for kind in set(types):
            alike = types == kind
            weights[alike] = whitened[alike].sum() / (sizes[alike].sum() or 1.0)
        return weights

    def speaks_for_brain(self, fields: Array, *, against: str | None = None) -> Array:
        """Flag the fields that the brain explains clearly better than anything else."""
        return self.brain_margin(fields, against=against) > CLEAR_MARGIN

    def brain_margin(self, fields: Array, *, against: str | None = None) -> Array:
        """Return the evidence for brain: above 0 it wins, and 0.7 is twice as good.

        ``against`` names the class that the fields are said to be. Mains and heartbeat
        cannot come from the scalp or the eyes, so those are no rivals for them. What is
        said to be the eyes is also held against eyes in an unusual posture. A silent
        witness, and an empty field, give minus infinity.
        """
        brain, rival = self.misfits(fields, against=against)
        with np.errstate(divide="ignore"):
            return np.log(np.minimum(rival, _POOR_MISFIT) / brain)

    def misfits(
        self, fields: Array, *, against: str | None = None
    ) -> tuple[Array, Array]:
        """Return each field's misfit as brain, and as the best of the rivals."""
        brain, rival = np.full((2, np.shape(fields)[1]), np.inf)
        if self.silent or not (heard := self._heard(fields)).any():
            return brain, rival
        accounts = self._accounts
        whole, known = self._as_rows(fields[:, heard])
        two_sensors = np.sort(np.square(whole).sum(axis=1))[:, -2:].sum(axis=1)
        rivals = [_misfit(two_sensors), *_family_misfits(accounts.far, whole)]
        pair_cost = _PAIR_COST_AGAINST_HEART if against == HEART else 0.0
        regions = [(accounts.brain, pair_cost)] + [(one, 0.0) for one in accounts.body]
        if against not in (HEART, LINE):
            regions += [(one, 0.0) for one in accounts.scalp]
            rivals += _family_misfits(accounts.eyes, known)
        if against == EYE:
            rivals += _family_misfits(accounts.raised_eyes, known)
        brain[heard], *others = in_threads(
            lambda given: _region_misfit(given[0], known, given[1]), regions
        )
        rival[heard] = np.min(rivals + others, axis=0)
        return brain, rival

    def disorder(self, fields: Array) -> Array:
        """Return the share of each field outside the span of the brain's fields.

        Imbalance and electronics give such fields, which no rival explains either.
        """
        shares = np.zeros(np.shape(fields)[1])
        if not self.silent and (heard := self._heard(fields)).any():
            loads = self._as_rows(fields[:, heard])[1] @ self._accounts.smooth.T
            shares[heard] = 1 - np.square(loads).sum(axis=(1, 2))
        return shares

    def speaks_for_eyes(self, fields: Array) -> Array:
        """Flag the fields that the eyes explain well, and better than one dipole."""
        flags = np.zeros(np.shape(fields)[1], bool)
        if not self.silent and (heard := self._heard(fields)).any():
            accounts, rows = self._accounts, self._as_rows(fields[:, heard])[1]
            eyes = np.min(_family_misfits(accounts.eyes, rows), axis=0)
            brain = _misfit(accounts.brain.singles.fits(rows).max(axis=0))
            flags[heard] = eyes < np.minimum(1.1 * brain, 0.25)
        return flags

    def speaks_for_chest(self, fields: Array) -> Array:
        """Flag the fields that the chest explains well, and better than the eyes."""
        flags = np.zeros(np.shape(fields)[1], bool)
        if not self.silent and (heard := self._heard(fields)).any():
            accounts, (whole, known) = self._accounts, self._as_rows(fields[:, heard])
            (chest,) = _family_misfits(accounts.chest, whole)
            eyes = np.min(_family_misfits(accounts.eyes, known), axis=0)
            flags[heard] = np.exp(CLEAR_MARGIN) * chest < np.minimum(eyes, 0.25)
        return flags

    def adds_brain_to_eyes(self, field: Array, eyes: Array, *, in_doubt: bool) -> bool:
        """Tell whether a field adds brain, and no more of the eyes, to known ``eyes``.

        ICA mixes a blink's field into that of a response which blinks follow. ``eyes``
        is (fit channel, k), the strongest first, which shows how well the model fits.
        Where the label is ``in_doubt``, the clear margin is enough.
        """
        if self.silent or not self._heard(both := np.c_[eyes, field]).all():
            return False
        accounts, rows = self._accounts, self._as_rows(both)[1]
        known, added = np.split(np.linalg.qr(rows[:, 0].T)[0].T, [-1])

        def misfit(kinds: list[tuple[float, Family]]) -> float:
            fits = [(cost, one.best_within(added, known)[0]) for cost, one in kinds]
            return min(cost * float(_misfit(share)) for cost, share in fits)

        brain, ocular, tissue = map(
            misfit,
            (accounts.inside, accounts.eyes + accounts.raised_eyes, accounts.tissue),
        )
        usual = float(np.min(_family_misfits(accounts.eyes, rows[:1])))
        lead = np.exp(CLEAR_MARGIN if in_doubt else WIDE_MARGIN)
        is_ocular = ocular < max(3 * usual, min(_POOR_MISFIT, lead * brain))
        return not is_ocular and brain < np.exp(CLEAR_MARGIN) * min(ocular, tissue)

    def _as_rows(self, fields: Array) -> tuple[Array, Array]:
        """Return unit (k, part, channel): whole, and less the part that is unknown."""
        rows, unknown = (
            fields[self._picks].T * self._accounts.weights,
            self._accounts.unknown,
        )
        rows = rows / np.abs(rows).max(axis=1, keepdims=True)

        def parts(rows: Array) -> Array:
            both = [rows.real, rows.imag] if np.iscomplexobj(rows) else [rows]
            return np.stack(both, axis=1).astype("f4")

        return parts(unit(rows)), parts(unit(rows - rows @ unknown.T @ unknown))

    def _heard(self, fields: Array) -> Array:
        """Flag the finite fields that do not lie on other channels than MEG."""
        power = np.abs(fields * self.channel_weights[:, None]) ** 2
        on_meg = power[self._picks].mean(axis=0)
        return np.isfinite(power).all(axis=0) & (on_meg > 0.2 * power.mean(axis=0))

    def brain_fields_within(
        self, fields: Array, noise: Array, errors: Array | float = 1.0
    ) -> Array:
        """Return the fields from the brain that ``fields`` are noisy mixtures of.

        ``noise`` is the covariance of their error, up to a factor, and ``errors`` the
        most of each field that is error. Sources are peeled off the span of ``fields``
        one by one, the best fit first, so a response is found even where each given
        field mixes it with a blink.
        """
        if self.silent or not fields.shape[1]:
            return fields[:, :0]
        accounts = self._accounts
        seen = np.eye(len(fields))[self._picks] * accounts.weights[:, None]
        seen -= accounts.unknown.T @ (accounts.unknown @ seen)
        whitener, colourer = whitening(seen @ noise @ seen.T)
        given = whitener @ seen @ fields
        inside = accounts.inside
        costs, plain = zip(
            *inside, *accounts.tissue, *accounts.eyes, *accounts.far, strict=True
        )
        families = [family.through(whitener) for family in plain]
        space = orth(given).T
        found, sources = space[:0], []
        while len(space):
            results = [family.best_within(space, found) for family in families]
            shares = np.array([share for share, _ in results])
            # Noise that no source explains is not held against the freer accounts.
            best = ((shares.max() - shares + 5 * _MODEL_ERROR) * costs).argmin()
            share, model = results[best]
            mixture = np.linalg.lstsq(given, model)[0]
            source = fields @ mixture
            if best < len(inside) and share > _LEAST_SHARE:
                # A clear field that misfits shows the model's error, not its own.
                parts = np.sum((given * mixture) ** 2, axis=0)
                error = min(float(_misfit(share)), np.sum(parts * errors) / parts.sum())
                change = _towards_model(given @ mixture, model, error, colourer)
                source[self._picks] += change / accounts.weights
                sources.append(source)
            elif self.speaks_for_brain(source[:, None], against=EYE)[0]:
                # A strong response is its own chief noise, and whitening distorts it.
                sources.append(source)
            turned = np.linalg.svd((space @ model)[None])[2] @ space
            found, space = np.vstack([found, turned[:1]]), turned[1:]
        candidates = np.reshape(sources, (-1, len(fields))).T
        return candidates[:, self.brain_margin(candidates) > 0]
