"""One recording's share of the work: read it, check it, and write what is cleaned."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.utils import warn

from .._progress import Progress
from ..audit.digest import Digest
from ..cleaning.decisions import EXCLUDE
from ..cleaning.plan import CleaningPlan
from ..components.bad_channels import find_bad_channels
from ..components.channels import choose_channels
from ..components.sensors import meg_picks
from ..io import writing
from ..io.bids_output import check_bids, datatype_of
from ..io.empty_rooms import find_empty_room, read_empty_room
from ..io.reading import read_recording
from ..io.record import digest
from .identity import input_files, recording_key, sidecar_key
from .ledger import Ledger
from .outcome import Findings
from .results import Results
from .settings import FORMATS
from .steps import check_cleaning


class Run:
    """A recording, opened and checked, and the outputs that hold its samples."""

    def __init__(self, ledger: Ledger, progress: Progress) -> None:
        self.ledger, self.progress = ledger, progress
        settings, record, source = ledger.settings, ledger.record, ledger.job.source
        with ledger.noting_warnings("reading"):
            self.raw = read_recording(source, preload=False, **settings.reading)
        self.job = ledger.job = replace(ledger.job, datatype=datatype_of(self.raw))
        # An export asked for in an earlier run must not stay behind, outdated.
        earlier = [
            name
            for name in FORMATS
            if name in record.outputs and self.job.path(name).exists()
        ]
        self.formats = list(dict.fromkeys([*settings.formats, *earlier]))
        writing.check_formats(self.raw, self.formats)
        if "bids" in self.formats:
            check_bids(self.raw, source, self.job.dataset)
        check_cleaning(self.raw, settings)
        self.inputs = input_files(self.raw, source)
        self.data_key = recording_key(self.raw, source, record)
        self.faults: dict[str, str] = {}
        self.room: mne.io.BaseRaw | None = None
        self.room_path, self._room_key = Path(), ""
        self.outputs: list[str] = []

    @property
    def room_name(self) -> str:
        """The file name of the empty room, if there is one."""
        return "" if self.room is None else self.room_path.name

    def prepare(self, *, has_old_fit: bool = False) -> None:
        """Mark the bad channels, open the empty room, and claim the outputs' names.

        A fit from before bad channels were sought stays, and so does its table.
        """
        ledger, settings = self.ledger, self.ledger.settings
        picks = settings.fitting.get("picks", "auto")

        def find() -> dict[str, str]:
            if has_old_fit:
                return {}
            return find_bad_channels(self.raw, choose_channels(self.raw.info, picks))

        faults: dict[str, str] = {}
        if settings.find_bads and settings.ica is None:
            with ledger.noting_warnings("bad channels"):
                key = digest(self.data_key, picks)
                faults = ledger.remember("bad channels", key, find)
        if faults:
            self.faults, self.data_key = faults, digest(self.data_key, faults)
            self.raw.info["bads"] = [*self.raw.info["bads"], *faults]
        with ledger.noting_warnings("empty room"):
            self.room = self._open_room()
        # The BIDS data set is made from the cleaned files, so it comes last.
        self.outputs = [name for name in self.formats if name != "bids"]
        self.outputs += ["events", *["audit"] * settings.audit]
        self.outputs += ["channels"] * bool(faults)
        self.outputs += ["room"] * (self.room is not None)
        if "bids" in self.formats:
            self.outputs += ["bids room"] * (self.room is not None) + ["bids"]
        if self.room is not None:
            self.inputs += input_files(self.room, self.room_path)
            self._room_key = recording_key(self.room, self.room_path, ledger.record)
        ledger.claim(self.outputs, self.inputs)
        ledger.check(["trials"] * settings.audit, self.inputs)

    def _open_room(self) -> mne.io.BaseRaw | None:
        settings, raw = self.ledger.settings, self.raw
        has_meg = len(meg_picks(raw.info)) and settings.fitting.get("picks") != "eeg"
        if settings.empty_room is None or not has_meg:
            return None
        if isinstance(settings.empty_room, Path):
            self.room_path = settings.empty_room
            return read_empty_room(self.room_path, raw)
        try:
            if (
                path := find_empty_room(self.job.source, raw.info["meas_date"])
            ) is None:
                return None
            self.room_path = path
            return read_empty_room(path, raw)
        except (ValueError, OSError, RuntimeError) as error:
            # Nobody asked for this room, so it must not cost the recording.
            warn(f"No empty room is cleaned. {error}")
            return None

    def set_key(self, key: str) -> None:
        """Take the key of the decisions that the outputs are to follow."""
        ledger, room = self.ledger, self._room_key
        ledger.keys |= dict.fromkeys(self.outputs, key)
        if "report" in ledger.outputs and room and not ledger.is_old:
            ledger.keys["report"] = digest(key, self.room_name)
        if self.room is not None:
            ledger.keys |= dict.fromkeys(["room", "bids room"], digest(key, room))
        if "bids" in self.outputs:
            ledger.keys["bids"] = digest(key, room, sidecar_key(self.job.source))

    @property
    def lacks_audit(self) -> bool:
        """Whether an audit is still to come, which the report must then show."""
        return "audit" in self.outputs and not self.ledger.is_current("audit")

    def results(self, *decided: Any) -> Results:
        """Return what writes this recording, given an ICA, a plan and an assessment."""
        room = None if self.room is None else (self.room_path, self.room)
        results = Results(self.job, self.raw, *decided)
        results.faults, results.room = self.faults, room
        results.audits = self.ledger.settings.audit
        return results

    def write(self, results: Results) -> None:
        """Bring the outputs up to date, and remove those that no longer apply."""
        ledger = self.ledger
        ledger.remove({"audit", "channels", "room", "bids room"} - {*self.outputs})
        for output in self.outputs:
            if not ledger.is_current(output):
                self.progress(f"Writing {self.job.path(output).name}", "")
                ledger.write(results, output)

    def findings(self, results: Results, *, edited: bool) -> Findings:
        """Return the figures of the cleaning, which is finished if it is not yet."""
        with self.ledger.noting_warnings("cleaning"):
            power_removed, audit = results.changes.power_removed, results.audit
        fit, plan = results.changes.recording.decomposition, results.plan
        raw = self.raw
        n_eeg = len(mne.pick_types(raw.info, eeg=True))
        return Findings(
            duration=float(raw.n_times / raw.info["sfreq"]),
            modality="MEG" if fit.has_meg else "EEG",
            n_channels=len({*results.ica.ch_names} - {*self.faults}),
            labels=plan.labels,
            doubtful=np.flatnonzero(plan.doubtful).tolist(),
            power_removed=power_removed,
            model=plan.model,
            edited=edited,
            classes_left=list(plan.left),
            n_eeg_left=0 if fit.has_eeg else n_eeg,
            bad_channels=self.faults,
            empty_room=self.room_name,
            audit=asdict(Digest.of(audit._rows)) if audit else {},
            **who_decides(plan),
        )


def who_decides(plan: CleaningPlan) -> dict[str, Any]:
    """Return the findings about who is to decide, or has decided, on components."""
    decisions = enumerate(plan.decisions)
    return {
        "review": [[pick, why] for pick, why in enumerate(plan.review_reasons) if why],
        "excluded": [pick for pick, decision in decisions if decision.by == EXCLUDE],
    }
