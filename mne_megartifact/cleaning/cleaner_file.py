"""All that a cleaner holds, and its file: HDF5, with the ICA as MNE's FIF inside."""

import json
from dataclasses import dataclass, fields
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

import h5py
import mne
import numpy as np
from mne.preprocessing import ICA, read_ica

from .._files import create_hdf5, open_hdf5
from .._types import FilePath
from .context import Context
from .fixed import FixedFilter, RareEvents
from .plan import CleaningPlan, read_cleaning_plan
from .stages.heart import Heart
from .stages.tones import Tones
from .subtraction import RunModel, Subtraction

_KIND, _FORMAT_VERSION = "cleaner", 1
_PARTS = {"tones": Tones, "heart": Heart, "fixed": FixedFilter, "rare": RareEvents}


@dataclass(frozen=True)
class Stored:
    """The decisions and what was ``learnt``, from ``n_runs`` joined runs at ``sfreq``.

    ``unused`` names the fit's channels that were dead or bad there.
    """

    plan: CleaningPlan
    ica: ICA
    learnt: Subtraction | None
    unused: tuple[str, ...]
    sfreq: float
    n_runs: int
    annotations: mne.Annotations

    @classmethod
    def of(
        cls,
        plan: CleaningPlan,
        ica: ICA,
        context: Context,
        annotations: mne.Annotations,
    ) -> Self:
        """Copy what outlasts the context's data."""
        recording = context.recording
        unused = tuple(np.array(ica.ch_names)[recording.unused].tolist())
        timing = recording.sfreq, len(recording.run_starts)
        return cls(
            plan._with_outcomes(context),
            ica.copy(),
            context.learnt,
            unused,
            *timing,
            annotations,
        )


def write_cleaner(fname: FilePath, stored: Stored, overwrite: bool) -> None:
    """Write the file, whole or not at all."""
    marks, learnt = stored.annotations, stored.learnt
    with (
        create_hdf5(fname, _KIND, _FORMAT_VERSION, overwrite=overwrite) as file,
        TemporaryDirectory() as folder,
    ):
        ica, plan = Path(folder) / "fit_ica.fif", Path(folder) / "plan.h5"
        stored.ica.save(ica, verbose="error")
        stored.plan.save(plan)
        file["ica"], file["plan"] = (
            np.fromfile(ica, np.uint8),
            np.fromfile(plan, np.uint8),
        )
        file["annotation_times"] = np.array([marks.onset, marks.duration])
        facts = {
            "unused": stored.unused,
            "sfreq": stored.sfreq,
            "n_runs": stored.n_runs,
            "annotations": marks.description.tolist(),
            "annotations_start": marks.orig_time and marks.orig_time.isoformat(),
            "date": learnt and learnt.date,
        }
        file["facts"] = json.dumps(facts)
        if learnt:
            file["bounds"] = learnt.bounds
            for run, model in enumerate(learnt.models):
                _write_model(file.create_group(f"runs/{run}"), model)


def _write_model(group: h5py.Group, model: RunModel) -> None:
    group["rank"] = model.rank
    for name in _PARTS:
        if (part := getattr(model, name)) is not None:
            for one in fields(part):
                values = np.asarray(getattr(part, one.name))
                is_text = values.dtype.kind == "U"
                group[f"{name}/{one.name}"] = values.astype("S") if is_text else values


def open_cleaner(fname: FilePath) -> Stored:
    """Return what was written."""
    with (
        open_hdf5(fname, _KIND, _FORMAT_VERSION) as file,
        TemporaryDirectory() as folder,
    ):
        ica, plan = Path(folder) / "fit_ica.fif", Path(folder) / "plan.h5"
        file["ica"][()].tofile(ica)
        file["plan"][()].tofile(plan)
        facts, learnt = json.loads(file["facts"][()]), None
        if "runs" in file:
            runs = [file[f"runs/{run}"] for run in range(facts["n_runs"])]
            timing = file["bounds"][()], facts["sfreq"], facts["date"]
            learnt = Subtraction(tuple(map(_read_model, runs)), *timing)
        start = facts["annotations_start"] and datetime.fromisoformat(
            facts["annotations_start"]
        )
        return Stored(
            read_cleaning_plan(plan),
            read_ica(ica, verbose="error"),
            learnt,
            tuple(facts["unused"]),
            facts["sfreq"],
            facts["n_runs"],
            mne.Annotations(*file["annotation_times"][()], facts["annotations"], start),
        )


def _read_model(group: h5py.Group) -> RunModel:
    def read(data: h5py.Dataset) -> Any:
        return data[()].astype(str) if data.dtype.kind == "S" else data[()]

    parts: dict[str, Any] = {
        name: kind(**{key: read(data) for key, data in group[name].items()})
        if name in group
        else None
        for name, kind in _PARTS.items()
    }
    return RunModel(**parts, rank=int(group["rank"][()]))
