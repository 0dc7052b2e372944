"""Take MEDUSA's MEG and EEG objects, and its ICA, through mne-megartifact and back.

The manual shows the lines between the marks. ``medusa-kernel`` is no dependency of
ours: ``.ci/installs`` puts it into an environment of its own for this check.
"""

import mne
import numpy as np
from medusa.artifact_removal import ICA
from medusa.meeg.meeg import EEG, MEG, EEGChannelSet, MEGChannelSet

from mne_megartifact import clean_components, fit_ica, ica_from_arrays, label_components
from mne_megartifact.simulation import simulate_eeg, simulate_recording

ARTIFACTS = ["eye blink", "heart beat", "line noise", "muscle artifact"]


def through_and_back(recording, theirs, info, unit):
    """Clean MEDUSA's recording in place; return MEDUSA's exclusion by our labels."""
    # start: there and back
    raw = mne.io.RawArray(unit * recording.signal.T, info)
    mixing = unit * theirs.pre_whitener * theirs.get_components()
    sources = theirs.get_sources(recording.signal).T
    _, ica = ica_from_arrays(mixing, sources, recording.fs, info=info)

    labels = label_components(raw, ica)["labels"]
    artifacts = [k for k, label in enumerate(labels) if label not in ("brain", "other")]
    excluded = theirs.rebuild(recording.signal, artifacts)  # MEDUSA's own removal
    recording.signal = clean_components(raw, ica).get_data().T / unit  # or ours
    # end: there and back
    found = ica.get_sources(raw).get_data()
    assert np.allclose(found - found.mean(axis=1, keepdims=True), sources, atol=1e-4)
    return excluded


def eeg_info(recording):
    """Describe MEDUSA's electrodes to MNE."""
    # start: electrodes
    info = mne.create_info(recording.channel_set.l_cha, recording.fs, "eeg")
    info.set_montage("standard_1005", match_case=False)
    # end: electrodes
    return info


def check(kind, seed):
    """Return the gains in dB of MEDUSA's removal, and of ours with either ICA."""
    if kind == "MEG":
        raw, truth = simulate_recording("kit160", 60, artifacts=ARTIFACTS, rng=seed)
    else:
        raw, truth = simulate_eeg("biosemi16", artifacts=["eye blink"], rng=seed)
    raw, brain = raw.filter(1, None), truth.filter(1, None)["brain"]
    if kind == "MEG":
        unit, names, channels, info = 1e-15, None, MEGChannelSet(), raw.info
        channels.n_cha = len(raw.ch_names)
        recording = MEG(raw.times, raw.get_data().T / unit, info["sfreq"], channels)
    else:
        unit, names, channels = 1e-6, [n.upper() for n in raw.ch_names], EEGChannelSet()
        channels.set_standard_montage(names)
        recording = EEG(raw.times, raw.get_data().T / unit, raw.info["sfreq"], channels)
        info = eeg_info(recording)
    theirs, count = ICA(random_state=0), min(25, len(raw.ch_names) - 2)
    theirs.fit(recording.signal, names, recording.fs, count)
    excluded = through_and_back(recording, theirs, info, unit)
    assert recording.signal.shape == raw.get_data().T.shape
    own = clean_components(raw, fit_ica(raw, n_components=count)).get_data()
    before = np.var(raw.get_data() - brain)
    results = unit * excluded.T, unit * recording.signal.T, own
    return [10 * np.log10(before / np.var(data - brain)) for data in results]


if __name__ == "__main__":
    mne.set_log_level("error")
    for kind in ("MEG", "EEG"):
        gains = check(kind, 3_000_000)
        print(
            f"{kind}: MEDUSA's removal gains {gains[0]:.1f} dB, ours with its ICA "
            f"{gains[1]:.1f} dB, and with fit_ica {gains[2]:.1f} dB"
        )
        assert gains[1] > max(gains[0], 3)
