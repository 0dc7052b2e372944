"""Whether a clear component keeps its label when the data are given another way.

``python -m tests.benchmarks.invariance [--model PATH]``
"""

import argparse
import warnings

import mne
import numpy as np
import pandas as pd

from mne_megartifact import label_components
from mne_megartifact._classes import CHANNEL, CLASSES, LINE, MUSCLE
from mne_megartifact._mne_compat import set_band, set_rate
from mne_megartifact.components.arrays import ica_from_arrays
from mne_megartifact.components.decomposition import Decomposition

from .accuracy_metrics import component_frame
from .accuracy_tables import Table, add_model_arguments, proportion, publish
from .corpus import CLEAR_SHARE, cases, true_shares

OTHER_RATES = (160.0, 600.0, 1017.25, 2000.0, 5000.0)
EXCERPT = (20.0, 35.0)


def _sources(case):
    return case.ica.get_sources(case.filtered).get_data()


def flip_signs(case):
    ica = case.ica.copy()
    ica.unmixing_matrix_ *= -1
    ica.mixing_matrix_ *= -1
    return case.filtered, ica


def _from_channels(case, rows):
    """Return the same components as an ICA of these channels, in this order."""
    info = mne.pick_info(case.filtered.info, rows)
    mixing = Decomposition.from_ica(case.ica).mixing[rows]
    return ica_from_arrays(mixing, _sources(case), info["sfreq"], info=info)


def shuffle_channels(case, rng):
    """Give the ICA one order of the channels, and the data another."""
    raw, ica = _from_channels(case, rng.permutation(len(case.ica.ch_names)))
    return raw.reorder_channels(rng.permutation(raw.ch_names).tolist()), ica


def drop_sensors(case, rng):
    """Drop a tenth, but no faulty one: its component would go with it."""
    maps, sensors = Decomposition.from_ica(case.ica).meg_maps()
    faults = maps[:, case.classes == CLASSES.index(CHANNEL)]
    sizes = np.abs(faults) / sensors.type_rms(maps)[:, None]
    sound = np.setdiff1d(np.arange(len(maps)), sizes.argmax(axis=0))
    dropped = rng.choice(sound, round(0.1 * len(maps)), replace=False)
    return _from_channels(case, np.delete(np.arange(len(maps)), dropped))


def resample(case, sfreq):
    """Resample the sources and mix them back, which is quicker than the sensors."""
    info = case.filtered.info.copy()
    sources = mne.filter.resample(_sources(case), sfreq, info["sfreq"], npad="auto")
    set_rate(info, sfreq)
    set_band(info, case.lab.highpass, min(case.lab.lowpass, sfreq / 2))
    data = Decomposition.from_ica(case.ica).mixing @ sources
    return mne.io.RawArray(data, info), case.ica


def _clear_in_excerpt(case):
    """Flag the components whose class still holds 70% within the excerpt."""
    if not (shares := case.recall("excerpt_shares")):
        window = slice(*case.filtered.time_as_index(EXCERPT))
        shares = true_shares(
            case.truth, case.filtered, case.ica, case.lab, window
        ).tolist()
        case.remember("excerpt_shares", shares)
    return np.array(shares)[np.arange(len(shares)), case.classes] >= CLEAR_SHARE


def label_variants(case, number, model):
    rng = np.random.default_rng(number)
    variants = {
        "label": lambda: (case.filtered, case.ica),
        "sign": lambda: flip_signs(case),
        "order": lambda: shuffle_channels(case, rng),
        "dropped": lambda: drop_sensors(case, rng),
        "rate": lambda: resample(case, OTHER_RATES[number % len(OTHER_RATES)]),
        "slow": lambda: resample(case, 90.0),
        "lowpass": lambda: (case.filtered.copy().filter(None, 30), case.ica),
        "short": lambda: (case.filtered.copy().crop(*EXCERPT), case.ica),
    }
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*less sure")
        labels = {
            name: label_components(*make(), model=model)["labels"]
            for name, make in variants.items()
        }
    return component_frame(case, clear_in_excerpt=_clear_in_excerpt(case), **labels)


def invariance_table(frame):
    clear = frame[frame.clear]
    slow_classes = clear[~clear.truth.isin([LINE, MUSCLE])]
    checks = [
        ("Sign flipped", clear, "sign"),
        ("Channels in another order", clear, "order"),
        ("10% of the sensors dropped", clear, "dropped"),
        ("Sampled at 160 to 5000 Hz", clear, "rate"),
        ("Sampled at 90 Hz", clear, "slow"),
        ("The same, mains and muscle aside", slow_classes, "slow"),
        ("Low-pass at 30 Hz, mains and muscle aside", slow_classes, "lowpass"),
        ("Only 15 s given", clear, "short"),
        (
            "The same, if clear in those 15 s",
            clear[clear.clear_in_excerpt],
            "short",
        ),
    ]
    rows = []
    for name, part, column in checks:
        same = part[column] == part.label
        changed = part.truth[~same].value_counts()
        rows.append(
            [
                name,
                proportion(same),
                ", ".join(f"{n} {label.split()[0]}" for label, n in changed.items()),
            ]
        )
    header = ["Change", "Same label", "Changed, by true class"]
    return Table("invariance", header, rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add_model_arguments(parser)
    args = parser.parse_args()
    mne.set_log_level("warning")
    corpus = enumerate(cases("hybrid"))
    frames = [label_variants(case, n, args.model) for n, case in corpus]
    publish([invariance_table(pd.concat(frames, ignore_index=True))], args)


if __name__ == "__main__":
    main()
