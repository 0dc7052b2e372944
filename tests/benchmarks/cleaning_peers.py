"""Our default cleaning beside what a user would try next, on the hybrid recordings.

Each recording is made four times, from its brain and the artifacts that a group of
peers claims, and high-passed at 1 Hz. All get the same ECG or EOG channels, but for one
run of EOG regression on channels that hold no brain signal. We run ``fit_ica`` and
``clean_components`` at their defaults. A peer gets its best setting for each
recording, chosen by the truth. Its scores and our fits are kept with the cases, so a
second run only labels and cleans. The peers need the ``benchmark`` extra.

The gain is that of ``tests.benchmarks.cleaning``. Brain kept is the coefficient of the
true brain signal in what is left, over all sensors.

    python -m tests.benchmarks.cleaning_peers [--count N] [--only SCENE] [--again]
"""

import argparse
import warnings
from functools import partial
from itertools import islice

import mne
import numpy as np
import pandas as pd
from mne.preprocessing import (
    EOGRegression,
    compute_proj_ecg,
    compute_proj_eog,
    find_ecg_events,
    find_eog_events,
    read_ica,
)

from mne_megartifact import clean_components, fit_ica
from mne_megartifact._checks import import_extra
from mne_megartifact._classes import BRAIN, CHANNEL, EYE, HEART, LINE, MUSCLE, OTHER

from .accuracy_tables import Table, publish
from .corpus import cases

OURS = "``clean_components``"
SCENES = {
    "heart": [HEART],
    "eyes": [EYE],
    "mains": [LINE],
    "transients": [EYE, MUSCLE, CHANNEL, OTHER],
}


class Scene:
    """One recording's brain and some of its artifacts, with reference channels."""

    def __init__(self, case, truth, name):
        self.scale = case.ica.pre_whitener_
        self.raw = truth.to_raw([BRAIN, *SCENES[name]])
        self.sfreq, self.names = self.raw.info["sfreq"], list(self.raw.ch_names)
        self.brain = truth[BRAIN] / self.scale
        self.data = self.raw.get_data() / self.scale
        rng = np.random.default_rng(0)
        if name == "heart":
            self._add("ecg", 1e-3 * self._leads(truth.parts[HEART][:1], 0, rng))
        if name == "eyes":
            self._add("eog", 2e-4 * self._leads(truth.parts[EYE], 0.06, rng))
            self.ideal_eog = 2e-4 * self._leads(truth.parts[EYE], 0, rng)

    def _leads(self, sources, brain_share, rng):
        """Return a lead per source, with crosstalk, noise and the nearest brain.

        Beside blinks of 200 µV, an EOG holds about 12 µV of frontal EEG.
        """
        waves = np.vstack([source.waveforms for source in sources])
        waves /= np.quantile(np.abs(waves), 0.9995, axis=1, keepdims=True)
        near = (np.hstack([s.maps for s in sources]) / self.scale).T @ self.brain
        near /= near.std(axis=1, keepdims=True)
        crosstalk = 0.85 * np.eye(len(waves)) + 0.15
        return crosstalk @ waves + brain_share * near + rng.normal(0, 0.01, waves.shape)

    def _add(self, kind, values):
        names = [f"{kind.upper()}{number}" for number in range(len(values))]
        extra = mne.io.RawArray(values, mne.create_info(names, self.sfreq, kind))
        self.raw.add_channels([extra], force_update_info=True)

    def scaled(self, raw):
        return raw.get_data(self.names) / self.scale

    def score(self, cleaned):
        """Return the gain in dB and the share of the brain's amplitude that is kept."""
        artifact, error = self.data - self.brain, cleaned - self.brain
        gain = 10 * np.log10(artifact.var(axis=1).sum() / error.var(axis=1).sum())
        kept = 1 - np.vdot(self.data - cleaned, self.brain) / np.sum(self.brain**2)
        return float(gain), float(kept)


def ssp(compute, count, scene):
    raw = scene.raw.copy()
    counts = {"n_mag": count, "n_grad": count, "n_eeg": 0}
    projectors = compute(raw, **counts, reject=None, no_proj=True, h_freq=35)[0]
    return scene.scaled(raw.add_proj(projectors or []).apply_proj())


def regression(scene, ideal=False):
    """Regress out the EOG, or an ``ideal`` one: the best that the method can do."""
    raw = scene.raw.copy()
    if ideal:
        raw[mne.pick_types(raw.info, eog=True), :] = scene.ideal_eog
    model = EOGRegression(picks=scene.names, exclude=(), proj=False).fit(raw)
    return scene.scaled(model.apply(raw, copy=False))


def dss(find_events, window, count, scene):
    module = import_extra("mne_denoise.dss", "benchmark")
    events = find_events(scene.raw)
    events = events[0] if isinstance(events, tuple) else events
    samples = events[:, 0] - scene.raw.first_samp
    samples = samples[
        (samples > scene.sfreq) & (samples < scene.raw.n_times - scene.sfreq)
    ]
    bias = module.CycleAverageBias(
        samples, window, window_unit="seconds", sfreq=scene.sfreq
    )
    model = module.DSS(bias, n_select=count, component_action="subtract")
    return model.fit_transform(scene.data)


def zapline(options, scene):
    module = import_extra("mne_denoise.zapline", "benchmark")
    model = module.ZapLine(scene.sfreq, scene.raw.info["line_freq"], **options)
    return model.fit_transform(scene.data)


def asr(cutoff, scene):
    module = import_extra("mne_denoise.asr", "benchmark")
    # ASR needs data of full rank, and its time grows with the cube of their rows.
    power, axes = np.linalg.eigh(np.cov(scene.data))
    axes = axes[:, power > 1e-8 * power.max()][:, -64:]
    rows = axes.T @ scene.data
    cleaned = module.ASR(scene.sfreq, cutoff=cutoff).fit_transform(rows)
    return scene.data - axes @ (rows - cleaned)


def _locked(compute, find_events, window):
    return {
        **{f"SSP: {n} per type": partial(ssp, compute, n) for n in (1, 2)},
        **{f"DSS: {n} removed": partial(dss, find_events, window, n) for n in (1, 2)},
    }


# Each scene's peers, as "name: setting".
PEERS = {
    "heart": _locked(compute_proj_ecg, find_ecg_events, (-0.2, 0.4)),
    "eyes": _locked(compute_proj_eog, find_eog_events, (-0.3, 0.5))
    | {"EOG regression: defaults": regression}
    | {
        "EOG regression, no brain in the EOG: defaults": partial(regression, ideal=True)
    },
    "mains": {
        "ZapLine: automatic": partial(zapline, {}),
        "ZapLine: 4 removed": partial(zapline, {"n_select": 4, "nkeep": 64}),
    },
    "transients": {f"ASR: cutoff {k}": partial(asr, k) for k in (10, 20)},
}


def measure(case, names, again):
    """Yield the scene, the method, its setting, its gain and the brain kept."""
    truth = case.truth
    if case.lab.fit_sfreq != case.lab.sfreq:
        truth = truth.resample(case.lab.fit_sfreq)
    truth, known = truth.filter(1, None), case.recall("peers")
    for name in names:
        if not any(truth.parts[label] for label in SCENES[name]):
            continue
        scene = Scene(case, truth, name)
        fit = case.folder / f"peers-{name}_ica.fif"
        if again or not fit.exists():
            fit_ica(scene.raw).save(fit, overwrite=True)
        cleaned = clean_components(scene.raw, read_ica(fit))
        yield name, OURS, "defaults", *scene.score(scene.scaled(cleaned))
        for peer, clean in PEERS[name].items():
            if (key := f"{name}, {peer}") not in known or again:
                known[key] = scene.score(clean(scene))
                case.remember("peers", known)
            yield name, *peer.split(": "), *known[key]


def summarise(rows):
    columns = ["case", "scene", "method", "setting", "gain", "kept"]
    for name, scene in pd.DataFrame(rows, columns=columns).groupby("scene", sort=False):
        ours = scene[scene.method == OURS].set_index("case").gain
        for method, tried in scene.groupby("method", sort=False):
            best = tried.loc[tried.groupby("case").gain.idxmax()].set_index("case")
            yield [
                name,
                method,
                f"{best.gain.mean():.1f}",
                f"{best.gain.min():.1f}",
                f"{best.kept.mean():.1%}",
                f"{best.kept.min():.1%}",
                "–" if method == OURS else f"{best.gain.gt(ours).sum()} of {len(ours)}",
            ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=6, help="how many recordings")
    parser.add_argument("--only", choices=SCENES, help="one scene; writes no table")
    parser.add_argument("--again", action="store_true", help="use no stored result")
    parser.add_argument("--no-write", action="store_true", help="leave doc/results be")
    args = parser.parse_args(namespace=argparse.Namespace(model=None))
    args.no_write |= args.only is not None
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    rows = []
    for case in islice(cases("hybrid"), args.count):
        for row in measure(case, [args.only] if args.only else SCENES, args.again):
            rows.append((case.name, *row))
            print(case.name, *row[:3], f"{row[3]:.1f} dB, {row[4]:.1%}", flush=True)
    header = ["Artifacts", "Method", "Gain (dB)", "Worst", "Brain kept", "Least"]
    header += ["Ahead of ours on"]
    publish([Table("cleaning_peers", header, list(summarise(rows)))], args)


if __name__ == "__main__":
    main()
