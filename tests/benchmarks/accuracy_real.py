"""The two wholly real recordings: five seconds of a person, and an empty room."""

import warnings
from pathlib import Path
from types import SimpleNamespace

import mne
import numpy as np
import pandas as pd
from mne.preprocessing import read_ica

from mne_megartifact import clean_components
from mne_megartifact._classes import CLASSES, EYE, HEART

from .accuracy_errors import draw_sheets
from .accuracy_metrics import verdicts
from .accuracy_tables import Table
from .corpus import cache_folder, fit_ica
from .hybrid_arrays import data_folder

SOLVERS = {"picard-infomax": "Picard", "infomax": "Extended Infomax"}
COLUMNS = ["network", "label"]
R_PEAKS = np.array([0.42, 1.39, 2.38, 3.37, 4.30])


def _fits(name, band, settings):
    """Yield the recording, its filtered copy, and a cached ICA for each setting."""
    raw = mne.io.read_raw(data_folder() / name, preload=True, verbose="error")
    filtered = raw.copy().pick("meg", exclude="bads").filter(*band, verbose="error")
    folder = cache_folder() / "real-1"
    folder.mkdir(parents=True, exist_ok=True)
    for count, solver, seed in settings:
        path = folder / f"{Path(name).stem}-{count}-{solver}-{seed}-ica.fif"
        if not path.exists():
            fit_ica(filtered, count, solver, seed).save(path, verbose="error")
        yield raw, filtered, read_ica(path, verbose="error")


def person_fits(solver, count):
    settings = [((15, 20)[seed % 2], solver, seed) for seed in range(count)]
    return _fits("kit157_human_5s.sqd", (1, 70), settings)


def _quietly(function, *args, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*less sure")  # Both files are short.
        return function(*args, **options)


def _beat_average(values, sfreq):
    lags = np.arange(-round(0.3 * sfreq), round(0.5 * sfreq))
    average = values[:, np.round(R_PEAKS * sfreq).astype(int)[:, None] + lags].mean(1)
    return average, np.abs(lags) < 0.025 * sfreq


def _r_peak_height(raw):
    """Return the averaged beat's field strength at the R peak, over that elsewhere."""
    data = raw.copy().pick("mag").filter(5, 40).get_data()
    average, near = _beat_average(data, raw.info["sfreq"])
    strength = np.linalg.norm(average, axis=0)
    return strength[near].max() / np.median(strength[~near])


def _counts(labels):
    found = [label for label in CLASSES if label in labels]
    return ", ".join(f"{labels.count(label)} {label}" for label in found)


def person(model):
    """Return a table, and whether each fit's heartbeat component was labelled so."""
    rows, found = [], []
    for solver, name in SOLVERS.items():
        beats, heights = [], []
        for raw, filtered, ica in person_fits(solver, 12):
            sources = ica.get_sources(filtered).get_data()
            average, near = _beat_average(sources, raw.info["sfreq"])
            heart = (np.ptp(average[:, near], axis=1) / sources.std(axis=1)).argmax()
            judged = pd.DataFrame(_quietly(verdicts, filtered, ica, model))
            beats.append(judged.loc[heart, COLUMNS] == HEART)
            cleaned = _quietly(clean_components, raw, ica, model=model)
            heights.append(_r_peak_height(cleaned))
        counts = [f"{count}/{len(beats)}" for count in pd.DataFrame(beats).sum()]
        after = f"{np.median(heights):.1f} ({max(heights):.1f})"
        rows.append([name, *counts, f"{_r_peak_height(raw):.1f}", after])
        found += beats
    header = ["Solver", "Network alone", "All evidence", "R peak before"]
    table = Table("real_person", [*header, "After: median (worst)"], rows)
    return table, pd.DataFrame(found)


def empty_room(model, errors=None):
    """Return a table, and for each component whether it was called heart or eye."""
    rows, false_alarms, misjudged = [], [], []
    name = "arrays/neuromag306_empty_room_90hz_raw.fif"
    settings = [(count, "picard", seed) for count in (20, 40) for seed in range(3)]
    fits = _fits(name, (1, None), settings)
    for (count, _, seed), (_, filtered, ica) in zip(settings, fits, strict=True):
        judged = pd.DataFrame(_quietly(verdicts, filtered, ica, model))
        false_alarms.append(judged[COLUMNS].isin([HEART, EYE]))
        rows.append([count, seed, _counts(judged.label.tolist())])
        case = SimpleNamespace(
            name=f"seed {seed} of {count}",
            array="empty room",
            filtered=filtered,
            ica=ica,
            shares=np.zeros((count, len(CLASSES))),
        )
        wrong = judged.label[false_alarms[-1].label]
        misjudged += [(case, pick, label, None) for pick, label in wrong.items()]
    if errors:
        draw_sheets(errors, "room", misjudged)
    table = Table("empty_room", ["Components", "Seed", "Labels"], rows)
    return table, pd.concat(false_alarms)
