"""How far from a focal simulated source locate_components puts its component."""

import argparse

import mne
import numpy as np

from mne_megartifact.components.dipoles import locate_components
from mne_megartifact.components.sensors import Sensors, sphere_points, unit
from mne_megartifact.simulation import simulate_eeg_patch
from mne_megartifact.simulation.head import Head, oriented
from mne_megartifact.simulation.systems import system_info

from .accuracy_tables import Table, publish
from .corpus import fit_ica

SEEDS = range(1_300_000, 1_300_012)


def error_mm(raw, waveform, position, **options):
    ica = fit_ica(raw, 5)
    match = np.corrcoef(waveform, ica.get_sources(raw).get_data())[0, 1:]
    found = locate_components(raw, ica, picks=int(np.abs(match).argmax()), **options)
    return 1e3 * np.linalg.norm(found.pos[0] - position)


def eeg_error(montage, seed, skull):
    raw, truth = simulate_eeg_patch(montage, freq=(3.5, 11, 60)[seed % 3], seed=seed)
    sigmas = (0.33, 1.0, 0.004 * skull, 0.33)
    head = mne.make_sphere_model("auto", "auto", raw.info, sigmas=sigmas)
    return error_mm(raw, truth.waveform, truth.pos, bem=None if skull == 1 else head)


def meg_error(system, seed, coregistered):
    """Place a head at random in the helmet, with one dipole and sensor noise."""
    rng = np.random.default_rng(seed)
    info = system_info(system)
    head = Head.place(Sensors.from_info(info), rng)
    place = rng.uniform(0.045, 0.065) * rng.choice(sphere_points(200, 0.2), 1)
    moment = unit(np.cross(place, rng.normal(size=3)))
    waveform = np.sin(np.arange(1000) / 3)
    field = oriented(head.conducted(place), moment) * waveform
    noise = head.sensors.type_rms(field)[:, None] * rng.normal(size=field.shape)
    position = head.size * place[0] + [0, 0, 0.04]
    info["dev_head_t"] = head.dev_head_t if coregistered else None
    if not coregistered:
        to_device = mne.transforms.invert_transform(head.dev_head_t)
        position = mne.transforms.apply_trans(to_device, position)
    return error_mm(mne.io.RawArray(field + noise, info), waveform, position)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-write", action="store_true", help="leave doc/results be")
    args = parser.parse_args(namespace=argparse.Namespace(model=None))
    mne.set_log_level("error")
    conditions = {
        "EEG, 64 electrodes": (eeg_error, "biosemi64", 1),
        "EEG, 16 electrodes": (eeg_error, "biosemi16", 1),
        "EEG, 64, skull taken as twice as conductive": (eeg_error, "biosemi64", 2),
        "Neuromag 306": (meg_error, "neuromag306", True),
        "Neuromag 306, not coregistered": (meg_error, "neuromag306", False),
        "KIT 160, not coregistered": (meg_error, "kit160", False),
    }
    rows = []
    for name, (error, sensors, variant) in conditions.items():
        errors = [error(sensors, seed, variant) for seed in SEEDS]
        rows.append([name, f"{np.median(errors):.1f} mm", f"{max(errors):.1f} mm"])
    publish([Table("eeg_dipoles", ["Sensors", "Median", "Worst"], rows)], args)


if __name__ == "__main__":
    main()
