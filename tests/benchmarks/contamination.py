"""Detection against power under the published five-minute schedule.

The brain components of hybrid recordings, mirrored to five minutes, each receive an
artifact at one power; the powers rotate over the components. An artifact comes from a
component of the same ICA, which holds a real waveform, or from the simulator.
"""

import argparse

import mne
import numpy as np
import pandas as pd

from mne_megartifact import CLASSES, ica_from_arrays
from mne_megartifact._mne_compat import set_band
from mne_megartifact.components.decomposition import Decomposition
from mne_megartifact.components.spans import runs
from mne_megartifact.labeling.assessment import assess
from mne_megartifact.simulation import simulate_contaminated_sources

from .accuracy_tables import Table, add_model_arguments, publish
from .corpus import CLEAR_SHARE, FIRST_SEED, hybrid_case

POWERS = (0.1, 0.25, 0.5, 1.0, 2.0, 4.0)
PURE_BRAIN = 0.95
# A segment holds artifact if it has this much of the artifact's mean power.
HOLDS = 0.1
USUAL_THRESHOLD, KEPT = 0.5, 0.98


def by_segment(values, sfreq):
    length = round(5 * sfreq)
    return (values[: len(values) // length * length] ** 2).reshape(-1, length).mean(1)


def fragments(case, sources):
    """Return per class its purest component and longest run of true artifact."""
    if found := case.recall("fragments"):
        return found
    signals = case.truth.component_signals(case.ica)
    for column, label in enumerate(CLASSES[1:], 1):
        pick = int(case.shares[:, column].argmax())
        if case.shares[pick, column] < CLEAR_SHARE:
            continue
        info = mne.create_info(1, case.lab.sfreq, "eeg")
        own = mne.io.RawArray(signals[pick, [column]], info)
        own = case.lab.prepare(own, case.truth.info["line_freq"]).get_data()[0]
        rate = case.lab.fit_sfreq
        share = by_segment(own, rate) / by_segment(sources[pick], rate)
        share[[0, -1]] = 0  # These hold the filter's edges.
        if run := max(runs(share >= CLEAR_SHARE), key=len, default=None):
            found[label] = (pick, 5 * run.start, 5 * run.stop)
    case.remember("fragments", found)
    return found


def band_limited(sources, info):
    """Return the sources as a decomposition of their own, which is quick to handle."""
    raw, ica = ica_from_arrays(np.eye(len(sources)), sources, info["sfreq"])
    set_band(raw.info, info["highpass"], info["lowpass"])
    raw.info["line_freq"] = info["line_freq"]
    return raw, ica


def trials(index, model):
    """Yield one row per contaminated component."""
    case = hybrid_case(index)
    fit, info = Decomposition.from_ica(case.ica), case.filtered.info
    sources = case.ica.get_sources(case.filtered).get_data()
    targets = np.flatnonzero(case.shares[:, 0] >= PURE_BRAIN)[: len(POWERS)]
    if not len(targets):
        return
    donors = [
        ("component", label, *at) for label, at in fragments(case, sources).items()
    ]
    for label in np.roll(CLASSES[1:], 2 * index)[:2]:
        if label != "line noise" or info["line_freq"] < info["lowpass"]:
            donors.append(("simulator", str(label), None, None, None))
    rest = round(300 * info["sfreq"]) - sources.shape[1]
    small = band_limited(np.pad(sources, ((0, 0), (0, rest)), "reflect"), info)
    for turn, (origin, label, pick, *span) in enumerate(donors):
        artifact, span = (label, None) if pick is None else (pick, tuple(span))
        seed = FIRST_SEED["hybrid"] + index
        *_, truth = simulate_contaminated_sources(
            *small, artifact, targets, span=span, seed=seed
        )
        powers = np.roll(POWERS, index + turn)[: len(targets)]
        dirty = (
            truth.clean[targets] + np.sqrt(powers)[:, None] * truth.artifact[targets]
        )
        raw, ica = ica_from_arrays(
            fit.mixing[:, targets], dirty, info["sfreq"], info=fit.info
        )
        assessment = assess(raw, ica, model=model)
        long, short = (assessment.segments(d).artifact_proba for d in (5.0, 1.0))
        late = by_segment(truth.artifact[targets[0]], info["sfreq"])[36:]
        holds = late >= HOLDS * np.mean(truth.artifact[targets[0], truth.mask] ** 2)
        for row, power in enumerate(powers):
            yield {
                "origin": origin,
                "label": label,
                "power": f"{power:4.0%}",
                "holding": long[row, 36:][holds],
                "clean": long[row, :12],
                "kept, 5 s": np.mean(long[row, :12] <= USUAL_THRESHOLD),
                "kept, 1 s": np.mean(short[row, :60] <= USUAL_THRESHOLD),
            }


def detected(table, rows, threshold=USUAL_THRESHOLD):
    scores = table.groupby([*rows, "power"])["holding"]
    shares = scores.apply(lambda some: np.mean(np.concatenate(list(some)) > threshold))
    return (100 * shares).unstack().round(1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=8)
    add_model_arguments(parser)
    args = parser.parse_args()
    mne.set_log_level("error")
    table = pd.DataFrame([r for i in range(args.cases) for r in trials(i, args.model)])
    print(f"{len(table)} contaminated components of {args.cases} hybrid recordings")
    print("\nDetected in minutes 4 and 5, % of the 5 s segments that hold artifact")
    print(detected(table, ["origin", "label"]).to_string())
    print(detected(table, ["origin"]).to_string())
    lower = np.quantile(np.concatenate(list(table.clean)), KEPT)
    names = {"All": USUAL_THRESHOLD, f"All, above {lower:.2f}": lower}
    overall = pd.concat(
        detected(table.assign(origin=name), ["origin"], threshold)
        for name, threshold in names.items()
    )
    print(overall.to_string())
    kept = 100 * table[["kept, 5 s", "kept, 1 s"]].mean()
    print(f"\nSegments of the clean minute, %\n{kept.round(1).to_string()}")
    shares = pd.concat([detected(table, ["label"]), overall])
    rows = [[name, *(f"{v:.0f}%" for v in row)] for name, row in shares.iterrows()]
    header = ["Artifact; its power", *map(str.strip, shares.columns)]
    clean = [[name.removeprefix("kept, "), f"{v:.1f}%"] for name, v in kept.items()]
    tables = [
        Table("contamination", header, rows),
        Table("contamination_kept", ["Clean segments of", "Kept"], clean),
    ]
    publish(tables, args)


if __name__ == "__main__":
    main()
