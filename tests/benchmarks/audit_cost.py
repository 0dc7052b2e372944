"""What the audit adds to the command's processor time and peak memory."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np

from mne_megartifact._classes import EYE, HEART

from . import speed
from .accuracy_tables import Table
from .corpus import hybrid_case

# How often the recording is repeated, and whether it has an ECG and an EOG.
ROWS = ((1, False), (1, True), (10, True))


def recording(case, laps, has_references):
    """Return a hybrid recording with a cue a second, in two conditions."""
    raw = mne.io.RawArray(np.tile(case.raw.get_data(), laps), case.raw.info)
    if has_references:
        waves = np.array([case.truth.parts[x][0].waveforms[0] for x in (HEART, EYE)])
        info = mne.create_info(["ECG", "EOG"], raw.info["sfreq"], ["ecg", "eog"])
        references = mne.io.RawArray(np.tile(1e-3 * waves, laps), info)
        raw.add_channels([references], force_update_info=True)
    cues = np.arange(1, raw.times[-1] - 1)
    names = np.random.default_rng(0).choice(["a", "b"], len(cues))
    return raw.set_annotations(mne.Annotations(cues, 0, names))


def run(source, *flags):
    """Count processor time, which other work on the machine changes little."""
    start = sum(os.times()[2:4])
    peak = speed.command(source, None, *flags).peak
    return sum(os.times()[2:4]) - start, peak


def cost_table():
    case, rows = hybrid_case(0), []
    for laps, has_references in ROWS:
        with TemporaryDirectory() as folder:
            source = Path(folder) / "hybrid_raw.fif"
            recording(case, laps, has_references).save(source)
            (plain, low), (audited, high) = run(source, "--no-audit"), run(source)
        name = f"{laps * case.raw.duration / 60:g} min"
        rows.append(
            [name + ", with ECG and EOG" * has_references, f"{plain:.1f} s"]
            + [f"{audited / plain - 1:+.0%}", f"{low:.2f} GB", f"{high - low:+z.2f} GB"]
        )
    header = ["Recording", "Time without", "With", "Memory without", "With"]
    return Table("audit_cost", header, rows)
