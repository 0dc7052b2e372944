"""Real heart and eye maps on the real arrays, and dipole maps for other waveforms."""

from functools import cache

import mne
import numpy as np

from mne_megartifact.components.sensors import Sensors, unit

from .hybrid_arrays import array_info, centred, data_folder, make_info

# Eye maps interpolate well onto any array. Heart maps are shaped by each vendor's noise
# reduction and hardly fit a field from inside the helmet, so they move only between
# arrays of like sensors. The OPM array reaches below every donor, and gets none.
DONORS = {
    "4d248": {"heart": ["4d248"], "eye": ["4d248"]},
    "ctf275": {"heart": ["ctf275"], "eye": ["ctf275", "4d248"]},
    "neuromag306": {"heart": ["neuromag306"], "eye": ["neuromag306"]},
    "neuromag122": {"heart": ["neuromag306"], "eye": ["neuromag306", "4d248"]},
    "kit125": {"heart": ["ctf275"], "eye": ["ctf275", "4d248"]},
    "kit157": {"heart": ["ctf275"], "eye": ["4d248", "ctf275"]},
    "kit160": {"heart": ["ctf275"], "eye": ["ctf275", "4d248"]},
}


def interpolate(maps, source, target):
    """Return what ``target`` would measure of the fields that ``source`` measured.

    Both are Sensors about one origin. MNE's minimum-norm field mapping does the work,
    as it does when it repairs bad channels.
    """
    both = Sensors(
        np.vstack([source.locs, target.locs]),
        np.concatenate([source.coil_types, target.coil_types]),
    )
    info = make_info(map(str, range(len(both))), both)
    info["bads"] = info["ch_names"][len(source) :]
    data = np.vstack([maps, np.zeros((len(target), maps.shape[1]))])
    evoked = mne.EvokedArray(data, info, verbose="error")
    evoked.interpolate_bads(origin=(0.0, 0.0, 0.0), mode="fast", verbose="error")
    return evoked.data[len(source) :]


@cache
def measured_maps(array):
    """Return (channel, map) in physical proportions, their classes, and the Info."""
    path = data_folder() / "maps" / f"{array}-ave.fif"
    evokeds = mne.read_evokeds(path, verbose="error")
    maps = np.hstack([evoked.data for evoked in evokeds])
    kinds = np.array([evoked.comment for evoked in evokeds for _ in evoked.times])
    sensors = centred(Sensors.from_info(evokeds[0].info))
    planar = sensors.planar
    if planar.any():
        # Each type was divided by its own unknown scale. Both measure one field, so
        # the magnetometers tell how large the gradiometers' values must have been.
        expected = interpolate(maps[~planar], sensors[~planar], sensors[planar])
        maps[planar] *= (expected**2).sum(0) / (expected * maps[planar]).sum(0)
    return maps, kinds, evokeds[0].info


@cache
def _maps_on(donor, array):
    maps, _, info = measured_maps(donor)
    source, target = Sensors.from_info(info), array_info(array)
    rows = {name: row for row, name in enumerate(info["ch_names"])}
    own = [rows.get(name) if donor == array else None for name in target["ch_names"]]
    lacking = np.array([row is None for row in own])
    result = maps[[row or 0 for row in own]]
    if lacking.any():
        # Scaled to the donor's helmet, so that no field is continued inwards.
        sensors = centred(Sensors.from_info(target), source.helmet_frame()[2])
        result[lacking] = interpolate(maps, centred(source), sensors[lacking])
    return result


def real_maps(array, kind):
    """Return {name: map} of the "heart" or "eye" maps that suit ``array``."""
    found = {}
    for donor in DONORS[array][kind]:
        maps = _maps_on(donor, array)[:, measured_maps(donor)[1] == kind]
        found |= {f"{donor} {kind} {n}": column for n, column in enumerate(maps.T)}
    return found


def posterior_maps(sensors, count, rng):
    """Return maps of cortical dipoles in the back of a spherical head."""
    return cortical_maps(sensors, count, rng, front=-0.3)


def cortical_maps(sensors, count, rng, front=1):
    """Return maps of cortical dipoles anywhere from the back to ``front``."""
    sensors = centred(sensors)
    depth = np.linalg.norm(sensors.positions, axis=1).min()
    directions = unit(rng.uniform([-1, -1, -0.1], [1, front, 0.9], (count, 3)))
    places = directions * rng.uniform(0.5, 0.65, (count, 1)) * depth
    return dipole_maps(sensors, places, rng)


def dipole_maps(sensors, places, rng):
    """Return maps of tangential dipoles in a sphere about the sensors' origin."""
    count = len(places)
    moments = unit(np.cross(places, rng.standard_normal((count, 3))))
    dipoles = mne.Dipole(np.arange(count), places, np.ones(count), moments, [1] * count)
    sphere = mne.make_sphere_model((0.0, 0.0, 0.0), None, verbose="error")
    info = make_info(map(str, range(len(sensors))), sensors)
    forward, _ = mne.make_forward_dipole(dipoles, sphere, info, verbose="error")
    return forward["sol"]["data"].astype(float)


def muscle_map(sensors, rng):
    """Return the map of a current along a temple or the neck, under the rim."""
    sensors = centred(sensors, 0.115)
    side = rng.choice([-1, 1])
    temple, neck = [side * 0.075, 0.025, -0.045], [side * 0.035, -0.07, -0.065]
    place = (temple if rng.random() < 0.6 else neck) + rng.normal(0, 0.006, 3)
    along = unit(np.array([0, 0, 1]) + rng.normal(0, 0.4, 3))
    return sensors.current_dipoles(place[None])[:, 0] @ along
