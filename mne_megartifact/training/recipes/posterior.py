"""Calibrate the source model, and fit the weights that join all evidence.

Run ``python -m mne_megartifact.training.recipes.posterior --out DIR --people FOLDER``.
It writes ``calibration.json``, which ships in ``physics``, and ``posterior.json``,
which ships in ``labeling``.
"""

import argparse
import json
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import mne
import numpy as np
from mne.utils import logger
from scipy.optimize import minimize
from scipy.special import log_softmax
from sklearn.linear_model import LogisticRegression

from ..._classes import ARTIFACTS, CLASSES
from ..._files import atomic_write, check_overwrite
from ..._types import Array
from ...labeling.assessment import assess
from ...labeling.evidence import Evidence
from ...labeling.posterior import NETWORK, terms
from ...physics.model import ANY, Origins, SourceModel
from ..data.misfits import misfit_examples, planted_example, with_misleading_eog
from ..data.off_physics import labelled_topographies
from ..data.people import WHERE_TO_GET, People

N_ARRAYS, N_RECORDINGS = 70, 311
# The network learnt from seeds under 2,000, and benchmarks start at 1,000,000.
_FIRST_RECORDING, _FIRST_ARRAY = 500_000, 600_000
# What a component of each set counts for. Those planted on fitted topographies, which
# are then blurred, are far harder than any recording's.
_DECOMPOSED, _ON_FITTED, _ON_SOURCES = range(3)
_SET_WEIGHTS = np.array([1.0, 0.1, 1.0])
# The share of components on which the network is taken to be no better than chance.
_NETWORK_FAILS = 0.005
_RIDGE = 0.02
# Without a topography, one term may put a sure network in doubt, but not outweigh it.
_MOST = 3.0


@dataclass(frozen=True)
class Sample:
    """The ``evidence`` on some components, their true ``labels``, and their set."""

    evidence: Evidence
    labels: Array
    origin: int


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
        origin = _ON_FITTED if index else _DECOMPOSED
        found.append(Sample(evidence, example.shares.argmax(axis=1), origin))
    return found


def planted_sample(seed: int, people: People | None) -> Sample:
    """Measure the evidence on hard components, planted on one array's topographies."""
    example = planted_example(_FIRST_ARRAY + seed, people)
    evidence = assess(*example.as_mne()).measures
    return Sample(evidence, example.shares.argmax(axis=1), _ON_SOURCES)


def fit_posterior(
    given: Sequence[Sample], calibration: dict[str, Array]
) -> dict[str, dict[str, float]]:
    """Return the weights for components with a topography, and for those without."""
    blind = [replace(one, evidence=one.evidence.without_topography()) for one in given]
    return {
        "with": _fit(given, calibration, trusts_network=False),
        "without": _fit(blind, calibration, trusts_network=True),
    }


def _fit(
    given: Sequence[Sample], calibration: dict[str, Array], *, trusts_network: bool
) -> dict[str, float]:
    """Maximise the likelihood; a trusted network's odds enter as they are."""
    found = [list(terms(one.evidence, calibration)) for one in given]
    names = [f"{kind}: {name}" for kind, name, _ in found[0]]
    values = np.vstack([np.stack([term[2] for term in one], -1) for one in found])
    labels = np.concatenate([one.labels for one in given])
    sets = np.concatenate([np.full(len(one.labels), one.origin) for one in given])
    # How common each class is among planted components must not move the priors.
    own_priors = [
        np.multiply.outer(sets == origin, np.eye(len(CLASSES))[:, 1:])
        for origin in (_ON_FITTED, _ON_SOURCES)
    ]
    values, counts = np.concatenate([values, *own_priors], axis=2), _SET_WEIGHTS[sets]
    is_network = np.zeros(values.shape[2], bool)
    is_network[: len(names)] = [kind == NETWORK for kind, _, _ in found[0]]
    # The network is nearly always right on what it learnt from. So that the other
    # evidence gets its due, each component comes again with another's network output.
    failed = np.where(is_network, np.random.default_rng(0).permutation(values), values)
    values, labels = np.vstack([values, failed]), np.tile(labels, 2)
    counts = np.r_[counts, _NETWORK_FAILS * counts]
    flat, truth = np.concatenate(values), np.eye(len(CLASSES))[labels]
    # Steps in these units change the likelihood alike.
    units = (counts @ np.square(values).sum(axis=1) + 1) ** -0.5

    def loss(scaled: Array) -> tuple[float, Array]:
        weights = scaled * units
        logs = log_softmax((flat @ weights).reshape(truth.shape), axis=1)
        slopes = (counts[:, None] * (np.exp(logs) - truth)).ravel() @ flat
        total = -counts @ (truth * logs).sum(axis=1) + _RIDGE * weights @ weights / 2
        return total, (slopes + _RIDGE * weights) * units

    bounds = [(-np.inf if "prior" in name else 0.0, np.inf) for name in names]
    bounds += [(-np.inf, np.inf)] * (len(units) - len(names))
    if trusts_network:
        for index in range(len(names)):
            own = ((index == 0) / units[0],) * 2
            bounds[index] = own if is_network[index] else (0, _MOST / units[index])
    start = np.zeros(len(units))
    best = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-8)
    return dict(zip(names, (best.x * units).round(3).tolist(), strict=False))


def write_weights(
    folder: Path, calibration: dict[str, Array], posterior: dict[str, dict[str, float]]
) -> None:
    """Write both files."""
    rounded = {name: row.round(3).tolist() for name, row in calibration.items()}
    for name, weights in (("calibration", rounded), ("posterior", posterior)):
        content = {"recipe": f"python -m {__spec__.name}", "weights": weights}
        with atomic_write(folder / f"{name}.json", overwrite=False) as scratch:
            scratch.write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8")


def main(argv: list[str] | None = None) -> None:
    """Run the recipe."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="folder for both files")
    parser.add_argument(
        "--people", type=Path, help=f"folder of PhysioNet files. {WHERE_TO_GET}"
    )
    parser.add_argument("--arrays", type=int, default=N_ARRAYS)
    parser.add_argument("--recordings", type=int, default=N_RECORDINGS)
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
        given += [planted_sample(seed, people) for seed in range(args.arrays)]
    write_weights(args.out, calibration, fit_posterior(given, calibration))
    logger.info(f"Wrote calibration.json and posterior.json to {args.out}")


if __name__ == "__main__":
    main()
