"""MEGnet and MNE's ``find_bads_*`` on the corpus's components.

``python -m tests.benchmarks.baselines`` fills their cache, which lies with each case
and goes when the case is rebuilt.
"""

import mne
import numpy as np
from mne_icalabel.megnet import megnet_label_components

from mne_megartifact._classes import BRAIN, CLASSES, EYE, HEART, MUSCLE
from mne_megartifact.components.arrays import ica_from_arrays
from mne_megartifact.components.decomposition import Decomposition
from mne_megartifact.components.sensors import Sensors, unit

from .accuracy_tables import Table, proportion
from .corpus import cases
from .hybrid_arrays import centred, make_info
from .hybrid_maps import interpolate

# MEGnet's columns are brain or other, eye blink, heart beat and eye movement.
MEGNET_LABELS = (BRAIN, EYE, HEART, EYE)
_BATCH = 10


def _radial_maps(maps, sensors):
    """Return the maps as MEGnet draws them: one outward reading at each site."""
    sensors = centred(sensors)
    if sensors.planar.all():
        sites = np.unique(sensors.positions.round(4), axis=0, return_index=True)[1]
        outward = Sensors.from_normals(
            sensors.positions[sites], sensors.locs[sites, 9:], 3024
        )
        return interpolate(maps, sensors, outward), outward
    outward = (unit(sensors.positions) * sensors.locs[:, 9:]).sum(axis=1)
    picks = np.flatnonzero(~sensors.planar & (np.abs(outward) > 0.5))
    return maps[picks] * np.sign(outward[picks, None]), sensors[picks]


def run_megnet(raw, ica, picks):
    """Return MEGnet's four probabilities for ``picks``, on the input it expects.

    That is 250 Hz without mains, and a map of radial readings. Unaided, it fails on
    planar gradiometers and on sensors with several axes.
    """
    maps, sensors = _radial_maps(*Decomposition.from_ica(ica).meg_maps())
    info = make_info(map(str, range(len(sensors))), sensors, 250.0)
    with mne.use_log_level("error"):
        sources = ica.get_sources(raw).get_data()[picks]
        sources = mne.filter.resample(sources, 250, raw.info["sfreq"])
        mains = raw.info["line_freq"] * np.array([1, 2])
        sources = mne.filter.notch_filter(sources, 250, mains)
        batches = [slice(n, n + _BATCH) for n in range(0, len(picks), _BATCH)]
        return np.vstack(
            [
                megnet_label_components(
                    *ica_from_arrays(
                        maps[:, picks[part]], sources[part], 250, info=info
                    )
                )
                for part in batches
            ]
        )


def megnet_proba(case, picks=None):
    """Return MEGnet's (pick, 4) probabilities, from the cache where they are in it."""
    picks = list(range(len(case.shares))) if picks is None else list(map(int, picks))
    known = case.recall("megnet")
    if new := [pick for pick in picks if str(pick) not in known]:
        proba = run_megnet(case.filtered, case.ica, new).tolist()
        known |= dict(zip(map(str, new), proba, strict=True))
        case.remember("megnet", known)
    return np.reshape([known[str(pick)] for pick in picks], (-1, 4))


def megnet_labels(case, picks=None):
    return [
        MEGNET_LABELS[column] for column in megnet_proba(case, picks).argmax(axis=1)
    ]


def _frontal_channels(info):
    """Return the channel nearest to each eye, which stands in for an EOG lead."""
    sensors = centred(Sensors.from_info(info), 0.115)
    penalty = sensors.planar * 1.0
    return [
        info["ch_names"][
            (np.linalg.norm(sensors.positions - eye, axis=1) + penalty).argmin()
        ]
        for eye in ([-0.06, 0.09, -0.03], [0.06, 0.09, -0.03])
    ]


def run_find_bads(raw, ica):
    """Return labels by MNE's three detectors at their defaults, without electrodes."""
    ica, labels = ica.copy(), [BRAIN] * ica.n_components_
    with mne.use_log_level("error"):
        found = {
            MUSCLE: ica.find_bads_muscle(raw, h_freq=min(45, raw.info["lowpass"]))[0],
            EYE: ica.find_bads_eog(raw, ch_name=_frontal_channels(raw.info))[0],
            HEART: ica.find_bads_ecg(raw)[0],
        }
    for label, picks in found.items():
        for pick in picks:
            labels[pick] = label
    return labels


def find_bads_labels(case):
    if not (labels := case.recall("find_bads")):
        labels = run_find_bads(case.filtered, case.ica)
        case.remember("find_bads", labels)
    return labels


def heart_and_blinks(case):
    """Return a simulated case's clear heart components and its clear blink components.

    A blink component is an eye component with half its power within its blinks; the
    others hold eye movements.
    """
    if not (found := case.recall("heart_and_blinks")):
        hearts, eyes = (
            np.flatnonzero(case.clear & (case.classes == CLASSES.index(label))).tolist()
            for label in (HEART, EYE)
        )
        events, times = case.truth.events, case.filtered.times
        blinking = np.zeros(len(times), bool)
        for event in events[events.description == "blink"]:
            start, stop = event["onset"], event["onset"] + event["duration"]
            blinking |= (times > start - 0.05) & (times < stop + 0.05)
        power = case.ica.get_sources(case.filtered).get_data() ** 2
        share = power[:, blinking].sum(axis=1) / power.sum(axis=1)
        blinks = [e for e in eyes if share[e] > max(0.5, 1.5 * blinking.mean())]
        found = {HEART: hearts, EYE: blinks}
        case.remember("heart_and_blinks", found)
    return found


def main():
    mne.set_log_level("warning")
    recognised = {HEART: [], EYE: []}
    for case in cases("simulated"):
        found = heart_and_blinks(case)
        megnet_proba(case, found[HEART] + found[EYE])
        for label, picks in found.items():
            recognised[label] += [
                given == label for given in megnet_labels(case, picks)
            ]
    rows = [[label, proportion(hits)] for label, hits in recognised.items()]
    print(Table("megnet_on_simulator", ["Simulated", "Recognised by MEGnet"], rows))
    for case in cases("hybrid"):
        megnet_proba(case)
        find_bads_labels(case)
        print(case.name, flush=True)


if __name__ == "__main__":
    main()
