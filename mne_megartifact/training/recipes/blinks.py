"""Train the networks of ``find_blinks`` on simulated blinks over EEG."""

import argparse
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from mne.utils import logger
from scipy.special import expit, logit
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from tqdm import trange

from ..._files import check_overwrite
from ..._perceptron import Perceptron
from ..._types import Array
from ...eeg.blink_company import company_features
from ...eeg.blink_network import write_network
from ...eeg.blink_shape import Pulses, find_pulses
from ...eeg.blink_windows import window_statistics
from ..data.people import WHERE_TO_GET, People
from .blink_backgrounds import read_person
from .blink_examples import examples

_HIDDEN = {"shape": (48, 16), "company": (24, 8), "published": (50,)}
# In seconds: an annotation longer than this is of eyes that stayed closed.
_HELD = 0.6
# Most pulses are tiny waves. One in so many of them teaches as much.
_THINNING, _TINY = 4, 2.0
_CLOSURE_WEIGHT = 4
_PERSON_ERROR, _PULSE_ERROR = 1.0, 1.2  # log-odds

# A trace's pulses, the polarity of its blinks, and their starts and stops.
Case = tuple[Pulses, int, Array]


def collect(n_people: int, real: Sequence[Array]) -> tuple[list[Case], Array]:
    """Return each trace's pulses, and all windows' statistics with their label last."""
    cases, windows = [], []
    for seed in trange(n_people, desc="Simulating", disable=None):
        for trace, sfreq, polarity, spans in examples(seed, real):
            cases.append((find_pulses(trace, sfreq), polarity, spans))
            edges, statistics = window_statistics(trace, sfreq)
            held = np.histogram(spans.mean(axis=1), edges)[0] > 0
            windows.append(np.c_[statistics, held])
    return cases, np.vstack(windows)


def are_blinks(pulses: Pulses, polarity: int, spans: Array) -> Array:
    """Flag the pulses that stand for a blink or closure, not those that ride on it."""
    lags, lengths = pulses.times[:, None] - spans[:, 0], np.diff(spans).T
    early = (lags > 0) & (lags < np.minimum(0.8 * lengths, _HELD))
    ends_with = np.abs(pulses.stops[:, None] - spans[:, 1]) < 0.35
    fits = ~pulses.held[:, None] | (ends_with & (lengths > _HELD))
    heights = (early & fits) * (pulses.heights * (pulses.signs == polarity))[:, None]
    return (heights > 0.5 * heights.max(axis=0, initial=0)).any(axis=1)


def fit_networks(cases: Sequence[Case], windows: Array) -> dict[str, Perceptron]:
    """Fit the judge of a pulse, then that of its company, and that of a window."""
    rng, rows = np.random.default_rng(0), []
    for pulses, polarity, spans in cases:
        blink = are_blinks(pulses, polarity, spans)
        drawn = rng.random(len(blink)) < 1 / _THINNING
        kept = blink | (pulses.sizes > _TINY) | drawn
        rows.append(_weighted(pulses.features[kept], blink[kept], pulses.held[kept]))
    shape, rows = fit_network(np.vstack(rows), _HIDDEN["shape"]), []
    for pulses, polarity, spans in cases:
        odds = logit(np.clip(shape(pulses.features.T)[0], 1e-9, 1 - 1e-9))
        # On real EEG the first judge errs more, and alike within one person.
        odds += rng.normal(rng.normal(0, _PERSON_ERROR), _PULSE_ERROR, len(odds))
        plausible, features = company_features(pulses, expit(odds))
        blink = are_blinks(plausible, polarity, spans)
        rows.append(_weighted(features, blink, plausible.held))
    return {
        "shape": shape,
        "company": fit_network(np.vstack(rows), _HIDDEN["company"]),
        "published": fit_network(windows, _HIDDEN["published"]),
    }


def _weighted(features: Array, blink: Array, held: Array) -> Array:
    """Return labelled rows; closures and lone blinks are too rare to count but once."""
    repeats = np.where(held, _CLOSURE_WEIGHT, max(4 // max(blink.sum(), 1), 1)) ** blink
    return np.c_[features, blink].astype(np.float32).repeat(repeats, axis=0)


def fit_network(rows: Array, hidden: tuple[int, ...]) -> Perceptron:
    """Fit a sigmoid network to rows whose last column is the label."""
    features, labels = rows[:, :-1], rows[:, -1]
    mean, scale = features.mean(axis=0), features.std(axis=0) + 1e-6
    model = MLPClassifier(
        hidden,
        activation="tanh",
        alpha=0.05,
        batch_size=min(500, len(rows)),
        learning_rate_init=0.002,
        max_iter=30,
        n_iter_no_change=30,
        random_state=0,
    )
    with warnings.catch_warnings():
        # The number of epochs is fixed.
        warnings.simplefilter("ignore", ConvergenceWarning)
        model.fit((features - mean) / scale, labels)
    pairs = zip(model.coefs_, model.intercepts_, strict=True)
    layers = [np.vstack(pair).astype(float) for pair in pairs]
    layers[0][:-1] /= scale[:, None]
    layers[0][-1] -= mean @ layers[0][:-1]
    # Tanh units learn faster, and tanh(x) = 2 sigmoid(2 x) - 1.
    for layer, following in zip(layers[:-1], layers[1:], strict=True):
        layer *= 2
        following[-1] -= following[:-1].sum(axis=0)
        following[:-1] *= 2
    return Perceptron(layers, "sigmoid")


def main(argv: Sequence[str] | None = None) -> None:
    """Write ``shape.json``, ``company.json`` and ``published.json``."""
    command = "python -m mne_megartifact.eeg.train_blinks"
    parser = argparse.ArgumentParser(command, description=__doc__)
    parser.add_argument(
        "--out", type=Path, required=True, help="the folder to write to"
    )
    parser.add_argument("--people", type=int, default=120, help="how many to simulate")
    parser.add_argument(
        "--physionet",
        type=Path,
        help="folder of PhysioNet files; without it all EEG is simulated. "
        f"{WHERE_TO_GET}",
    )
    parser.add_argument(
        "--overwrite", action="store_true", help="replace existing files"
    )
    args = parser.parse_args(argv)
    if args.people < 1:
        parser.error(f"--people must be at least 1, got {args.people}.")
    try:
        paths = {
            m: check_overwrite(args.out / f"{m}.json", args.overwrite) for m in _HIDDEN
        }
        files = People.find(args.physionet).files["eegmat"] if args.physionet else []
    except (FileExistsError, FileNotFoundError) as error:
        parser.error(str(error))
    real = [read_person(path) for path in files]
    recipe = f"{command} --people {args.people}" + " --physionet FOLDER" * bool(real)
    for name, network in fit_networks(*collect(args.people, real)).items():
        write_network(paths[name], network, recipe, overwrite=args.overwrite)
        logger.info(f"Wrote {paths[name]}")


if __name__ == "__main__":
    main()
