"""The blind test: people and seeds that no choice about the model has seen.

``python -m tests.benchmarks.blind [--model PATH]``

Score a candidate once, and change nothing on account of its errors. The first run
builds the recordings and runs MEGnet; ``--prepare`` does only that.
"""

import argparse
from itertools import product

import mne
import numpy as np
import pandas as pd

from mne_megartifact import CLASSES, ica_from_arrays
from mne_megartifact._classes import BRAIN, EYE, HEART
from mne_megartifact._mne_compat import set_band, set_rate
from mne_megartifact.components.sensors import Sensors
from mne_megartifact.simulation.timeline import Timeline, standardise

from . import baselines
from .accuracy_metrics import (
    calibration_error,
    component_frame,
    f1_with_interval,
    verdicts,
)
from .accuracy_tables import Table, add_model_arguments, proportion, publish
from .blind_people import brains, hearts
from .corpus import FIRST_SEED, cases
from .hybrid_arrays import array_info
from .hybrid_maps import cortical_maps, real_maps

SFREQ, SECONDS = 200.0, 40
MAP_ARRAYS = ("4d248", "ctf275", "neuromag306")
# Of LUDB's twelve: I, II, III and V1 to V6. MIT-BIH's two are taken at other moments.
LEADS = (0, 1, 2, 6, 7, 8, 9, 10, 11)
# Few held-out people have broad beats. At this speed, everyone has.
SLOWED = 0.6
METHODS = {"network": "Network alone", "label": "With witnesses", "megnet": "MEGnet"}


def recordings(model):
    return pd.concat(
        component_frame(
            case,
            **verdicts(case.filtered, case.ica, model),
            megnet=baselines.megnet_labels(case),
            broad=case.notes["broad"],
        )
        for case in cases("blind")
    ).reset_index(drop=True)


def _judged(array, maps, waveforms, model):
    """Label waveforms on maps as they are, with no ICA between."""
    waveforms = mne.filter.filter_data(waveforms, SFREQ, 1, 70, verbose="error")
    info = array_info(array)
    set_rate(info, SFREQ)
    raw, ica = ica_from_arrays(maps, waveforms, SFREQ, info=info)
    for info in (raw.info, ica.info):
        set_band(info, 1, 70)
    return pd.DataFrame(verdicts(raw, ica, model))


def pairs(model):
    """Put each ECG lead on a real heart map, and each EEG lead on cortical dipoles."""
    rng = np.random.default_rng(FIRST_SEED["blind"])
    time = Timeline(SFREQ, int(SECONDS * SFREQ), rng)
    frames = []
    for turn, array in enumerate(MAP_ARRAYS):
        sensors = Sensors.from_info(array_info(array))
        fields = np.array(list(real_maps(array, "heart").values()))
        leads = [(heart, lead) for heart in hearts() for lead in LEADS[turn::3]]
        for speed, first in product((1, SLOWED), range(0, len(leads), 35)):
            part = leads[first : first + 35]
            waves = standardise(np.array([h.lead(n, time, speed) for h, n in part]))
            waves += 0.3 * time.noise(np.tile(time.power_law(1), (len(part), 1)))
            maps = rng.choice(fields, len(part)).T
            # A little noise keeps repeated maps independent, as an ICA's are.
            maps *= rng.normal(1, 0.05, maps.shape)
            broad = [heart.broad for heart, _ in part]
            frames.append(
                _judged(array, maps, waves, model).assign(
                    truth=HEART, broad=broad, speed=speed
                )
            )
        for eeg in brains():
            for _ in range(3):
                values = eeg.excerpt(SECONDS, rng).resampled(SFREQ).values.astype(float)
                waves = np.vstack([values, values - np.roll(values, 2, axis=0)])
                maps = cortical_maps(sensors, len(waves), rng)
                frames.append(
                    _judged(array, maps, waves, model).assign(
                        truth=BRAIN, broad=False, speed=1
                    )
                )
    return pd.concat(frames, ignore_index=True)


def _recall(frame, label, column):
    return proportion(frame[column][frame.truth == label] == label)


def blind_table(frame, paired):
    clear, broad = frame[frame.clear], frame[frame.clear & frame.broad]
    paired, slowed = paired[paired.speed == 1], paired[paired.speed != 1]
    ours = ("network", "label")
    measures = {
        "Heart F1": (METHODS, lambda c: f1_with_interval(clear, [HEART], c)),
        "Heart F1, people with broad beats": (
            METHODS,
            lambda c: f1_with_interval(broad, [HEART], c),
        ),
        "Eye F1": (METHODS, lambda c: f1_with_interval(clear, [EYE], c)),
        "Macro-F1": (ours, lambda c: f1_with_interval(clear, None, c)),
        "Brain kept": (METHODS, lambda c: _recall(clear, BRAIN, c)),
        "Calibration error": (ours, lambda c: f"{calibration_error(clear, c):.3f}"),
        "Calibration error, mixed components too": (
            ours,
            lambda c: f"{calibration_error(frame, c):.3f}",
        ),
        "ECG leads on real heart maps, found": (
            ours,
            lambda c: _recall(paired, HEART, c),
        ),
        "The same, people with broad beats": (
            ours,
            lambda c: _recall(paired[paired.broad], HEART, c),
        ),
        "The same, all slowed into broad beats": (
            ours,
            lambda c: _recall(slowed, HEART, c),
        ),
        "EEG leads on cortical maps, kept": (ours, lambda c: _recall(paired, BRAIN, c)),
    }
    rows = [
        [name, *(score(column) if column in known else "n/a" for column in METHODS)]
        for name, (known, score) in measures.items()
    ]
    return Table("blind", ["Measure", *METHODS.values()], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add_model_arguments(parser)
    parser.add_argument("--prepare", action="store_true", help="fill the cache alone")
    args = parser.parse_args()
    mne.set_log_level("error")
    if args.prepare:
        for case in cases("blind"):
            baselines.megnet_proba(case)
            print(case.name, np.bincount(case.classes, minlength=len(CLASSES)))
        return
    frame = recordings(args.model)
    print(
        f"{frame.case.nunique()} recordings, {frame[frame.broad].case.nunique()} broad"
    )
    print(f"{len(frame)} components, {frame.clear.sum()} clear")
    print(pd.crosstab(frame.truth[frame.clear], frame.label[frame.clear]).to_string())
    publish([blind_table(frame, pairs(args.model))], args)


if __name__ == "__main__":
    main()
