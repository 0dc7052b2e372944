"""Recordings for the input tests, and the two ways of judging a result.

Where the input is the plain recording in another form, the result must equal the plain
one. Where it needs another ICA, the result is held against the simulator's truth.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import mne
import numpy as np
from mne.preprocessing import ICA
from numpy.testing import assert_allclose

from mne_megartifact import (
    clean_components,
    label_components,
    megartifact_label_components,
)
from mne_megartifact._classes import BRAIN, CLASSES, EYE, HEART, LINE
from mne_megartifact._mne_compat import seed_argument
from mne_megartifact.components.arrays import type_scales
from mne_megartifact.simulation import simulate_recording

SEED = 1_300_001
# Strong enough that any good weights must recognise them.
LEVELS = {HEART: 2.0, EYE: 2.0, LINE: 1.0}


def simulate(info="kit160", **options):
    """Return the truth of 40 s, high-passed at 1 Hz."""
    return _unfiltered(info, **options).filter(1, None)


def _unfiltered(info, **options):
    return simulate_recording(
        info, 40, sfreq=160, artifacts=LEVELS, line_freq=50, seed=SEED, **options
    )[1]


simulate_system = cache(simulate)


def fit(raw, n_components=12, *, method="picard", picks=None, **options):
    options.setdefault("fit_params", {"tol": 1e-2} if method == "picard" else None)
    ica = ICA(n_components, method=method, **seed_argument(ICA, 0), **options)
    return ica.fit(raw, picks=picks, verbose="error")


@dataclass
class Plain:
    """The recording that the others are compared with. ``raw`` is unfiltered."""

    raw: mne.io.BaseRaw
    filtered: mne.io.BaseRaw
    ica: ICA
    truth: object

    @classmethod
    def build(cls):
        unfiltered = _unfiltered("kit160")
        truth = unfiltered.filter(1, None)
        filtered = truth.to_raw(CLASSES)
        return cls(unfiltered.to_raw(CLASSES), filtered, fit(filtered), truth)

    @cached_property
    def proba(self):
        return probabilities(self.filtered, self.ica)

    @cached_property
    def cleaned(self):
        return clean_components(self.filtered, self.ica)

    def assert_same(self, inst, ica=None):
        """Labelling and cleaning give what they give on the plain recording."""
        ica = self.ica if ica is None else ica
        assert_allclose(probabilities(inst, ica), self.proba, atol=2e-3)
        cleaned = clean_components(inst, ica)
        assert cleaned.ch_names == inst.ch_names
        assert_close(cleaned.get_data(self.raw.ch_names), self.cleaned.get_data())
        return cleaned


def probabilities(inst, ica):
    return megartifact_label_components(inst, ica, inplace=False)


def assert_close(actual, expected, tolerance=1e-3):
    """Data agree, to a share of their RMS."""
    assert_allclose(actual, expected, rtol=0, atol=tolerance * np.std(expected))


def assert_labels_true(inst, ica, shares):
    """The plainest heart and eye components are found, and plain brain is kept."""
    result = label_components(inst, ica.copy())
    assert np.all((result["y_pred_proba"] > 0) & (result["y_pred_proba"] <= 1))
    labels = np.array(result["labels"])
    assert len(labels) == ica.n_components_
    plainest = {name: shares[:, CLASSES.index(name)].argmax() for name in (HEART, EYE)}
    wanted = {n: p for n, p in plainest.items() if shares[p, CLASSES.index(n)] > 0.8}
    assert wanted, "The ICA isolated no artifact, so this would prove nothing."
    assert {name: labels[pick] for name, pick in wanted.items()} == {
        name: name for name in wanted
    }
    assert set(labels[shares[:, 0] > 0.9]) <= {BRAIN}, labels


def gain(before, after, brain):
    """Return by how many dB the distance to the artifact-free data has shrunk."""
    return 10 * np.log10(np.sum((before - brain) ** 2) / np.sum((after - brain) ** 2))


def assert_true(raw, ica, truth, *, least_gain=6, shares=None):
    """Labelling and cleaning agree with the truth, and touch nothing else."""
    before = raw.get_data()
    assert_labels_true(
        raw, ica, truth.component_shares(ica) if shares is None else shares
    )
    cleaned = clean_components(raw, ica)
    assert np.array_equal(raw.get_data(), before)
    outside = [name not in ica.ch_names for name in raw.ch_names]
    assert np.array_equal(cleaned.get_data()[outside], before[outside])
    names = [name for name in ica.ch_names if name in truth.info["ch_names"]]
    brain = truth.to_raw().pick(names)
    scales = type_scales(brain.get_data(), brain.info)
    data = [inst.get_data(names) / scales for inst in (raw, cleaned, brain)]
    assert gain(*data) > least_gain
    return cleaned


def with_channels(raw, names, kind, data):
    """Return a copy with further channels."""
    extra = mne.io.RawArray(data, mne.create_info(names, raw.info["sfreq"], kind))
    return raw.copy().add_channels([extra], force_update_info=True)


def with_data(raw, data):
    return mne.io.RawArray(data, raw.info).set_annotations(raw.annotations)
