"""Train the two networks of ``find_blinks`` on simulated EEG."""

import argparse
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from mne.utils import logger
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from tqdm import trange

from ..._files import check_overwrite
from ..._types import Array
from ...eeg.blink_network import SigmoidNetwork
from ...eeg.blink_shape import find_pulses
from ...eeg.blink_windows import window_statistics
from .blink_examples import SFREQ, examples

_HIDDEN = {"shape": (40, 16), "published": (50,)}


def labelled_rows(people: int) -> dict[str, Array]:
    """Return each method's features, with the label in the last column."""
    rows: dict[str, list[Array]] = {method: [] for method in _HIDDEN}
    for seed in trange(people, desc="Simulating", disable=None):
        for trace, polarity, spans in examples(seed):
            pulses = find_pulses(trace, SFREQ)
            lags = (pulses.times[:, None] - spans[:, 0]) / np.diff(spans).T
            inside = ((lags > 0.1) & (lags < 0.8)).any(axis=1)
            blink = inside & (pulses.signs == polarity)
            # People who seldom blink would otherwise count for almost nothing.
            repeats = np.where(blink, max(6 // max(len(spans), 1), 1), 1)
            rows["shape"].append(np.c_[pulses.features, blink].repeat(repeats, axis=0))
            edges, statistics = window_statistics(trace, SFREQ)
            held = np.histogram(spans.mean(axis=1), edges)[0] > 0
            rows["published"].append(np.c_[statistics, held])
    return {method: np.vstack(parts) for method, parts in rows.items()}


def fit_network(rows: Array, hidden: tuple[int, ...]) -> SigmoidNetwork:
    """Fit a sigmoid network, with the scaling of its inputs folded in."""
    features, labels = rows[:, :-1], rows[:, -1]
    mean, scale = features.mean(axis=0), features.std(axis=0)
    model = MLPClassifier(
        hidden,
        activation="logistic",
        alpha=0.02,
        learning_rate_init=0.005,
        batch_size=min(500, len(rows)),
        max_iter=40,
        n_iter_no_change=40,
        random_state=0,
    )
    with warnings.catch_warnings():
        # The number of epochs is fixed.
        warnings.simplefilter("ignore", ConvergenceWarning)
        model.fit((features - mean) / scale, labels)
    layers = [
        np.vstack(pair) for pair in zip(model.coefs_, model.intercepts_, strict=True)
    ]
    layers[0][:-1] /= scale[:, None]
    layers[0][-1] -= mean @ layers[0][:-1]
    return SigmoidNetwork(layers)


def main(argv: Sequence[str] | None = None) -> None:
    """Write ``shape.json`` and ``published.json``."""
    command = "python -m mne_megartifact.eeg.train_blinks"
    parser = argparse.ArgumentParser(command, description=__doc__)
    parser.add_argument(
        "--out", type=Path, required=True, help="the folder to write to"
    )
    parser.add_argument("--people", type=int, default=120, help="how many to simulate")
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
    except FileExistsError as error:
        parser.error(str(error))
    for method, rows in labelled_rows(args.people).items():
        network = fit_network(rows, _HIDDEN[method])
        recipe = f"{command} --people {args.people}"
        network.save(paths[method], recipe, overwrite=args.overwrite)
        logger.info(f"Wrote {paths[method]}, trained on {len(rows)} examples")


if __name__ == "__main__":
    main()
