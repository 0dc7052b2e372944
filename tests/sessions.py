"""Simulated sessions: one person's runs, with the head placed anew for each."""

from dataclasses import replace
from datetime import UTC, datetime

import mne
import numpy as np

from mne_megartifact._classes import CLASSES
from mne_megartifact._mne_compat import active_projector
from mne_megartifact.simulation.head import QuickHead
from mne_megartifact.simulation.recording import Scene, prepare_info, simulate_truth

USUAL = ("eye blink", "heart beat", "line noise", "muscle artifact")


def moved_head(shift):
    class Moved(QuickHead):
        @classmethod
        def place(cls, sensors, rng):
            head = super().place(sensors, rng)
            matrix = head.dev_head_t["trans"].copy()
            matrix[:3, 3] -= shift
            return replace(
                head,
                sensors=head.sensors.moved(np.array(shift), np.eye(3)),
                dev_head_t=mne.Transform("meg", "head", matrix),
            )

    return Moved


def simulate_session(system, seconds, shifts, seed, *, sfreq=200, artifacts=USUAL):
    """Return a (recording, artifact-free recording) for each shift, in metres."""
    scene, runs = Scene(dict.fromkeys(artifacts, 1.0), [], line_freq=50), []
    length = round(seconds * sfreq)
    for index, shift in enumerate(shifts):
        # The same seed gives the same person; each run is another part of their time.
        truth = simulate_truth(
            prepare_info(system, sfreq),
            seconds * len(shifts),
            scene,
            np.random.default_rng(seed),
            moved_head(shift),
        )
        part = np.s_[:, index * length : (index + 1) * length]
        runs.append(
            tuple(
                mne.io.RawArray(data[part].copy(), truth.info.copy(), verbose=False)
                for data in (truth.to_raw(CLASSES).get_data(), truth["brain"])
            )
        )
    return runs


def write_study(root, seconds=12, system="ctf151", n_channels=None, distant=True):
    """Write one person's three runs and two empty rooms as BIDS; return the runs.

    The first run has a noisy channel that nobody marked, and the second a marked one.
    In the third, a ``distant`` head is 3 cm lower. The later room is nearer in time.
    """
    from mne_bids import BIDSPath, write_raw_bids

    shifts = [(0, 0, 0), (0.004, 0, -0.003), (0, 0.005, -0.032 * distant)]
    pairs = simulate_session(system, seconds, shifts, 500, artifacts=USUAL[:3])
    runs = [run.pick(run.ch_names[:n_channels]) for run, _ in pairs]
    spoil(runs[0], 5, "white noise", np.random.default_rng(0))
    runs[1].info["bads"] = [runs[1].ch_names[9]]
    options = {"allow_preload": True, "format": "FIF", "verbose": "error"}
    for number, run in enumerate(runs, 1):
        run.set_meas_date(datetime(2020, 3, 10, 9, number, tzinfo=UTC))
        onsets = np.arange(1, seconds - 1, 0.8)
        names = np.resize(["left", "right"], len(onsets))
        run.set_annotations(mne.Annotations(onsets, 0, names))
        path = BIDSPath("01", "a", "cue", run=number, datatype="meg", root=root)
        write_raw_bids(run, path, **options)
    for day in (1, 12):
        scene = Scene({"line noise": 1.0}, None, line_freq=50)
        info, rng = prepare_info(system, 200), np.random.default_rng(day)
        room = simulate_truth(info, seconds, scene, rng, QuickHead).to_raw(CLASSES)
        room.pick(runs[0].ch_names).set_meas_date(datetime(2020, 3, day, tzinfo=UTC))
        path = BIDSPath("emptyroom", f"202003{day:02d}", "noise", root=root)
        write_raw_bids(room, path.update(datatype="meg"), **options)
    return runs


def dipole_pattern(info, position, moment):
    """Return what the sensors read of a current dipole, in head coordinates."""
    dipole = mne.Dipole([0], [position], [1], [moment / np.linalg.norm(moment)], [100])
    sphere = mne.make_sphere_model((0, 0, 0.04), None, verbose="error")
    forward = mne.make_forward_dipole(dipole, sphere, info, verbose="error")[0]
    return active_projector(info) @ forward["sol"]["data"][:, 0]


def add_focal_source(raw, rng):
    """Add a source 2 cm under the nearest sensor, at 20 times the usual amplitude."""
    places = np.array([channel["loc"][:3] for channel in raw.info["chs"]])
    places = mne.transforms.apply_trans(raw.info["dev_head_t"], places) - [0, 0, 0.04]
    radii = np.linalg.norm(places, axis=1)
    nearest = places[radii.argmin()]
    position = nearest * (1 - 0.02 / radii.min()) + [0, 0, 0.04]
    pattern = dipole_pattern(raw.info, position, np.cross(nearest, rng.normal(size=3)))
    types, sizes = np.array(raw.get_channel_types()), raw.get_data().std(axis=1)
    usual = np.array([np.median(sizes[types == kind]) for kind in types])
    pattern *= 20 / np.abs(pattern / usual).max()
    raw[:, :] = raw.get_data() + np.outer(pattern, rng.standard_normal(raw.n_times))


def spoil(raw, channel, fault, rng):
    """Give one channel of a loaded recording a fault, in place."""
    values = raw.get_data([channel])[0]
    kind = raw.get_channel_types([channel])[0]
    start = raw.get_data(kind, stop=round(5 * raw.info["sfreq"]))
    size = np.median(start.std(axis=1))
    white, later = rng.standard_normal(len(values)), raw.times > raw.times[-1] / 2
    if fault == "flat":
        values[:] = values[0]
    elif fault == "dies":
        values[later] = 0
    elif fault == "weak":
        values = 0.01 * size * white
    elif fault == "clipped":
        values = np.clip(values, *np.quantile(values, [0, rng.uniform(0.6, 0.95)]))
    elif fault == "white noise":
        values += rng.uniform(2, 10) * size * white
    elif fault == "noisy later":
        values += rng.uniform(3, 10) * size * white * later
    elif fault == "pink noise":
        spectrum = np.fft.rfft(white) / np.sqrt(np.arange(len(white) // 2 + 1) + 20)
        pink = np.fft.irfft(spectrum, len(white))
        values += rng.uniform(3, 10) * size * pink / pink.std()
    elif fault == "popcorn":
        flips = np.cumsum(rng.random(len(white)) < 3 / raw.info["sfreq"]) % 2
        values += rng.uniform(5, 20) * size * flips
    else:
        raise ValueError(fault)
    raw[channel, :] = values


FAULTS = {
    "flat": "flat",
    "dies": "flat",
    "weak": "flat",
    "clipped": "saturated",
    "white noise": "noisy",
    "noisy later": "noisy",
    "pink noise": "noisy",
    "popcorn": "noisy",
}
