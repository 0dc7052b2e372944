"""Give EEG channels their positions, however the file spells their names."""

from __future__ import annotations

import re
from pathlib import Path

import mne
from mne.utils import warn

from .._checks import check_option

_OTHER_SIGNALS = {"eog": "EOG|LOC|ROC", "ecg": "ECG|EKG", "emg": "EMG"}
_FEWEST_ELECTRODES = 4


def read_montage(montage: str) -> mne.channels.DigMontage:
    """Return a montage by MNE's name for it, or from a file."""
    path = Path(montage).expanduser()
    if path.is_file():
        try:
            if path.suffix == ".fif":
                return mne.channels.read_dig_fif(path, verbose="error")
            return mne.channels.read_custom_montage(path)
        except Exception as error:
            raise ValueError(
                f"Could not read electrode positions from {path} ({error}). Use a "
                "format that mne.channels.read_custom_montage opens."
            ) from error
    names = {name: name for name in mne.channels.get_builtin_montages()}
    # MNE 1.13 renamed these montages; either name works with any version.
    for old, new in (("colin27_", "standard_"), ("standard_", "colin27_")):
        names = {name.replace(old, new): real for name, real in names.items()} | names
    check_option("The montage, unless it is a file,", montage, sorted(names))
    return mne.channels.make_standard_montage(names[montage])


def place_electrodes(raw: mne.io.BaseRaw, montage: str) -> None:
    """Set positions in place; channels keep their names, and strangers their data."""
    from ..eeg.channels import electrode_name

    positions = read_montage(montage)
    known = {name.strip().casefold(): name for name in positions.ch_names}
    channels = [raw.ch_names[i] for i in mne.pick_types(raw.info, eeg=True, exclude=[])]
    if not channels:
        return
    matches: dict[str, str] = {}
    for channel in channels:
        electrode = known.get(channel.casefold()) or known.get(electrode_name(channel))
        if electrode is not None:
            matches.setdefault(electrode, channel)
    if len(matches) < max(_FEWEST_ELECTRODES, len(channels) / 3):
        raise ValueError(
            f"Only {len(matches)} of the {len(channels)} EEG channels "
            f"({', '.join(channels[:5])}, ...) are electrodes of the montage "
            f"{montage!r}. Give the montage of this cap. Bipolar channels have no "
            "single position and cannot be labelled."
        )
    types = {name: _type_of(name) for name in channels if name not in matches.values()}
    raw.set_channel_types(types, on_unit_change="ignore", verbose="error")
    if unplaced := [name for name, kind in types.items() if kind == "misc"]:
        warn(
            f"The montage {montage!r} has no position for {', '.join(unplaced)}: "
            "these channels become 'misc' and are not cleaned."
        )
    positions.ch_names = [
        matches.get(name, f"unused {index}")
        for index, name in enumerate(positions.ch_names)
    ]
    raw.set_montage(positions, verbose="error")


def _type_of(channel: str) -> str:
    for kind, pattern in _OTHER_SIGNALS.items():
        if re.search(pattern, channel.upper()):
            return kind
    return "misc"
