"""The paragraph that says in a paper how a recording was cleaned."""

from collections import Counter
from collections.abc import Mapping

import mne
from mne.preprocessing import ICA

from ..._classes import ARTIFACTS, CLASSES
from ..._version import __version__
from ...audit.digest import Digest
from ...cleaning.bands import EDGES
from ...cleaning.decisions import DROP, EVIDENCE, FELL_BACK, KEEP, VETOED
from ...cleaning.plan import CleaningPlan
from ...cleaning.words import GIVEN
from ..verdicts import read_verdicts
from .templating import count, listed

_SENSORS = {"mag": "MEG", "grad": "MEG", "ref_meg": "reference", "eeg": "EEG"}
_SOLVERS = {"infomax": "Infomax", "picard": "Picard", "fastica": "FastICA"}
_OUTCOMES = {
    FELL_BACK: "Subtraction failed on {}, removed whole instead.",
    VETOED: "In {}, the estimate had a brain's topography and was left in the data.",
}


def methods_paragraph(
    ica: ICA, plan: CleaningPlan, audits: Mapping[str, Digest] | None = None
) -> str:
    """Describe the decomposition, the labels, the cleaning and each run's audit."""
    sentences = [
        _decomposition(ica),
        _labels(plan),
        _cleaning(plan),
        *_exceptions(plan),
    ]
    for name, digest in (audits or {}).items():
        if digest.methods:
            sentences.append(f"{name}: " * bool(name) + digest.methods)
    sentences.append(
        f"The analysis used mne-megartifact {__version__} and MNE-Python "
        f"{mne.__version__}."
    )
    return " ".join(sentences)


def _decomposition(ica: ICA) -> str:
    kinds = Counter(_SENSORS.get(kind, kind) for kind in ica.info.get_channel_types())
    channels = listed([f"{number} {kind}" for kind, number in kinds.items()])
    solver = _SOLVERS.get(ica.method, ica.method)
    if ica.fit_params.get("extended"):
        solver = f"extended {solver}"
    # An ICA that was filled from arrays ran no solver of MNE's.
    solver = f" with {solver}" * bool(ica.n_iter_)
    return (
        f"Data from {channels} channels ({ica.info['highpass']:.3g}–"
        f"{ica.info['lowpass']:.4g} Hz) were decomposed into {ica.n_components_} "
        f"independent components{solver}."
    )


def _labels(plan: CleaningPlan) -> str:
    found = Counter(plan.labels)
    tally = listed([f"{found[label]} {label}" for label in CLASSES if found[label]])
    if plan.model == GIVEN:
        return f"The components were labelled by the user: {tally}."
    changed = sum(
        label != CLASSES[best]
        for label, best in zip(plan.labels, plan.proba.argmax(axis=1), strict=True)
    )
    review = f", and {count(changed, 'label')} changed on review" * bool(changed)
    return (
        f"The components were labelled automatically (model: {plan.model}){review}, "
        f"which gave {tally}.{_evidence(plan)}"
    )


def _evidence(plan: CleaningPlan) -> str:
    kinds = sorted({one.kind.upper() for one in plan._references if not one.problem})
    text = f" The labels were checked against the {listed(kinds)}." * bool(kinds)
    if overruled := sum(decision.by == EVIDENCE for decision in plan.decisions):
        text += (
            f" For {count(overruled, 'component')}, independent evidence "
            "(topography, events, rhythm or a reference channel) overruled the model."
        )
    return text


def _cleaning(plan: CleaningPlan) -> str:
    options = plan.options
    if plan.method == "exclude":
        return "The artifact components were removed from the data."
    if plan.method == "lowpass":
        return (
            f"The muscle components were low-pass filtered at {options.cutoff:g} Hz "
            "(sixth-order Butterworth) and mixed back to the sensors."
        )
    if plan.method == "emd":
        rules = dict.fromkeys(
            v.reason for v in read_verdicts(plan) if v.action == "emd"
        )
        return (
            "Artifact components were split by empirical mode decomposition and mixed "
            f"back without some of their modes ({'; '.join(rules) or 'none'})."
        )
    if plan.method == "gate":
        smoothing = (
            f"a Gaussian (σ = {options.smoothing_width:g} s)"
            if options.smoothing == "gaussian"
            else f"a {options.smoothing_width:g} s moving average"
        )
        return (
            "Artifact components, and brain components with a probability of brain "
            "under 0.9, were multiplied by one minus their probability of artifact, "
            f"scored in {options.duration:g} s segments and smoothed with {smoothing}, "
            "and mixed back to the sensors."
        )
    if plan.method != "subtract":
        return f'The artifact components were cleaned by the method "{plan.method}".'
    return (
        "Mains and other tones were subtracted as narrow-band models, and the "
        "heartbeat as a template fitted to each beat. Ocular, muscle and other "
        "recurring artifacts were removed by one time-invariant spatial filter per "
        f"run and frequency band (edges at {listed(map('{:g}'.format, EDGES))} Hz): "
        "an oblique projection whose topographies started from "
        "the artifact components, and whose weights were minimum-variance (LCMV) "
        "beamformers fitted while each artifact was quiet and regularised by a dipole "
        "model of the brain. The same filter was applied to all trials; events only "
        "shaped it. Sensor jumps and other rare transients were removed only in the "
        "spans where they occurred."
    )


def _exceptions(plan: CleaningPlan) -> list[str]:
    chosen = Counter(
        verdict.action for verdict in read_verdicts(plan) if verdict.forced
    )
    sentences = [
        f"By the user's choice, {count(chosen[action], 'component')} "
        f"{'was' if chosen[action] == 1 else 'were'} {words}."
        for action, words in ((DROP, "removed whole"), (KEEP, "left untouched"))
        if chosen[action]
    ]
    outcomes = Counter(plan._outcomes.values())
    sentences += [
        words.format(count(outcomes[outcome], "artifact component"))
        for outcome, words in _OUTCOMES.items()
        if outcomes[outcome]
    ]
    if left := [label for label in ARTIFACTS if label in plan.left]:
        sentences.append(f"These classes were left in the data: {listed(left)}.")
    return sentences
