"""Live cleaning, calibrated on one minute and scored on the next.

    python -m tests.benchmarks.live [--count N] [--only cleaning|speed] [--no-write]

Each hybrid recording is given an evoked response, and its ICA is fitted on the first
minute. The gain is that of ``cleaning.py``. What is kept of a signal is the slope of
the output on it; for the response, of the output less that without the response.
ASR is that of ``mne-denoise``, which has to be installed.
"""

import argparse
import time
import warnings
from collections import defaultdict

import mne
import numpy as np
from mne.preprocessing import read_ica
from threadpoolctl import threadpool_limits

from mne_megartifact import OnlineCleaner, fit_ica, plan_cleaning
from mne_megartifact._classes import ARTIFACTS, BRAIN
from mne_megartifact._files import atomic_write
from mne_megartifact.components.decomposition import Decomposition
from mne_megartifact.simulation import simulate_recording
from mne_megartifact.simulation.truth import Source

from ..brain_signals import Person
from . import corpus
from .accuracy_tables import Table, publish

MINUTE, CHUNK = 60, 0.02
ORACLE = "exclude, true labels"


class Trial:
    """A hybrid case with a response in it, and the ICA of its first minute."""

    def __init__(self, index):
        self.case = case = corpus.hybrid_case(index)
        truth, raw = case.truth, case.filtered
        times = np.arange(truth.parts[BRAIN][-1].waveforms.shape[1]) / case.lab.sfreq
        self.evoked = Person(truth.info, times, np.random.default_rng(index)).evoked()
        truth.parts[BRAIN].append(Source(self.evoked.fields, self.evoked.waveforms))
        raw[:] = raw.get_data() + self.evoked.fields @ self.prepared(self.evoked)
        if not (path := case.folder / "live_ica.fif").exists():
            lab, first = case.lab, first_minute(raw)
            with atomic_write(path) as scratch:
                corpus.fit_ica(first, lab.n_components, lab.solver, index).save(scratch)
        self.ica = read_ica(path)

    def prepared(self, source):
        """Return waveforms as the lab's filters leave them."""
        lab, waveforms = self.case.lab, source.waveforms.copy()
        raw = mne.io.RawArray(waveforms, mne.create_info(len(waveforms), lab.sfreq))
        return lab.prepare(raw, self.case.truth.info["line_freq"]).get_data()

    def remembered(self, name, compute):
        """Return a rival's costly result, which no change to the package alters."""
        known = self.case.recall("live")
        if name not in known:
            self.case.remember("live", known := known | {name: compute()})
        return known[name]

    def true_classes(self):
        case = self.case
        window = slice(round(MINUTE * case.lab.fit_sfreq))
        given = case.truth, case.filtered, self.ica, case.lab, window
        return corpus.true_shares(*given).argmax(axis=1).tolist()

    def at_sensors(self, fields, source, is_filtered, n_times):
        """Return a source's last samples."""
        waveforms = self.prepared(source) if is_filtered else source.waveforms
        return fields @ waveforms[:, -n_times:]


class Scorer:
    """The second minute of a trial, and what a way of cleaning makes of it."""

    def __init__(self, trial, raw, is_filtered):
        self.data = raw.get_data(start=round(MINUTE * raw.info["sfreq"]))
        self.scales, view = trial.ica.pre_whitener_, (is_filtered, self.data.shape[1])
        parts = [one for label in ARTIFACTS for one in trial.case.truth.parts[label]]
        maps = np.hstack([one.maps for one in parts])
        artifact = Source(maps, np.vstack([one.waveforms for one in parts]))
        self.artifact = trial.at_sensors(maps, artifact, *view)
        self.evoked = trial.at_sensors(trial.evoked.fields, trial.evoked, *view)

    def __call__(self, clean, with_evoked=True):
        """Return the gain, and the percentages kept of the brain and the response."""
        cleaned = clean(self.data)

        def seen(values):
            # A delayed output lacks the last few samples.
            return centred(values[:, : cleaned.shape[1]] / self.scales)

        def kept(output, signal):
            return 100 * np.vdot(seen(output), signal) / np.vdot(signal, signal)

        brain = seen(self.data - self.artifact)
        error = np.sum((seen(cleaned) - brain) ** 2)
        scores = [10 * np.log10(np.sum(seen(self.artifact) ** 2) / error)]
        scores.append(kept(cleaned, brain))
        if not with_evoked:
            return [*scores, np.nan]
        # A response is so small that what is left of artifacts would blur its slope.
        without = clean(self.data - self.evoked)
        return [*scores, kept(cleaned - without, seen(self.evoked))]


def centred(values):
    return values - values.mean(axis=1, keepdims=True)


def first_minute(raw):
    return raw.copy().crop(0, MINUTE, include_tmax=False)


def by_asr(first, scales, cutoff):
    from mne_denoise.asr import ASR

    asr = ASR(sfreq=first.info["sfreq"], cutoff=cutoff, picks=None, verbose="error")
    asr.fit(first.get_data() / scales)
    return lambda data: scales * asr.transform(data / scales)


def by_live(live):
    def clean(data):
        live.reset()
        return live.process(data)[:, live.delay :]

    return clean


def measure(trial, view, cutoffs):
    """Yield each method, and its gain, the brain kept and the response kept."""
    ica, is_filtered = trial.ica, view == "filtered"
    raw = trial.case.filtered if is_filtered else trial.case.raw
    first, score = first_minute(raw), Scorer(trial, raw, is_filtered)
    fit = Decomposition.from_ica(ica)
    bad = np.array(trial.remembered("classes", trial.true_classes)) != 0
    yield ORACLE, score(lambda x: x - fit.mixing[:, bad] @ (fit.unmixing[bad] @ x))
    # ASR is made for high-passed data.
    for cutoff in cutoffs if is_filtered else ():
        name, given = f"ASR, cutoff {cutoff}", (first, ica.pre_whitener_, cutoff)
        yield name, trial.remembered(name, lambda x=given: score(by_asr(*x), False))
    ways = {"live": None}
    if is_filtered:
        onsets = trial.evoked.stimuli[trial.evoked.stimuli < MINUTE - 1]
        samples = np.round(onsets * raw.info["sfreq"]).astype(int)
        ways["live, with events"] = np.outer(samples, [1, 0, 0]) + [0, 0, 1]
    for name, events in ways.items():
        live = OnlineCleaner(first, ica, plan=plan_cleaning(first, ica, events=events))
        yield name, score(by_live(live))


def cleaning_table(count, cutoffs):
    results = defaultdict(list)
    for index in range(count):
        trial = Trial(index)
        for view in ("filtered", "unfiltered"):
            for method, scores in measure(trial, view, cutoffs):
                results[view, method].append(scores)
                print(trial.case.name, view, method, np.round(scores, 1), flush=True)
    rows = []
    for (view, method), scores in results.items():
        gain, brain, evoked = np.transpose(scores)
        lead = gain - np.array(results[view, ORACLE])[:, 0]
        rows.append(
            [f"{view} ({count})", method, f"{gain.mean():.1f}"]
            + [f"{lead.mean():+.1f} ± {lead.std(ddof=1) / count**0.5:.1f}"]
            + [f"{lead.min():+.1f}", f"{brain.mean():.1f}"]
            + [f"{evoked.mean():.1f} ({evoked.min():.1f})".replace("nan (nan)", "n/a")]
        )
    header = ["Data", "Method", "Gain, dB", "Over true labels", "Least over"]
    return Table(
        "live_gain", [*header, "Brain kept, %", "Evoked kept, % (least)"], rows
    )


def speed_table():
    raw, _ = simulate_recording("neuromag306", 2 * MINUTE, sfreq=1000, seed=1_400_000)
    first = first_minute(raw)
    ica, start = fit_ica(first), time.process_time()
    live = OnlineCleaner(first, ica)
    learning, times = time.process_time() - start, []
    data = raw.get_data(start=first.n_times)
    for chunk in 3 * np.split(data, round(MINUTE / CHUNK), axis=1):
        chunk, start = chunk.copy(), time.thread_time()
        live.process(chunk)
        times.append(1000 * (time.thread_time() - start))
    rows = [
        ["Labelling and learning", f"{learning:.1f} s"],
        ["Faster than real time", f"{1000 * CHUNK / np.mean(times):.0f} times"],
        ["A chunk, median", f"{np.median(times):.2f} ms"],
        ["A chunk, 99.9th percentile", f"{np.quantile(times, 0.999):.2f} ms"],
    ]
    title = f"{len(data)} channels at 1000 Hz, {len(times)} chunks of 20 ms"
    return Table("live_speed", [title, "CPU time"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=corpus.N_HYBRID)
    parser.add_argument("--cutoffs", type=int, nargs="*", default=[20], help="ASR's")
    parser.add_argument("--only", choices=["cleaning", "speed"])
    parser.add_argument("--no-write", action="store_true", help="leave doc/results be")
    args = parser.parse_args(namespace=argparse.Namespace(model=None))
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    if args.only != "speed":
        publish([cleaning_table(args.count, args.cutoffs)], args)
    if args.only != "cleaning":
        with threadpool_limits(1):
            publish([speed_table()], args)


if __name__ == "__main__":
    main()
