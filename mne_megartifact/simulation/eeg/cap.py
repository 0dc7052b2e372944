"""The electrodes of a simulated EEG recording."""

import mne
import numpy as np

from ..._checks import check_positive
from ...components.head import electrode_positions

_USUAL_RATE = 250.0


def cap_info(
    info: mne.Info | str, duration: float, sfreq: float | None
) -> tuple[mne.Info, int]:
    """Return a new, average-referenced Info of EEG alone, and the sample count."""
    if isinstance(info, str):
        montage, rate = mne.channels.make_standard_montage(info), _USUAL_RATE
        names = montage.ch_names
    elif isinstance(info, mne.Info):
        picks = mne.pick_types(info, eeg=True, exclude=[])
        if not len(picks):
            raise ValueError(
                "info has no EEG channels. For MEG use simulate_recording."
            )
        given = mne.pick_info(info, picks, verbose="error")
        names, rate = given["ch_names"], given["sfreq"]
        places = dict(zip(names, electrode_positions(given), strict=True))
        shape = given.get_montage().get_positions() if given["dig"] else {}
        landmarks = {key: shape.get(key) for key in ("nasion", "lpa", "rpa", "hsp")}
        montage = mne.channels.make_dig_montage(places, coord_frame="head", **landmarks)
    else:
        raise TypeError(
            f"info must be an Info or a montage's name, got {type(info).__name__}."
        )
    rate = rate if sfreq is None else check_positive("sfreq", sfreq)
    n_times = round(check_positive("duration", duration) * rate)
    if duration < 1:
        raise ValueError(f"duration must be at least 1 s, got {duration}.")
    fresh = mne.create_info(names, rate, "eeg").set_montage(montage, verbose="error")
    blank = mne.io.RawArray(np.zeros((len(names), 1)), fresh, verbose=False)
    return blank.set_eeg_reference(verbose=False).info, n_times
