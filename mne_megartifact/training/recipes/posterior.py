"""Calibrate the source model, and fit the weights that join all evidence.

Run ``python -m mne_megartifact.training.recipes.posterior --out DIR --people FOLDER``.
It writes ``calibration.json``, which ships in ``physics``, and ``posterior.json``,
which ships in ``labeling``.
"""

import argparse
import json
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.utils import logger
from sklearn.linear_model import LogisticRegression

from ..._classes import ARTIFACTS, CLASSES
from ..._files import atomic_write, check_overwrite
from ..._types import Array
from ...labeling.assessment import assess
from ...physics.model import ANY, Origins, SourceModel
from ..data.misfits import misfit_examples, planted_example, with_misleading_eog
from ..data.off_physics import labelled_topographies
from ..data.people import WHERE_TO_GET, People
from .posterior_fit import DECOMPOSED, ON_FITTED, ON_SOURCES, Sample, fit_posterior

N_ARRAYS, N_RECORDINGS, N_PLANTED = 70, 311, 900
# The network learnt from seeds under 2,000, and benchmarks start at 1,000,000.
_FIRST_RECORDING, _FIRST_ARRAY, _FIRST_PLANTED = 500_000, 600_000, 700_000


def fitted_topographies(seed: int) -> tuple[Origins, Array]:
    """Return the source model's fits of one array's topographies, and their classes."""
    info, maps, labels = labelled_topographies(_FIRST_ARRAY + seed)
    return SourceModel(info).origins(maps), labels


def calibrate(fitted: Sequence[tuple[Origins, Array]]) -> dict[str, Array]:
    """Return the weights that give the log odds of brain against each class."""
    labels, weights = np.concatenate([one for _, one in fitted]), {}
    for against in (None, *ARTIFACTS):
        values = np.vstack([origins.terms(against) for origins, _ in fitted])
        rows = np.isin(labels, [0, CLASSES.index(against)]) if against else labels >= 0
        model = LogisticRegression(fit_intercept=False, class_weight="balanced")
        weights[against or ANY] = model.fit(values[rows], labels[rows] == 0).coef_[0]
    return weights


def samples(seed: int, people: People | None) -> list[Sample]:
    """Simulate a recording, and measure the evidence as labelling does."""
    found = []
    for index, example in enumerate(misfit_examples(_FIRST_RECORDING + seed, people)):
        example = with_misleading_eog(example, np.random.default_rng([seed, index]))
        evidence = assess(*example.as_mne()).measures
        origin = ON_FITTED if index else DECOMPOSED
        found.append(Sample(evidence, example.shares.argmax(axis=1), origin))
    return found


def planted_sample(seed: int, people: People | None) -> Sample:
    """Measure the evidence on hard components, planted on one array's topographies."""
    example = planted_example(_FIRST_PLANTED + seed, people)
    evidence = assess(*example.as_mne()).measures
    return Sample(evidence, example.shares.argmax(axis=1), ON_SOURCES)


def _row_by_row(content: dict[str, Any]) -> str:
    """Return JSON with each list of numbers on one line."""
    text = json.dumps(content, indent=1) + "\n"
    return re.sub(r"\[[-+.,e\d\s]+\]", lambda row: "".join(row[0].split()), text)


def write_weights(
    folder: Path, calibration: dict[str, Array], posterior: dict[str, Any]
) -> None:
    """Write both files."""
    rounded = {name: row.round(3).tolist() for name, row in calibration.items()}
    for name, weights in (("calibration", rounded), ("posterior", posterior)):
        content = {"recipe": f"python -m {__spec__.name}", "weights": weights}
        with atomic_write(folder / f"{name}.json", overwrite=False) as scratch:
            scratch.write_text(_row_by_row(content), encoding="utf-8")


def main(argv: list[str] | None = None) -> None:
    """Run the recipe."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="folder for both files")
    parser.add_argument(
        "--people", type=Path, help=f"folder of PhysioNet files. {WHERE_TO_GET}"
    )
    parser.add_argument("--arrays", type=int, default=N_ARRAYS)
    parser.add_argument("--recordings", type=int, default=N_RECORDINGS)
    parser.add_argument("--planted", type=int, default=N_PLANTED)
    args = parser.parse_args(argv)
    args.out.mkdir(parents=True, exist_ok=True)
    for name in ("calibration", "posterior"):
        check_overwrite(args.out / f"{name}.json", overwrite=False)
    people = People.find(args.people) if args.people else None
    with mne.use_log_level("error"), warnings.catch_warnings():
        # Short recordings and unsound reference channels are part of the set.
        warnings.simplefilter("ignore", RuntimeWarning)
        calibration = calibrate(list(map(fitted_topographies, range(args.arrays))))
        given = [
            one for seed in range(args.recordings) for one in samples(seed, people)
        ]
        given += [planted_sample(seed, people) for seed in range(args.planted)]
    write_weights(args.out, calibration, fit_posterior(given))
    logger.info(f"Wrote calibration.json and posterior.json to {args.out}")


if __name__ == "__main__":
    main()
