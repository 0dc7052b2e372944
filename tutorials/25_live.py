"""
Clean live data
===============

Calibrate on one minute, then clean a file chunk by chunk, as if it were arriving.
"""

# %%
# A simulated recording stands in for the scanner. Its first minute is the calibration
# run, and the rest goes into a file.
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import mne
import numpy as np

from mne_megartifact import OnlineCleaner, fit_ica, read_online_cleaner
from mne_megartifact.simulation import simulate_recording

artifacts = ["eye blink", "heart beat", "line noise"]
raw, truth = simulate_recording("kit160", 72, sfreq=250, artifacts=artifacts, seed=7)
calibration = raw.copy().crop(0, 60, include_tmax=False)
scratch = TemporaryDirectory()
folder = Path(scratch.name)
raw.save(folder / "session_raw.fif", tmin=60)

# %%
# Learn once, and save the result for the process that acquires the data.
OnlineCleaner(calibration, fit_ica(calibration)).save(folder / "session_live.h5")
live = read_online_cleaner(folder / "session_live.h5")
print(live)

# %%
# Feed it 20 ms at a time. Each call returns as many samples as it was given.
session = mne.io.read_raw(folder / "session_raw.fif", preload=True)
scratch.cleanup()
chunks = [
    live.process(session.get_data(start=start, stop=start + 5))
    for start in range(0, session.n_times, 5)
]

# %%
# The output is ``live.delay`` samples late. Shifted back, it lies on the true brain
# signal. Here are the sensors that each artifact hits hardest.
cleaned = np.hstack(chunks)[:, live.delay :]
span = slice(calibration.n_times, calibration.n_times + cleaned.shape[1])
times, before, brain = raw.times[span], raw.get_data()[:, span], truth["brain"][:, span]
figure, rows = plt.subplots(
    3, 2, sharex=True, sharey="row", figsize=(10, 4.5), layout="constrained"
)
for name, (left, right) in zip(artifacts, rows, strict=True):
    sensor = truth[name][:, span].var(axis=1).argmax()
    noisy, true, ours = (
        1e12 * (data[sensor] - data[sensor].mean()) for data in (before, brain, cleaned)
    )
    left.plot(times, noisy, "#D55E00", lw=0.7)
    right.plot(times, true, "0.7", lw=2)
    right.plot(times, ours, "#0072B2", lw=0.7)
    left.set_ylabel(f"{name.split()[0]}\n(pT)")
rows[0, 0].set_title("Simulated recording")
rows[0, 1].set_title("Cleaned live (blue), over the true brain signal (grey)")
figure.supxlabel("Time (s)")
plt.show()
