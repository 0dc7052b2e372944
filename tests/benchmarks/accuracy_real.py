"""The two wholly real recordings: five seconds of a person, and an empty room."""

import warnings
from types import SimpleNamespace

import mne
import numpy as np

from mne_megartifact import clean_components, label_components
from mne_megartifact._classes import CLASSES, EYE, HEART
from mne_megartifact.components.fitting import fit_ica

from .accuracy_errors import draw_sheets
from .accuracy_tables import Table
from .hybrid_arrays import data_folder

SEEDS = (0, 1, 2)
R_PEAKS = np.array([0.42, 1.39, 2.38, 3.37, 4.30])


def _fits(name, **options):
    """Yield the recording, and its filtered copy and ICA as the command fits them."""
    raw = mne.io.read_raw(data_folder() / name, preload=True)
    for seed in SEEDS:
        yield raw, *fit_ica(raw, seed=seed, **options)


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
    """Return a table, and whether each seed's heartbeat component was labelled so."""
    rows, hits = [], []
    for seed, (raw, filtered, ica) in enumerate(_fits("kit157_human_5s.sqd")):
        result = _quietly(label_components, filtered, ica, model=model)
        sources = ica.get_sources(filtered).get_data()
        average, near = _beat_average(sources, raw.info["sfreq"])
        heart = (np.ptp(average[:, near], axis=1) / sources.std(axis=1)).argmax()
        cleaned = _quietly(clean_components, raw, ica, model=model)
        label = result["labels"][heart]
        hits.append(label == HEART)
        rows.append(
            [
                seed,
                f"{label} ({result['y_pred_proba'][heart]:.2f})",
                f"{_r_peak_height(raw):.1f}, then {_r_peak_height(cleaned):.1f}",
                _counts(result["labels"]),
            ]
        )
    header = ["Seed", "Heartbeat component", "R peak before, after", "All labels"]
    return Table("real_person", header, rows), hits


def empty_room(model, errors=None):
    """Return a table, and for each component whether it was called heart or eye."""
    rows, false_alarms, misjudged = [], [], []
    name = "arrays/neuromag306_empty_room_90hz_raw.fif"
    for count in (20, 40):
        fits = _fits(name, n_components=count, method="picard", max_iter=100)
        for seed, (_, filtered, ica) in enumerate(fits):
            labels = _quietly(label_components, filtered, ica, model=model)["labels"]
            false_alarms += [label in (HEART, EYE) for label in labels]
            rows.append([count, seed, _counts(labels)])
            case = SimpleNamespace(
                name=f"seed {seed} of {count}",
                array="empty room",
                filtered=filtered,
                ica=ica,
                shares=np.zeros((count, len(CLASSES))),
            )
            misjudged += [
                (case, pick, label, ica.labels_scores_[pick])
                for pick, label in enumerate(labels)
                if label in (HEART, EYE)
            ]
    if errors:
        draw_sheets(errors, "room", misjudged)
    return Table("empty_room", ["Components", "Seed", "Labels"], rows), false_alarms
