"""
From runs and an empty room to sources
======================================

One ICA serves a person's runs. Each run gets its own filter, and its empty room and its
forward model go through that filter too.
"""

# %%
# We simulate two runs, each with a bad channel of its own, and the room without the
# person. A dipole in the left frontal lobe, not far from the eyes, answers each cue.
import matplotlib.pyplot as plt
import mne
import numpy as np

from mne_megartifact import Cleaner, fit_ica
from mne_megartifact.simulation import simulate_recording

mne.set_log_level("warning")
artifacts = ["eye blink", "heart beat", "line noise"]
options = {"sfreq": 120, "line_freq": 50, "rng": 1_000_003}
raw, _ = simulate_recording("kit160", 60, artifacts=artifacts, **options)
room, _ = simulate_recording(
    "kit160", 30, artifacts="line noise", brain=None, **options
)

sphere = mne.make_sphere_model((0, 0, 0.04), head_radius=None)
grid = mne.setup_volume_source_space(pos=10.0, sphere=(0, 0, 0.04, 0.075), exclude=20)
forward = mne.make_forward_solution(raw.info, None, grid, sphere)
places = forward["source_rr"]
true = np.linalg.norm(places - [-0.03, 0.05, 0.06], axis=1).argmin()

cues = np.arange(1, 59, 0.6)
lags = raw.times - cues[:, None] - 0.2
moment = 40e-9 * np.sum(
    np.cos(2 * np.pi * 10 * lags) * np.exp(-((lags / 0.08) ** 2)), 0
)
raw[:, :] = raw.get_data() + np.outer(forward["sol"]["data"][:, 3 * true + 2], moment)
raw.set_annotations(mne.Annotations(cues, 0, "cue"))
runs = [raw.copy().crop(0, 30), raw.copy().crop(30)]
runs[0].info["bads"], runs[1].info["bads"] = ["MEG 020"], ["MEG 090"]

# %%
# The runs need not be loaded for the fit. In a terminal, the fit and the cleaning of
# runs and rooms are ``mne-megartifact batch --ica-per session``.
ica = fit_ica(runs)

# %%
# The filter differs from band to band, so we analyse one band. ``apply_forward`` gives
# the topographies as the cleaned data have them, and ``rank`` tells MNE how many
# dimensions are left. Both belong to one run, so the runs are averaged as sources.
band, estimates = (8, 13), {"sLORETA": [], "LCMV": []}
for run in runs:
    cleaner = Cleaner(run, ica)
    room.info["bads"] = run.info["bads"]
    cleaned, quiet = (cleaner.apply(one).filter(*band) for one in (run, room))
    model, rank = cleaner.apply_forward(forward, 10), cleaner.rank(band)
    print(f"Rank {rank['mag']} without {run.info['bads'][0]}")

    epochs = mne.Epochs(cleaned, tmin=0, tmax=0.4, baseline=None, preload=True)
    evoked = epochs.average()
    noise = mne.compute_raw_covariance(quiet, rank=rank)
    inverse = mne.minimum_norm.make_inverse_operator(
        evoked.info, model, noise, rank=rank
    )
    estimate = mne.minimum_norm.apply_inverse(evoked, inverse, method="sLORETA")
    estimates["sLORETA"].append(estimate)

    data = mne.compute_raw_covariance(cleaned, rank=rank)
    filters = mne.beamformer.make_lcmv(
        evoked.info,
        model,
        data,
        noise_cov=noise,
        rank=rank,
        pick_ori="max-power",
        reduce_rank=True,  # a sphere shows no radial current
    )
    estimates["LCMV"].append(abs(mne.beamformer.apply_lcmv(evoked, filters)))

# %%
# Seen from above at the response's peak, with a cross on the true source:
figure, axes = plt.subplots(1, 2, figsize=(7, 3.9), layout="constrained", sharey=True)
for ax, (name, (first, second)) in zip(axes, estimates.items(), strict=True):
    values = (first + second).data[:, first.time_as_index(0.2)[0]]
    error = 1000 * np.linalg.norm(places[values.argmax()] - places[true])
    order = values.argsort()
    ax.scatter(*1000 * places[order, :2].T, c=values[order], s=190, marker="s")
    ax.plot(*1000 * places[true, :2], "r+", markersize=12)
    ax.set(title=f"{name}: peak {error:.0f} mm off", xlabel="Right (mm)", aspect=1)
axes[0].set_ylabel("Front (mm)")
plt.show()
