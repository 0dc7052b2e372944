"""Real people's ECG and EEG, read from three PhysioNet databases as downloaded."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import mne
import numpy as np

from ..._checks import import_extra
from ..._types import FilePath
from ...simulation.recorded import Leads

#: Each database's folder, the files that stand for one person each, and its address.
DATABASES = {
    "ludb": ("*.hea", "https://physionet.org/content/ludb/1.0.1/"),
    "mitdb": ("*.hea", "https://physionet.org/content/mitdb/1.0.0/"),
    "eegmat": ("Subject*_1.edf", "https://physionet.org/content/eegmat/1.0.0/"),
}
WHERE_TO_GET = "Download " + ", ".join(
    f"{url} into {name}/" for name, (_, url) in DATABASES.items()
)


@dataclass(frozen=True)
class People:
    """Each database's files, one per person."""

    files: dict[str, list[Path]]

    @classmethod
    def find(cls, folder: FilePath, *, held_out: bool = False) -> "People":
        """Return the people to learn from, or every fifth, who is kept for testing."""
        files = {}
        for name, (pattern, _) in DATABASES.items():
            root = Path(folder).expanduser() / name
            # MIT-BIH's x_mitdb folder repeats excerpts of the same people.
            found = [p for p in root.rglob(pattern) if not p.name.startswith("x_")]
            if len(found) < 2:
                raise FileNotFoundError(
                    f"{root} holds fewer than two files like {pattern}. {WHERE_TO_GET}."
                )
            found.sort(key=lambda path: path.name)
            files[name] = [p for n, p in enumerate(found) if (n % 5 == 0) == held_out]
        return cls(files)

    def names(self) -> dict[str, list[str]]:
        """Return each database's records."""
        return {name: [p.stem for p in paths] for name, paths in self.files.items()}

    def ecg(self, rng: np.random.Generator) -> Leads:
        """Return someone's leads, a little slower or faster, at times an infant's."""
        paths = self.files["ludb" if rng.random() < 0.6 else "mitdb"]
        leads = read_ecg(paths[rng.integers(len(paths))])
        speed = rng.uniform(1.3, 2) if rng.random() < 0.1 else rng.uniform(0.8, 1.25)
        # Few leads show other sides of a beat than the strongest of twelve does.
        count = rng.integers(1, len(leads.values) + 1)
        return Leads(rng.permutation(leads.values)[:count], leads.sfreq * speed)

    def eeg(self, rng: np.random.Generator) -> Leads:
        """Return someone's EEG, a little slower or faster."""
        paths = self.files["eegmat"]
        leads = read_eeg(paths[rng.integers(len(paths))])
        return Leads(leads.values, leads.sfreq * rng.uniform(0.75, 1.3))


@cache
def read_ecg(header: Path) -> Leads:
    """Return a record's leads in their true proportions."""
    wfdb = import_extra("wfdb", "recipe")
    # LUDB's gains scale every lead to one height; the digital values do not.
    record = wfdb.rdrecord(str(header.with_suffix("")), physical=False)
    values = record.d_signal.T.astype(np.float32)
    return Leads(values - values.mean(axis=1, keepdims=True), record.fs)


@cache
def read_eeg(path: Path) -> Leads:
    """Return the scalp channels, without the padding at the file's end."""
    raw = mne.io.read_raw_edf(path, verbose="error")
    picks = [name for name in raw.ch_names if name[:3] == "EEG" and "A1" not in name]
    values = raw.get_data(picks, tmin=1, tmax=raw.times[-1] - 3).astype(np.float32)
    return Leads(values * 1e6, raw.info["sfreq"]).resampled(250)
