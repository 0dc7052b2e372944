"""The benchmarks' recordings, each with a fitted ICA and its true class shares.

``python -m tests.benchmarks.corpus`` builds what the cache lacks. The cache takes
several gigabytes, in ``MNE_MEGARTIFACT_BENCHMARK_CACHE`` or the user's cache folder.
Cases stay as they were built: pass ``--rebuild`` after the simulator has changed.
"""

import argparse
import json
import os
import shutil
import warnings
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np
import pooch
from mne.preprocessing import ICA, read_ica

from mne_megartifact._classes import ARTIFACTS, CLASSES
from mne_megartifact._files import atomic_write, create_hdf5, open_hdf5
from mne_megartifact._mne_compat import seed_argument
from mne_megartifact.simulation import simulate_recording
from mne_megartifact.simulation.truth import GroundTruth, Source

from .blind_people import Person
from .hybrid import make_hybrid
from .hybrid_arrays import FILES, array_info

N_HYBRID, N_SIMULATED, N_BLIND = 24, 60, 42
# Training stays below these.
FIRST_SEED = {"hybrid": 1_000_000, "simulated": 1_100_000, "blind": 2_100_000}
CLEAR_SHARE = 0.7
HYBRID_ARRAYS = [
    "kit160",
    "4d248",
    "neuromag306",
    "ctf275",
    "kit157",
    "neuromag306-mag",
    "4d248",
    "neuromag122",
    "kit125",
    "neuromag306-grad",
    "ctf275",
    "kit160",
]
SIMULATED_ARRAYS = [*FILES, "neuromag306-mag", "neuromag306-grad"]
SOLVERS = {
    "picard": ("picard", {"tol": 1e-4}),
    "picard-infomax": ("picard", {"ortho": False, "extended": True, "tol": 1e-4}),
    "fastica": ("fastica", {}),
    "infomax": ("infomax", {"extended": True, "ext_blocks": 20}),
}
_TRUTH_FORMAT = ("benchmark truth", 1)


def cache_folder():
    default = pooch.os_cache("mne-megartifact") / "benchmarks"
    return Path(os.environ.get("MNE_MEGARTIFACT_BENCHMARK_CACHE", default))


@dataclass(frozen=True)
class Lab:
    """How a lab records, filters and decomposes."""

    sfreq: float
    highpass: float
    lowpass: float
    notch: bool
    fit_sfreq: float
    n_components: int
    solver: str

    @classmethod
    def draw(cls, rng, index, n_components):
        sfreq = float(
            rng.choice([250, 300, 500, 600, 1000], p=[0.3, 0.3, 0.2, 0.1, 0.1])
        )
        solver = ("picard-infomax", "picard")[rng.integers(2)]
        return cls(
            sfreq=sfreq,
            highpass=float(rng.choice([0.5, 1, 1, 1, 1, 2])),
            lowpass=float(rng.choice([40, 45, 70, 70, 100, 100])),
            notch=bool(rng.random() < 0.25),
            fit_sfreq=sfreq if sfreq <= 300 else 250.0,
            n_components=int(rng.choice(n_components)),
            solver={5: "fastica", 9: "infomax"}.get(index % 13, solver),
        )

    def prepare(self, raw, line_freq):
        """Filter and resample in place."""
        raw.filter(self.highpass, self.lowpass, picks="all")
        if self.notch:
            tones = [f for f in (line_freq, 2 * line_freq) if f < 1.2 * self.lowpass]
            if tones:
                raw.notch_filter(tones, picks="all")
        return raw if self.fit_sfreq == self.sfreq else raw.resample(self.fit_sfreq)


def fit_ica(raw, n_components, solver="picard", seed=0):
    method, options = SOLVERS[solver]
    ica = ICA(
        n_components,
        method=method,
        fit_params=dict(options),
        max_iter=200,
        **seed_argument(ICA, seed),
    )
    with warnings.catch_warnings():
        # Nearly Gaussian brain components never settle, in a lab no more than here.
        warnings.filterwarnings("ignore", ".*did not converge")
        return ica.fit(raw, verbose="error")


class Case:
    """A cached recording; the large parts are read when first used.

    ``raw`` and ``truth`` are unfiltered. ``filtered`` is what ``ica`` was fitted on,
    and ``shares`` is (component, class): each class's part of the variance there.
    """

    def __init__(self, folder):
        self.folder, self.name = folder, folder.name
        self.notes = json.loads((folder / "case.json").read_text())
        self.kind, self.array = self.notes["kind"], self.notes["array"]
        self.lab, self.shares = Lab(**self.notes["lab"]), np.array(self.notes["shares"])

    @property
    def classes(self):
        """Each component's largest class, as a column number."""
        return self.shares.argmax(axis=1)

    @property
    def clear(self):
        """Which components one class holds 70% of."""
        return self.shares.max(axis=1) >= CLEAR_SHARE

    def recall(self, name):
        """Return what :meth:`remember` stored with this case, or an empty dict."""
        path = self.folder / f"{name}.json"
        return json.loads(path.read_text()) if path.exists() else {}

    def remember(self, name, values):
        """Store a costly result; it goes when the case is rebuilt."""
        with atomic_write(self.folder / f"{name}.json", overwrite=True) as scratch:
            scratch.write_text(json.dumps(values))

    @cached_property
    def ica(self):
        return read_ica(self.folder / "fit_ica.fif", verbose="error")

    @cached_property
    def filtered(self):
        path = self.folder / "filtered_raw.fif"
        return mne.io.read_raw_fif(path, preload=True, verbose="error")

    @cached_property
    def truth(self):
        return _read_truth(self.folder)

    @cached_property
    def raw(self):
        return self.truth.to_raw(CLASSES)


def _write_truth(folder, truth, picks):
    mne.io.write_info(folder / "info.fif", mne.pick_info(truth.info, picks))
    with create_hdf5(folder / "truth.h5", *_TRUTH_FORMAT, editable=True) as file:
        events = truth.events
        file["event_times"] = np.array([events.onset, events.duration])
        file["event_names"] = json.dumps(events.description.tolist())
        for label in CLASSES:
            sources = file.create_group(label, track_order=True)
            for number, source in enumerate(truth.parts[label]):
                group = sources.create_group(str(number))
                rows = picks if source.maps is None else slice(None)
                group["waveforms"] = source.waveforms[rows].astype(np.float32)
                if source.maps is not None:
                    group["maps"] = source.maps[picks]


def _read_truth(folder):
    with open_hdf5(folder / "truth.h5", *_TRUTH_FORMAT, editable=True) as file:
        parts = {
            label: [
                Source(
                    g["maps"][()] if "maps" in g else None,
                    g["waveforms"].astype(float)[()],
                )
                for g in file[label].values()
            ]
            for label in CLASSES
        }
        names = json.loads(file["event_names"][()])
        events = mne.Annotations(*file["event_times"][()], names)
    info = mne.io.read_info(folder / "info.fif", verbose="error")
    return GroundTruth(info, parts, events)


def true_shares(truth, filtered, ica, lab, window=slice(None)):
    """Unmix each class apart, through the lab's own filters."""
    signals = truth.component_signals(ica)
    info = mne.create_info(len(signals), lab.sfreq, "eeg")
    sources = np.zeros((len(CLASSES), len(signals), filtered.n_times))
    for column, label in enumerate(CLASSES):
        if truth.parts[label]:
            part = mne.io.RawArray(signals[:, column], info.copy())
            sources[column] = lab.prepare(part, truth.info["line_freq"]).get_data()
    whole = ica.get_sources(filtered).get_data()
    if ((sources.sum(axis=0) - whole).std(axis=1) > 0.01 * whole.std(axis=1)).any():
        raise RuntimeError("The classes do not add up to the ICA's sources.")
    variances = sources[..., window].var(axis=2).T
    return variances / variances.sum(axis=1, keepdims=True)


def _hybrid_truth(index, rng, seed):
    arrays = [HYBRID_ARRAYS[n % len(HYBRID_ARRAYS)] for n in range(index + 1)]
    systems = [array.split("-")[0] for array in arrays]
    lab = Lab.draw(rng, index, [20, 20, 25, 30, 30, 40])
    truth, used = make_hybrid(
        systems[-1],
        duration=120.0,
        sfreq=lab.sfreq,
        index=index,
        turn=systems[:-1].count(systems[-1]),
        seed=seed,
    )
    return arrays[-1], lab, truth, {"real_parts": used}


def _blind_truth(index, rng, seed):
    array, person = HYBRID_ARRAYS[index % len(HYBRID_ARRAYS)], Person.numbered(index)
    lab = replace(Lab.draw(rng, index, [20, 20, 25]), sfreq=250.0, fit_sfreq=250.0)
    truth, used = make_hybrid(
        array.split("-")[0],
        duration=62.0,
        sfreq=lab.sfreq,
        index=index,
        turn=int(rng.integers(60)),
        seed=seed,
        person=person,
    )
    return array, lab, truth, {"real_parts": used, "broad": person.heart.broad}


def _simulated_truth(index, rng, seed):
    array = SIMULATED_ARRAYS[index % len(SIMULATED_ARRAYS)]
    system = array.split("-")[0]
    lab = Lab.draw(rng, index, [15, 20, 20, 25, 30, 40])
    denoisers = {"neuromag306": [None, "ssp", "sss"], "neuromag122": [None, "ssp"]}
    choices = denoisers.get(system, [None, None, "reference"])
    patterns = ("spikes", "delta", "mu", "spindles", "evoked")
    options = {
        "artifacts": [name for name in ARTIFACTS if rng.random() < 0.85],
        "brain": [name for name in patterns if rng.random() < 0.25],
        "denoising": choices[rng.integers(len(choices))],
    }
    if index % 19 == 18:
        options["artifacts"] = []
    duration = float(rng.choice([60, 60, 75, 90, 120]))
    _, truth = simulate_recording(
        array_info(system), duration, sfreq=lab.sfreq, seed=seed, **options
    )
    return array, lab, truth, options


def _build(kind, index, folder):
    seed = FIRST_SEED[kind] + index
    rng = np.random.default_rng(seed)
    makers = {
        "hybrid": _hybrid_truth,
        "simulated": _simulated_truth,
        "blind": _blind_truth,
    }
    array, lab, truth, notes = makers[kind](index, rng, seed)
    picks = mne.pick_types(truth.info, meg=array.partition("-")[2] or True, exclude=[])
    # Most recordings lack a few sensors.
    picks = np.delete(picks, rng.choice(len(picks), rng.integers(4), replace=False))
    _write_truth(folder, truth, picks)
    truth = _read_truth(folder)
    filtered = lab.prepare(truth.to_raw(CLASSES), truth.info["line_freq"])
    ica = fit_ica(filtered, lab.n_components, lab.solver, seed)
    filtered.save(folder / "filtered_raw.fif")
    ica.save(folder / "fit_ica.fif")
    shares = true_shares(truth, filtered, ica, lab).tolist()
    notes |= {"kind": kind, "array": array, "lab": asdict(lab), "shares": shares}
    (folder / "case.json").write_text(json.dumps(notes))


def load_case(kind, index, rebuild=False):
    """Return a case from the cache, building it first if need be."""
    folder = cache_folder() / "corpus-1" / f"{kind}-{index:02d}"
    if rebuild or not folder.is_dir():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with (
            TemporaryDirectory(dir=folder.parent) as scratch,
            mne.use_log_level("error"),
        ):
            built = Path(scratch) / folder.name
            built.mkdir()
            _build(kind, index, built)
            if rebuild:
                shutil.rmtree(folder, ignore_errors=True)
            if not folder.is_dir():  # Another process may have been quicker.
                built.rename(folder)
    return Case(folder)


def hybrid_case(index):
    return load_case("hybrid", index)


def simulated_case(index):
    return load_case("simulated", index)


def cases(kind, rebuild=False):
    """Yield the "hybrid", "simulated" or "blind" cases, one in memory at a time."""
    for index in range(
        {"hybrid": N_HYBRID, "simulated": N_SIMULATED, "blind": N_BLIND}[kind]
    ):
        yield load_case(kind, index, rebuild)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=FIRST_SEED)
    parser.add_argument("--rebuild", action="store_true")
    args = parser.parse_args()
    for kind in [args.only] if args.only else FIRST_SEED:
        for case in cases(kind, args.rebuild):
            counts = np.bincount(case.classes[case.clear], minlength=len(CLASSES))
            mixed = np.sum(~case.clear)
            print(
                f"{case.name} {case.array:17} clear {counts} mixed {mixed}", flush=True
            )


if __name__ == "__main__":
    main()
