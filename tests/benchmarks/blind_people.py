"""The waveforms of the people whom the recipe keeps out of training."""

import os
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from mne_megartifact.simulation.recorded import Leads, play_ecg, play_eeg
from mne_megartifact.simulation.timeline import Timeline
from mne_megartifact.training.data.people import (
    WHERE_TO_GET,
    People,
    read_ecg,
    read_eeg,
)

from .hybrid_arrays import data_folder

# The cardiologists' words in LUDB, and their beat labels in MIT-BIH.
_BROAD_DIAGNOSES = (
    r"(?<!in)complete (left|right) bundle|pacing|pacemaker|ventricular extra"
)
_BROAD_BEATS = list("LRV/f")


@cache
def held_out():
    default = data_folder().parent / "people"
    folder = Path(os.environ.get("MNE_MEGARTIFACT_PEOPLE", default))
    if not folder.is_dir():
        raise SystemExit(f"{WHERE_TO_GET}. Set MNE_MEGARTIFACT_PEOPLE to their parent.")
    return People.find(folder, held_out=True)


@dataclass(frozen=True)
class Heart:
    header: Path
    #: Blocked, paced or often ectopic.
    broad: bool

    def lead(self, number, time, speed):
        """Return one lead on this time line, played at that speed."""
        ecg = read_ecg(self.header)
        lead = Leads(ecg.values[[number % len(ecg.values)]], ecg.sfreq * speed)
        return play_ecg(lead, time)[0]


@cache
def hearts():
    import wfdb

    files = held_out().files
    found = [
        Heart(path, bool(re.search(_BROAD_DIAGNOSES, path.read_text().lower())))
        for path in files["ludb"]
    ]
    for path in files["mitdb"]:
        beats = wfdb.rdann(str(path.with_suffix("")), "atr").symbol
        found.append(Heart(path, bool(np.isin(beats, _BROAD_BEATS).mean() > 0.1)))
    return found


def brains():
    return [read_eeg(path) for path in held_out().files["eegmat"]]


@dataclass(frozen=True)
class Person:
    """A held-out heart and a held-out EEG, for one hybrid recording."""

    heart: Heart
    eeg: Leads

    @classmethod
    def numbered(cls, index):
        """Everyone has a turn; after that, those with broad beats have more."""
        everyone = hearts()
        turns = everyone + index * [heart for heart in everyone if heart.broad]
        return cls(turns[index], brains()[index % len(brains())])

    def two_leads(self, sfreq, n_times, rng):
        """Return the two principal directions of a pair of leads."""
        first, time = rng.integers(12), Timeline(sfreq, n_times, rng)
        ecg = read_ecg(self.heart.header)
        picks = np.array([first, first + 5]) % len(ecg.values)
        return play_ecg(Leads(ecg.values[picks], ecg.sfreq), time)[:2]

    def brain(self, sfreq, n_times, rng, count):
        return play_eeg(self.eeg, Timeline(sfreq, n_times, rng), count)
