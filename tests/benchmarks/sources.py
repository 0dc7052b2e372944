"""How far cleaning moves a source, and changes its amplitude.

``python -m tests.benchmarks.sources [--count N]``

Six dipoles answer a cue each, in turn. A dipole scan and an LCMV beamformer look for
each on a grid of 2 mm that reaches 12 mm around it, so no error counts for more than
24 mm. Errors are against the same analysis of the artifact-free signal.
"""

import argparse
from itertools import product

import mne
import numpy as np

from mne_megartifact import Cleaner, fit_ica

from .accuracy_tables import Table, publish
from .study_data import FIRST_SEED, SFREQ, filtered, recording, simulated

SECONDS, FREQ, MOMENT = 180, 6.0, 40e-9
# The recordings before this one guided the design.
FIRST = 8
# From the centre of the head, in metres.
PLACES = {
    "frontal pole": (0.015, 0.058, 0.012),
    "inferior frontal": (-0.042, 0.04, 0.005),
    "temporal pole": (0.048, 0.025, -0.015),
    "auditory": (-0.055, 0.0, 0.01),
    "central": (0.03, 0.0, 0.05),
    "occipital": (-0.012, -0.057, 0.012),
}
CENTRE = np.array([0, 0, 0.04])
STEPS = [step for step in product(range(-6, 7), repeat=3) if np.linalg.norm(step) <= 6]
GRID = 0.002 * np.array(sorted(STEPS, key=np.linalg.norm))
LAGS = np.arange(-SFREQ // 5, SFREQ // 5)
WAVE = np.cos(2 * np.pi * FREQ * LAGS / SFREQ) * np.exp(
    -0.5 * (LAGS / SFREQ / 0.05) ** 2
)


def make_forward(info):
    points = np.vstack([CENTRE + place + GRID for place in PLACES.values()])
    space = mne.setup_volume_source_space(
        pos={"rr": points, "nn": 0 * points + [0, 0, 1]}
    )
    return mne.make_forward_solution(
        info, None, space, mne.make_sphere_model(CENTRE, None)
    )


def gains_of(forward):
    """Return (source, point, channel, 2): the two directions that MEG sees."""
    gain = forward["sol"]["data"].reshape(-1, len(PLACES) * len(GRID), 3)
    radial = forward["source_rr"] - CENTRE
    axes = np.linalg.svd(radial[:, None])[2][:, 1:]
    gain = np.einsum("cpk,pak->pca", gain, axes)
    return gain.reshape(len(PLACES), len(GRID), -1, 2)


def plant(raws, gains, rng):
    """Add the responses and their cues; return each source's onsets."""
    onsets = np.cumsum(rng.integers(90, 110, 2 * SECONDS - 8)) + SFREQ
    order = rng.permutation(np.arange(len(onsets)) % len(PLACES))
    added = np.zeros((len(raws[0].ch_names), raws[0].n_times))
    for source, gain in enumerate(gains):
        angle = rng.uniform(0, np.pi)
        pattern = MOMENT * gain[0] @ [np.cos(angle), np.sin(angle)]
        for onset in onsets[order == source]:
            added[:, onset + LAGS] += np.outer(pattern, WAVE)
    for raw in raws:
        raw[:, :] = raw.get_data() + added
        raw.set_annotations(
            mne.Annotations(onsets / SFREQ - 0.15, 0, np.array(list(PLACES))[order])
        )
    return [onsets[order == source] for source in range(len(PLACES))]


def localise(raw, room, gains, onsets):
    """Return (method, source, 4): the place and the amplitude at the peak."""
    data, noise = (filtered(one, 1, 40).get_data() for one in (raw, room))
    scales = np.where(np.array(raw.get_channel_types()) == "grad", 0.04, 1)[:, None]
    data, noise, gains = scales * data, scales * noise, scales * gains
    peaks = [data[:, own].mean(axis=1) for own in onsets]
    found = np.zeros((2, len(PLACES), 4))
    for method, covariance in enumerate(map(np.cov, (noise, data))):
        covariance += 0.05 * np.mean(np.diag(covariance)) * np.eye(len(covariance))
        inverse = np.linalg.inv(covariance)
        for source, (gain, peak) in enumerate(zip(gains, peaks, strict=True)):
            # By the room's covariance, a dipole fit; by the data's, an LCMV.
            weighted = gain.transpose(0, 2, 1) @ inverse
            moments = np.linalg.solve(weighted @ gain, (weighted @ peak)[..., None])[
                ..., 0
            ]
            best = np.sum(moments * (weighted @ peak), axis=1).argmax()
            found[method, source] = *GRID[best], np.linalg.norm(moments[best])
    return found


def errors(index):
    """Return for each way (method, source, 2): mm, and percent of amplitude."""
    raw, brain = recording(index, SECONDS)
    forward = make_forward(raw.info)
    gains = gains_of(forward)
    onsets = plant((raw, brain), gains, np.random.default_rng(index))
    room = simulated(raw.info, 30, FIRST_SEED + index, [], None).to_raw("brain")
    ica = fit_ica(raw)
    cleaner = Cleaner(raw, ica)
    artifacts = [k for k, label in enumerate(cleaner.plan.labels) if label != "brain"]
    cleaned = cleaner.apply(raw), cleaner.apply(room)
    ways = {
        "None": (raw, room, gains),
        "Exclusion": (
            *(ica.apply(x.copy(), exclude=artifacts) for x in (raw, room)),
            gains,
        ),
        "Ours": (*cleaned, gains),
        "Ours, with apply_forward": (
            *cleaned,
            gains_of(cleaner.apply_forward(forward, FREQ)),
        ),
    }
    right, results = localise(brain, room, gains, onsets), {}
    for name, way in ways.items():
        found = localise(*way, onsets)
        distance = 1000 * np.linalg.norm(found[..., :3] - right[..., :3], axis=-1)
        results[name] = np.stack(
            [distance, 100 * abs(found[..., 3] / right[..., 3] - 1)], -1
        )
        print(index, name, results[name].mean(axis=1).round(1).tolist(), flush=True)
    return results


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=4)
    parser.add_argument("--no-write", action="store_true")
    args = parser.parse_args(namespace=argparse.Namespace(model=None))
    mne.set_log_level("error")
    results, rows = [errors(FIRST + index) for index in range(args.count)], []
    for name in results[0]:
        each = np.array([result[name] for result in results])
        parts = [
            each[:, method, some]
            for some in (slice(None), slice(3))
            for method in (0, 1)
        ]
        rows.append(
            [name, *("{:.1f} mm, {:.1f}%".format(*p.mean(axis=(0, 1))) for p in parts)]
        )
    header = ["Cleaning", "Dipole", "LCMV", "Dipole, front three", "LCMV, front three"]
    publish([Table("source_errors", header, rows)], args)


if __name__ == "__main__":
    main()
