"""Small studies whose ICA is exact, so that a test knows what the audit should say."""

from types import SimpleNamespace

import mne
import numpy as np
from scipy import signal

from mne_megartifact import audit_cleaning, ica_from_arrays, plan_cleaning

LABELS = ["eye blink", "eye blink", "heart beat", "muscle artifact", "line noise"]
LABELS += ["brain"] * 7
LID, GAZE, HEART, JAW, MAINS, BRAIN = range(6)
NAMES = ("<b>left", "right")


def study(differs=None, *, sfreq=200.0, duration=70, seed=0, leak=0.0):
    """Return a recording with a cue a second, and two conditions that may differ.

    ``leak`` is the share of a true brain effect that the eye component takes up.
    """
    rng = np.random.default_rng(seed)
    times = np.arange(int(duration * sfreq)) / sfreq
    cues = np.arange(1.5, duration - 2, 1.1)
    sides = rng.permutation(len(cues)) % 2
    cued = cues[sides == 1]

    def train(onsets, shape):
        samples = np.round(np.asarray(onsets) * sfreq).astype(int)
        pulses = np.bincount(samples, minlength=len(times))[: len(times)]
        return signal.oaconvolve(
            pulses, shape(np.arange(-sfreq, sfreq) / sfreq), "same"
        )

    def bell(width, at=0.0):
        return lambda t: np.exp(-0.5 * ((t - at) / width) ** 2)

    pole = np.exp(-2 * np.pi * 8 / sfreq)
    sources = signal.lfilter(
        [1], [1, -pole], rng.normal(size=(len(LABELS), len(times)))
    )
    sources /= sources.std()
    sources[:BRAIN] *= 0.3
    blinks = np.cumsum(rng.uniform(2, 6, duration // 4))
    blinks = np.r_[blinks, cued[::2] + 0.5] if differs == "blink rate" else blinks
    sources[LID] += 15 * train(blinks, bell(0.06))
    fixations = np.searchsorted(np.cumsum(rng.uniform(1.5, 3.5, duration)), times)
    sources[GAZE] += (
        4 * (-1.0) ** fixations * rng.uniform(0.7, 1.3, duration)[fixations]
    )
    pace = 1.1 + 0.5 * train(cued, bell(0.3, 0.5)) * (differs == "heart rate")
    counts = np.cumsum(rng.normal(1, 0.02, 2 * duration))
    beats = np.searchsorted(np.cumsum(pace) / sfreq, counts) / sfreq
    sources[HEART] += 10 * train(beats[beats < duration - 1], bell(0.012))
    bursts = rng.uniform(2, duration - 2, duration // 12)
    bursts = np.r_[bursts, cued + 0.4] if differs == "muscle tension" else bursts
    sources[JAW] += 3 * train(bursts, bell(0.2)) * rng.normal(size=len(times))
    sources[MAINS] += np.sin(2 * np.pi * 50 * times)
    effect = train(cued, lambda t: 1.0 * (np.abs(t - 0.4) < 0.2))
    sources[GAZE] += (0.6 * (differs == "gaze") + 3 * leak) * effect
    sources[BRAIN] += 3 * (differs == "brain") * effect
    mixing = 1e-12 * np.linalg.qr(rng.normal(size=(16, len(LABELS))))[0]
    raw, ica = ica_from_arrays(mixing, sources, sfreq)
    raw.set_annotations(mne.Annotations(cues, 0, np.array(NAMES)[sides]))
    return SimpleNamespace(
        raw=raw,
        ica=ica,
        sources=sources,
        mixing=mixing,
        cues=cues,
        sides=sides,
        blinks=blinks,
        bursts=bursts,
    )


def exact_plan(scene, inst=None, **options):

    options = {"method": "exclude", "labels": LABELS} | options
    return plan_cleaning(scene.raw if inst is None else inst, scene.ica, **options)


def audited(scene, inst=None, **options):
    inst = scene.raw if inst is None else inst
    return audit_cleaning(inst, scene.ica, plan=exact_plan(scene, inst, **options))


def failures(audit, check):
    table = audit.to_data_frame()
    return set(table.subject[(table.check == check) & table.tested & ~table.passed])


def obstacle(audit, check):
    """Return why a check was not made, which must not read as a pass."""
    table = audit.to_data_frame()
    (row,) = table[table.check == check].itertuples()
    assert not row.passed and not row.tested and np.isnan(row.value)
    assert row.advice.startswith("Not tested")
    return row.advice
