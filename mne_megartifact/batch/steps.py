"""From a recording to its ICA and its plan, for the commands and the window alike."""

import warnings
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
from mne.preprocessing import ICA

from .._checks import check_option
from .._progress import Progress
from ..cleaning.clean import _plan
from ..cleaning.methods import METHODS
from ..cleaning.options import Options, check_options
from ..cleaning.plan import CleaningPlan
from ..components.channels import check_placed, choose_channels
from ..components.decomposition import Decomposition
from ..components.fitting import OwnRuns, check_length, fit_ica
from ..components.sampling import check_samples, live_channels, mark_gaps
from ..io.reading import read_ica
from ..labeling.witnesses.events import find_conditions
from .joined import join_events
from .settings import Settings
from .startup import load_rest, while_loading

if TYPE_CHECKING:
    from ..labeling.assessment import Assessment

# Samples of all channels. A longer fit gains more from one more core of its own.
_MOST_FITTED_ASIDE = 150_000_000


def check_cleaning(raw: mne.io.BaseRaw, settings: Settings) -> None:
    """Refuse, before the fit, cleaning options that do not suit this recording."""
    method = settings.cleaning.get("method", "subtract")
    check_option("method", method, METHODS)
    METHODS[method].check(_options(settings), raw.info["sfreq"])
    if "events" in settings.cleaning:
        # Labelling repeats any warning.
        with warnings.catch_warnings(action="ignore"):
            find_conditions(raw, _events(settings))
    references = settings.cleaning.get("references") or []
    for name in [references] if isinstance(references, str) else references:
        if name not in raw.ch_names:
            near = get_close_matches(str(name), raw.ch_names, n=1)
            raise ValueError(
                f"The recording has no channel {name!r} to use as a reference."
                + (f" Did you mean {near[0]!r}?" if near else " Check the name.")
            )


def obtain_ica(
    raw: mne.io.BaseRaw, settings: Settings, saved: Path | None, progress: Progress
) -> ICA:
    """Read the ``saved`` or the given ICA, or fit one. Gaps are marked in ``raw``."""
    if (path := saved or settings.ica) is None:
        return fit_runs([raw], settings, progress)
    ica = read_ica(path)
    if settings.ignore_exclude:
        ica.exclude = []
    channels = Decomposition.from_ica(ica).picks(raw)
    if settings.ica is not None:
        check_placed(ica.info)
    check_length(raw.n_times / raw.info["sfreq"])
    if check_samples(raw, channels):
        mark_gaps(raw, channels)
    return ica


def fit_runs(
    runs: Sequence[mne.io.BaseRaw], settings: Settings, progress: Progress
) -> ICA:
    """Fit one ICA, and mark the gaps that this comes upon in the runs."""

    def fit(report: Progress) -> ICA:
        return fit_ica(OwnRuns(runs), progress=report, **settings.fitting)

    def steps_alone(step: str, detail: str) -> None:
        if not detail:
            progress(step, detail)

    size = sum(len(run.ch_names) * int(run.n_times) for run in runs)
    is_quick = settings.fitting.get("method", "fast") == "fast"
    if is_quick and size <= _MOST_FITTED_ASIDE:
        return while_loading(lambda: fit(steps_alone)) or fit(progress)
    return fit(progress)


def mark_own_gaps(raw: mne.io.BaseRaw, settings: Settings) -> None:
    """Mark the gaps in the channels that a fit would take from ``raw``."""
    channels = choose_channels(raw.info, settings.fitting.get("picks", "auto"))
    channels = live_channels(raw, channels)
    mark_gaps(raw, channels)


def make_plan(
    raw: mne.io.BaseRaw,
    ica: ICA,
    settings: Settings,
    progress: Progress,
    runs: Sequence[mne.io.BaseRaw] = (),
) -> tuple[CleaningPlan, "Assessment | None"]:
    """Label once; the assessment serves the cleaning too. ``raw`` may join ``runs``."""
    load_rest()
    progress(f"Labelling {ica.n_components_} components", "")
    chosen = settings.cleaning
    return _plan(
        raw,
        ica,
        method=chosen.get("method", "subtract"),
        labels=None,
        leave=chosen.get("leave", ()),
        options=_options(settings),
        model=chosen.get("model"),
        device="cpu",
        events=join_events(runs or [raw], _events(settings)),
        references=chosen.get("references", "auto"),
    )


def _events(settings: Settings) -> Any:
    """Return the ``events`` argument; settings hold an array as lists."""
    events = settings.cleaning.get("events", "auto")
    is_array = isinstance(events, list) and events and isinstance(events[0], list)
    return np.array(events) if is_array else events


def _options(settings: Settings) -> Options:
    chosen = settings.cleaning
    return check_options(
        duration=chosen.get("duration", 1.0),
        smoothing=chosen.get("smoothing", "gaussian"),
        smoothing_width=None,
        cutoff=chosen.get("cutoff", 30.0),
        band=None,
        modes=None,
    )
