"""What the solver and the number of components do to the cleaning, on hybrids.

``python -m tests.benchmarks.fitting [--only solver|components] [--count N]``
"""

import argparse
import time
import warnings
from itertools import islice

import mne
import numpy as np

from mne_megartifact import clean_components, fit_ica
from mne_megartifact._classes import BRAIN

from .accuracy_tables import Table, publish
from .corpus import cases


def error_power(case, raw):
    """Return the power above 1 Hz of what differs from the artifact-free sensors."""
    error = (raw.get_data() - case.truth[BRAIN]) / case.ica.pre_whitener_
    return mne.filter.filter_data(error, raw.info["sfreq"], 1, None).var(axis=1).sum()


def measure(case, settings):
    """Yield each setting's gain in dB, and its seconds of cleaning and of fitting."""
    before = error_power(case, case.raw)
    for method, count in settings:
        start = time.process_time()
        ica = fit_ica(case.raw, method=method, n_components=count)
        fitting = time.process_time() - start
        cleaned = clean_components(case.raw, ica)
        cleaning = time.process_time() - start - fitting
        yield 10 * np.log10(before / error_power(case, cleaned)), cleaning, fitting


def tabulate(name, settings, results):
    """Set each (method, components) against the first; results are (case, setting)."""
    count = len(results)
    gains, cleaning, fitting = np.transpose(results)
    leads = gains - gains[0]
    errors = leads.std(axis=1, ddof=1) / np.sqrt(count)
    rows = [
        [method, n_components, count, f"{gains[row].mean():.1f}"]
        + [f"{leads[row].mean():+.2f} ± {errors[row]:.2f}" if row else ""]
        + [f"{np.sum(leads[row] > 0)}" if row else ""]
        + [f"{fitting[row].mean():.1f} s", f"{cleaning[row].mean():.1f} s"]
        for row, (method, n_components) in enumerate(settings)
    ]
    header = ["Solver", "Components", "Recordings", "Gain (dB)", "Over the first row"]
    header += ["Ahead on", "Fit", "Label and clean"]
    return Table(f"fitting_{name}", header, rows)


def main():
    parts = {
        "solver": [("infomax", 40), ("fast", 40)],
        "components": [("fast", 40), ("fast", 20), ("fast", 60)],
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--count", type=int, default=8, help="hybrid recordings")
    parser.add_argument("--no-write", action="store_true", help="leave doc/results be")
    args = parser.parse_args(namespace=argparse.Namespace(model=None))
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    if args.count < 2:
        parser.error("--count must be at least 2, for a standard error.")
    parts = {name: parts[name] for name in ([args.only] if args.only else parts)}
    settings, found = list(dict.fromkeys(sum(parts.values(), []))), []
    for case in islice(cases("hybrid"), args.count):
        results = list(measure(case, settings))
        found.append(dict(zip(settings, results, strict=True)))
        print(case.name, np.round(results, 1).tolist(), flush=True)
    for name, chosen in parts.items():
        results = [[one[setting] for setting in chosen] for one in found]
        publish([tabulate(name, chosen, results)], args)


if __name__ == "__main__":
    main()
