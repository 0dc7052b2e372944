"""Count what a blink detector finds in traces whose blinks are known."""

import mne
import numpy as np

from mne_megartifact.eeg import find_blinks

TOLERANCE = 0.25


def spans(raw, method):
    if method == "find_eog_events":
        times = mne.preprocessing.find_eog_events(raw)[:, 0] / raw.info["sfreq"]
        return np.c_[times, times]
    found = find_blinks(raw, "EOG", method=method)
    return np.c_[found.onset, found.onset + found.duration]


def score(traces, method):
    """Return windows right, windows, blinks found, blinks, and false alarms."""
    total = np.zeros(5, dtype=int)
    for case in traces:
        times = spans(case.raw, method).mean(axis=1)
        right = (case.windows(times) == case.windows(case.blinks))[case.scored]
        near = np.abs(times[:, None] - np.r_[case.blinks, case.unsure]) < TOLERANCE
        found = near[:, : len(case.blinks)].any(axis=0).sum()
        total += [
            right.sum(),
            len(right),
            found,
            len(case.blinks),
            (~near.any(1)).sum(),
        ]
    return total


def score_hybrid(case, derivation, rate, method="shape"):
    """Return the counts of blinks, closures and bumps marked, and of other marks.

    A closure is found if a mark covers its middle.
    """
    found = spans(case.trace(derivation, rate).raw, method)
    middles = found.mean(axis=1)[:, None]
    blinks, bumps = (
        np.abs(middles - at) < TOLERANCE for at in (case.blinks, case.bumps)
    )
    closures = (found[:, :1] < case.closures) & (found[:, 1:] > case.closures)
    known = np.c_[blinks, bumps, np.abs(middles - case.closures) < 0.75]
    marked = [hits.any(axis=0).sum() for hits in (blinks, closures, bumps)]
    return np.array([*marked, (~known.any(axis=1)).sum()])
