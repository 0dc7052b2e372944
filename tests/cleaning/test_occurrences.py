import mne
import numpy as np
import pytest
from scipy import signal

from mne_megartifact import ica_from_arrays
from mne_megartifact.cleaning.occurrences import KINDS, find_occurrences
from mne_megartifact.components.spans import Recording
from mne_megartifact.components.waveforms import read_waveforms
from mne_megartifact.labeling.witnesses.references import ReferenceChannels

LABELS = ["eye blink", "eye blink", "heart beat", "muscle artifact", "brain"]


def scene(duration=60, sfreq=300.0, highpass=None):
    """Return a Raw, its ICA, and the true middle of each occurrence in seconds."""
    rng = np.random.default_rng(0)
    times = np.arange(int(duration * sfreq)) / sfreq
    truth = {
        "blink": np.arange(2, duration - 1, 5.0),
        "saccade": np.arange(4, duration - 1, 2.5)[::2],
        "heartbeat": np.cumsum(rng.normal(0.8, 0.02, int(duration / 0.82))),
        "muscle": np.arange(7, duration - 2, 13.0),
    }

    def train(kind, shape):
        pulses = np.bincount((truth[kind] * sfreq).astype(int), minlength=len(times))
        return signal.oaconvolve(
            pulses, shape(np.arange(-sfreq, sfreq) / sfreq), "same"
        )

    sources = rng.normal(size=(5, len(times)))
    sources[0] -= 20 * train("blink", lambda t: np.exp(-0.5 * (t / 0.06) ** 2))
    sources[1] += 6 * (-1.0) ** np.searchsorted(truth["saccade"], times)
    sources[2] += 15 * train("heartbeat", lambda t: np.exp(-0.5 * (t / 0.012) ** 2))
    sources[3] *= 1 + 6 * train("muscle", lambda t: 1.0 * (abs(t) < 0.5))
    if highpass:
        sections = signal.butter(1, highpass, "highpass", fs=sfreq, output="sos")
        sources[0] = signal.sosfilt(sections, sources[0])
    return *ica_from_arrays(1e-12 * rng.normal(size=(8, 5)), sources, sfreq), truth


@pytest.mark.parametrize(
    ("duration", "highpass", "at_hand"),
    [(60, None, False), (60, 2, False), (500, None, False), (500, None, True)],
)
def test_each_artifact_is_timed(duration, highpass, at_hand):
    raw, ica, truth = scene(duration, highpass=highpass)
    recording = Recording(raw, ica)
    waveforms = read_waveforms(recording) if at_hand else None
    found = find_occurrences(recording, LABELS, waveforms=waveforms)
    for kind, slack in zip(KINDS, (0.06, 0.03, 0.01, 0.15), strict=True):
        middles = found.middles(kind) / raw.info["sfreq"]
        distances = np.abs(middles[:, None] - truth[kind])
        assert distances.min(axis=1).max() < slack, kind
        assert np.mean(distances.min(axis=0) < slack) > 0.98, kind
    notes = mne.Annotations(*found.timed())
    assert notes.duration[notes.description == "muscle"] == pytest.approx(1.1, abs=0.2)


def test_bad_spans_and_other_classes_give_nothing():
    raw, ica, _ = scene()
    raw.set_annotations(mne.Annotations(10, 20, "BAD_move"))
    onsets, durations, _ = find_occurrences(Recording(raw, ica), LABELS).timed()
    assert len(onsets) > 50
    assert not np.any((onsets + durations > 10) & (onsets < 30))
    assert not len(find_occurrences(Recording(raw, ica), ["brain"] * 5).timed()[0])
    noise = ["brain"] * 4
    for label in set(LABELS):
        assert not len(
            find_occurrences(Recording(raw, ica), [*noise, label]).timed()[0]
        )


def test_references_time_beats_and_blinks_that_no_component_shows():
    raw, ica, _ = scene()
    given = ReferenceChannels((), np.array([300, 600]), np.array([900, 3000]))
    found = find_occurrences(Recording(raw, ica), ["brain"] * 5, given)
    assert found.middles("heartbeat").tolist() == [300, 600]
    assert found.middles("blink") == pytest.approx([900, 3000], abs=1)
