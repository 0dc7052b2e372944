"""What the window works on, and how it is opened. Nothing here needs Qt."""

from dataclasses import dataclass, field
from pathlib import Path

import mne
import numpy as np
from mne.preprocessing import ICA

from .._progress import Progress
from ..batch.example import simulate_example
from ..batch.settings import Settings
from ..batch.steps import check_cleaning, make_plan, obtain_ica
from ..cleaning.plan import CleaningPlan, read_cleaning_plan
from ..components.decomposition import Decomposition
from ..io.filter_log import AppliedFilter, read_filters
from ..io.jobs import Job
from ..io.paths import recording_path
from ..io.plan_table import apply_table
from ..io.reading import read_recording
from ..viz.scalp import ScalpMaps
from ..viz.verdicts import plan_for

DEMO = Path("demo_raw.fif")


@dataclass(frozen=True, eq=False)
class State:
    """All that an edit can change. States are never altered, so undo just goes back."""

    raw: mne.io.BaseRaw
    plan: CleaningPlan
    filters: tuple[AppliedFilter, ...] = ()


@dataclass(eq=False)
class Document:
    """A recording and its ICA, with the state in which they were opened."""

    source: Path
    ica: ICA
    opened: State
    settings: Settings
    resumed_from: Path | None = None
    maps: ScalpMaps = field(init=False)

    def __post_init__(self) -> None:
        self.maps = ScalpMaps(Decomposition.from_ica(self.ica))

    @property
    def model(self) -> str | None:
        """The model that scores segments."""
        return self.settings.cleaning.get("model")


def open_document(
    source: Path | None, settings: Settings, out: Path | None, progress: Progress
) -> Document:
    """Read, fit and label a recording, or the demo; results in ``out`` are resumed."""
    if source is None:
        progress("Simulating the demo recording", "")
        source, raw = DEMO, simulate_example(settings.fitting.get("seed", 0))[0]
    else:
        source = recording_path(source)
        progress(f"Reading {source.name}", "")
        raw = read_recording(source, **settings.reading)
    job = Job.for_file(source, out) if out and not settings.ica else None
    earlier = job if job and job.path("ica").exists() else None
    check_cleaning(raw, settings)
    saved = earlier.path("ica") if earlier else None
    ica = obtain_ica(raw, settings, saved, progress)
    if saved and not _same_session(raw.info, ica.info):
        raise ValueError(
            f"{saved} was fitted on another recording of the same name: its date "
            "or head position differs. Choose another folder for the results."
        )
    plan = _find_plan(raw, ica, settings, earlier, progress)
    filters = []
    if earlier and earlier.path("filters").exists():
        filters = read_filters(earlier.path("filters"))
    for applied in filters:
        progress("Filtering…", "")
        raw = applied.apply(raw)
    state = State(raw, plan, tuple(filters))
    return Document(source, ica, state, settings, out if earlier else None)


def _same_session(info: mne.Info, fitted: mne.Info) -> bool:
    dates = [part["meas_date"] for part in (info, fitted)]
    poses = [part["dev_head_t"] for part in (info, fitted)]
    if None not in dates and abs((dates[0] - dates[1]).total_seconds()) > 1:
        return False
    return not all(poses) or np.allclose(
        poses[0]["trans"], poses[1]["trans"], atol=1e-5
    )


def _find_plan(
    raw: mne.io.BaseRaw,
    ica: ICA,
    settings: Settings,
    earlier: Job | None,
    progress: Progress,
) -> CleaningPlan:
    """Return the saved plan or a new one, following a table that was saved later."""
    saved_at = 0.0
    if earlier and earlier.path("plan").exists():
        plan = plan_for(raw, ica, read_cleaning_plan(earlier.path("plan")))
        saved_at = earlier.path("plan").stat().st_mtime
    else:
        plan = make_plan(raw, ica, settings, progress)[0]
    table = earlier.path("table") if earlier else None
    if table and table.exists() and table.stat().st_mtime > saved_at:
        apply_table(plan, table)
    return plan
