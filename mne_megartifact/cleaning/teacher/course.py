"""Set the teacher to work on a scene, and return its filters at the sensors."""

import numpy as np
from mne.utils import logger
from scipy import linalg, special

from ..._classes import BRAIN, CHANNEL, EYE, HEART, LINE, OTHER
from ..._types import Array
from ..bands import Band, choose_edges, split_bands
from ..decisions import EXCLUDE, FROM_OUTSIDE, USER, VETOED
from ..fixed import FixedFilter, RareEvents
from ..lowrank import TINY
from ..responses import Responses
from ..scene import CLEAR_ODDS, Rivals, Scene
from .beamformer import Calibration, Locked, by_band
from .brain import Dipoles
from .faults import faulty_sensors
from .fit import Teacher
from .rounding import projections
from .search import DRIFT_BAND
from .sparse import EYE_AXES, step_signal
from .suspects import Head, Suspect, Suspects

#: The filters are made from so many principal components.
MOST_ROWS = 100
# In Hz: the top band is learnt up to here, from data at this rate or more.
_HIGHEST, _RATE = 160.0, 400.0
_MOST_PLACES = 600
_FEWEST_SENSORS = 60
# The rows must hold this much of a field of the room.
_HELD = 0.99
# So many of the chest's principal fields are sought with the room's.
_CHEST_AXES = 12


def teach(
    scene: Scene, responses: Responses | None
) -> tuple[FixedFilter, RareEvents, dict[int, str]]:
    """Return the fixed filter, the rare events, and what came of single components."""
    info = scene.context.recording.inst.info
    passband = info["highpass"] or 0.0, min(info["lowpass"] or np.inf, _HIGHEST)
    slow, spent = scene.hand_over(_RATE)
    edges = choose_edges(slow, *passband)
    bands = split_bands(slow, slow.sources, edges, passband)
    covariances = np.array(by_band(lambda band: _covariance(band, scene.maps), bands))
    forth, back, size = _principal_axes(scene, covariances.sum(axis=0))
    fields, filters = scene.axes @ back, forth @ scene.coordinates
    locked: list[Locked | None] = [None] * len(bands)
    if responses is not None:
        spans = [part.span for part in scene.block.parts]
        waveforms = np.vstack(
            [x.over(spans) for x in (responses, responses.differences())]
        )
        rows = scene.block.slowed(waveforms, _RATE).sources
        loads = (filters @ responses.fields).astype("f4")
        locked = [
            Locked(loads, *np.split(one.values, 2))
            for one in split_bands(slow, rows, edges, passband)
        ]
    head = _head(scene, fields, filters, size)
    is_due = scene.is_target & ~_freed(scene, bands, head)
    topographies, members = _suspects(scene, covariances, is_due, _odds(scene, spent))
    suspects = Suspects(head, filters @ topographies, members)
    turn = (forth @ scene.maps).astype("f4")
    calibrations = by_band(lambda x, y: Calibration(x, turn, size, y), bands, locked)
    n_times, steps = len(slow.usable), step_signal(slow, turn[:size])
    del bands, slow
    teacher = Teacher(calibrations, suspects)
    teacher.learn(steps, scene.context.left)
    fixed, rare, floors = projections(teacher)
    found, labels = fields @ suspects.topographies, suspects.labels
    used = fixed.any(axis=(0, 2))
    homes, owners = np.nonzero(floors)
    single = np.zeros((len(calibrations), len(homes), size))
    single[homes, np.arange(len(homes))] = rare[homes, owners]
    return (
        FixedFilter(
            found[:, used], fixed[:, used] @ filters[:size], edges, labels[used]
        ),
        RareEvents(
            found[:, owners],
            single @ filters[:size],
            edges,
            labels[owners],
            floors[homes, owners] / n_times,
            np.array([calibrations[band].window for band in homes]),
        ),
        _outcomes(scene, spent, teacher, fixed, fields),
    )


def _covariance(band: Band, maps: Array) -> Array:
    """Return a band's covariance at unit power, weighted by its first samples."""
    values = band.values[:, :: band.values.shape[1] // 8000 + 1]
    covariance = maps @ (values @ values.T).astype(float) @ maps.T
    return covariance * min(values.shape[1], 2000) / (np.trace(covariance) + TINY)


def _principal_axes(scene: Scene, covariance: Array) -> tuple[Array, Array, int]:
    """Return the turn to the teacher's rows, the turn back, and how many rows count.

    Each channel type has the same noise there. The first rows are those with the most
    signal, and those that a weak muscle would reach.
    """
    recording = scene.context.recording
    types = np.array(recording.decomposition.info.get_channel_types())
    weighted = scene.axes / recording.space.scales
    weighted /= np.linalg.norm(weighted, axis=0).mean()
    for kind in set(types) if len(set(types)) > 1 else ():
        own = weighted[types == kind]
        powers = np.linalg.eigvalsh(own @ covariance @ own.T)
        if powers[-1] > 0:
            weighted[types == kind] /= np.sqrt(
                np.median(powers[powers > 1e-8 * powers[-1]])
            )
    root = np.asarray(np.linalg.qr(weighted, "r"))
    signal = root @ covariance @ root.T
    powers = np.linalg.eigvalsh(signal)
    size = int(np.clip(np.sum(powers > 1e-10 * powers[-1]), 1, MOST_ROWS))
    if scene.has_physics and size == MOST_ROWS:
        seen = root @ scene.coordinates
        near = seen @ sum(map(scene.physics.covariance, ("scalp", "jaw"))) @ seen.T
        signal += np.trace(signal) / np.trace(near) * near
    axes = np.linalg.eigh(signal)[1][:, ::-1]
    return axes.T @ root, np.linalg.solve(root, axes), size


def _suspects(
    scene: Scene, covariances: Array, is_due: Array, odds: Array
) -> tuple[Array, list[Suspect]]:
    """Return the topographies (channel, k) that the teacher starts from."""
    context, picks, suspects = scene.context, [], []
    for pick, decision in enumerate(context.decisions):
        label = decision.label
        if is_due[pick]:
            suspects.append(Suspect(label, pick, odds[pick]))
        elif label in context.left and label not in (BRAIN, OTHER):
            suspects.append(Suspect(label, pick, left=True))
        else:
            continue
        picks.append(pick)
    topographies = scene.fields[:, picks]
    fit, scales = context.recording.decomposition, context.recording.space.scales
    meg, to_sensors = scene.physics.picks, scene.axes / scales
    types = np.array(fit.info.get_channel_types())[meg]
    seen = to_sensors[meg] @ covariances @ to_sensors[meg].T
    faulty = meg[faulty_sensors(seen, types)] if len(meg) else meg
    held = linalg.orth(topographies / scales) if picks else topographies
    is_new = np.sum(held**2, axis=1) < 0.5
    faulty = faulty[(is_new & ~context.recording.unused)[faulty]]
    if faulty.size and CHANNEL not in context.left:
        names = ", ".join(fit.info["ch_names"][pick] for pick in faulty)
        logger.info(f"Removing the noise of single sensors: {names}")
    singles = (np.eye(len(scales)) * scales)[:, faulty]
    return np.c_[topographies, singles], suspects + [
        Suspect(CHANNEL, left=CHANNEL in context.left)
    ] * len(faulty)


def _freed(scene: Scene, bands: list[Band], head: Head) -> Array:
    """Flag the line noise components that the tones have left little but slow activity.

    That is whatever ICA mixed with the tone. The searches are to find it if they can
    run; otherwise its topography at least keeps the other filters from reading it.
    """
    is_line = scene.is_target & (scene.context.labels == LINE)
    samples = sum(one.worth * len(one.times) for one in bands if one.low < DRIFT_BAND)
    if head.room is None or samples <= len(head.maps):
        return np.zeros_like(is_line)
    excess = np.zeros(len(is_line))
    for band in bands[1:]:
        sign = 1 if Suspect(LINE).lives(band.low) else -1
        excess[is_line] += sign * np.sum(
            band.values[: len(is_line)][is_line] ** 2, axis=1
        )
    return excess < 0


def _odds(scene: Scene, spent: Array) -> Array:
    """Return the log odds of brain from all evidence but a component's topography."""
    context = scene.context
    odds = np.minimum(special.logit(np.maximum(context.proba[:, 0], 1e-6)), 0)
    if context.is_given or not scene.has_physics:
        odds = np.maximum(odds, -CLEAR_ODDS)
    elif (some := np.flatnonzero(scene.is_target & ~spent)).size:
        # Our own posterior has weighed the ICA's topography; only the change is news.
        own = np.eye(len(scene.filters))[:, some]
        weighed = np.maximum(scene.log_odds(own, context.labels[some]), 0)
        odds[some] = np.minimum(odds[some] - weighed, -CLEAR_ODDS)
    is_final = [one.by in (USER, EXCLUDE) for one in context.decisions]
    return np.where(is_final, -np.inf, odds * ~spent)


def _head(scene: Scene, fields: Array, filters: Array, size: int) -> Head:
    fit, physics = scene.context.recording.decomposition, scene.physics
    brain = np.flatnonzero(~scene.is_target)
    known = (
        filters[:size] @ scene.fields[:, brain],
        scene.filters[brain] @ fields[:, :size],
    )
    is_users = np.array(
        [scene.context.decisions[pick].by == USER for pick in brain], bool
    )

    def log_odds(topographies: Array, against: Rivals) -> Array:
        return scene.log_odds(scene.filters @ fields @ topographies, against)

    if not (
        scene.has_physics and _FEWEST_SENSORS <= len(fit.mixing) == len(physics.picks)
    ):
        return Head(*known, is_users, log_odds)
    gain = physics.lead_field.gain
    gain = gain[:, :: -(-gain.shape[1] // _MOST_PLACES)].transpose(0, 2, 1)
    gain = np.tensordot(filters[:size], gain, 1)
    gain /= np.linalg.norm(gain, axis=(0, 1)) + 1e-300
    dipoles = Dipoles(gain.astype("f4"))
    # In a few rows, any source passes for any other.
    if size < _FEWEST_SENSORS:
        return Head(*known, is_users, log_odds, dipoles)
    scales = scene.context.recording.space.scales
    rows, room = (
        linalg.orth(x / scales) for x in (fields[:, :size], physics.room_basis())
    )
    # The heart's fields are among the chest's, and the eyes' are much like the neck's.
    if not {EYE, HEART} & set(scene.context.left):
        chest = np.linalg.eigh(physics.covariance("chest"))[1][:, -_CHEST_AXES:]
        room = linalg.orth(np.c_[room, linalg.orth(chest / scales)], 0.05)
    # After SSS, what is left of the room's fields is no longer theirs alone.
    axes, held, _ = np.linalg.svd(rows.T @ room, full_matrices=False)
    room = np.linalg.qr(filters[:size] @ (scales * (rows @ axes[:, held > _HELD])))[0]
    eyes = filters[:size] @ physics.covariance("eyes") @ filters[:size].T
    eyes = np.linalg.eigh(eyes)[1][:, -EYE_AXES:]
    return Head(*known, is_users, log_odds, dipoles, room, eyes)


def _outcomes(
    scene: Scene, spent: Array, teacher: Teacher, fixed: Array, fields: Array
) -> dict[int, str]:
    """Name the artifact components that stay, and the brain components that do not."""
    outcomes = {
        one.component: VETOED
        for one in teacher.suspects.vetoed
        if one.component is not None and not spent[one.component]
    }
    readers = scene.filters[: scene.n_components] @ fields
    gone = _mostly_outside(teacher, readers, fixed) & (scene.context.labels == BRAIN)
    return outcomes | dict.fromkeys(np.flatnonzero(gone).tolist(), FROM_OUTSIDE)


def _mostly_outside(teacher: Teacher, readers: Array, fixed: Array) -> Array:
    """Flag the filters (k, row) of whose power the found eyes and room take most."""
    suspects, whole, taken = teacher.suspects, 0.0, 0.0
    found = [
        one.component is None and one.label in (EYE, OTHER) for one in suspects.members
    ]
    own, loads = readers[:, : suspects.size], readers @ suspects.topographies[:, found]
    for band, filters in zip(teacher.calibrations, fixed, strict=True):
        covariance = band.covariance * band.power * len(band.times)
        outside = loads @ filters[found]
        whole += np.sum(own @ covariance * own, axis=1)
        taken += np.sum(outside @ covariance * outside, axis=1)
    shares = taken / (whole + TINY)
    # Interference may be spread thinly; its chief component is flagged even so.
    return shares >= np.clip(np.max(shares), 0.1, 0.5)
