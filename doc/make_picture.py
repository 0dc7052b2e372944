"""Remake the picture in the README: ``python doc/make_picture.py``."""

from pathlib import Path

import mne
import numpy as np
from matplotlib.figure import Figure

from mne_megartifact import clean_components, fit_ica
from mne_megartifact.simulation import simulate_recording

SHOWN = ("eye blink", "heart beat", "muscle artifact", "line noise", "channel noise")
SECONDS = 6


def draw() -> Figure:
    """Show, for five classes, the channel in which that artifact stands out most."""
    raw, truth = simulate_recording("kit160", 90, sfreq=300, seed=1_000_003)
    raw, truth = raw.filter(1, None), truth.filter(1, None)
    cleaned = clean_components(raw, fit_ica(raw)).get_data()
    before, brain = raw.get_data(), truth["brain"]
    length = int(SECONDS * raw.info["sfreq"])
    # (class, channel, window); the window shown is the one where all five are active.
    power = np.array(
        [truth[name].reshape(len(brain), -1, length).var(axis=2) for name in SHOWN]
    )
    window = power.sum(axis=1).prod(axis=0).argmax()
    shown = slice(window * length, (window + 1) * length)
    rows = (power[..., window] / before[:, shown].std(axis=1)).argmax(axis=1)

    figure = Figure((9, 4.5), layout="constrained")
    axes = figure.subplots(len(SHOWN), 2, sharex=True, sharey="row")
    times = raw.times[shown]
    for (left, right), name, row in zip(axes, SHOWN, rows, strict=True):
        left.plot(times, 1e12 * before[row, shown], color="#D55E00", lw=0.7)
        right.plot(times, 1e12 * brain[row, shown], color="0.7", lw=2)
        right.plot(times, 1e12 * cleaned[row, shown], color="#0072B2", lw=0.7)
        left.set_ylabel(name.replace(" ", "\n"))
    axes[0, 0].set_title("Simulated recording")
    axes[0, 1].set_title("Cleaned (blue) and true brain signal (grey)")
    figure.supxlabel("Time (s)", fontsize="medium")
    figure.supylabel("Field (pT)", fontsize="medium")
    figure.align_ylabels()
    return figure


if __name__ == "__main__":
    mne.set_log_level("warning")
    draw().savefig(Path(__file__).parent / "_static" / "cleaned.png", dpi=100)
