"""Keep a job's record true while its outputs are written, so that it can resume."""

import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from .._checks import check_fields
from .._files import check_overwrite, reporting_damage
from ..io.folders import remove_partial_files
from ..io.jobs import Job
from ..io.record import REMEDY, Record, file_digest
from .outcome import Findings, Outcome
from .results import Results
from .settings import Settings


class Ledger:
    """A job's outputs, each with the key of all that goes into it.

    With ``update``, our own earlier outputs may be replaced. Without it, those of a
    finished run are replaced only if the settings allow overwriting.
    """

    def __init__(self, job: Job, settings: Settings, *, update: bool) -> None:
        self.job, self.settings = job, settings
        earlier = _read_record(job.path("record"))
        self.record = earlier or Record(job.source.name)
        ours = earlier is not None and earlier.source == job.source.name
        self._may_replace = ours and (update or not self.record.finished)
        self.outputs: list[str] = []
        self.keys: dict[str, str] = {}
        self.written: list[str] = []

    def claim(self, outputs: list[str], inputs: Collection[Path]) -> None:
        """Add outputs, if :meth:`check` allows them."""
        self.check(outputs, inputs)
        self.outputs += outputs

    def check(self, outputs: list[str], inputs: Collection[Path]) -> None:
        """Refuse outputs that would replace an input, or somebody else's file."""
        for output in outputs:
            path = self.job.path(output)
            if path.resolve() in inputs:
                raise ValueError(f"{path} is the input. Give --out another folder.")
            check_overwrite(path, self.settings.overwrite or self._may_replace)

    @property
    def is_old(self) -> bool:
        """Whether the record is of a release that had no bad channels or audit."""
        return bool(self.record.outputs) and "find_bads" not in self.record.settings

    @property
    def is_up_to_date(self) -> bool:
        """Whether there is nothing to do. Old results need not gain new outputs."""
        spared = {"events", "audit"} if self.is_old else set()
        if self.is_old and self.settings.empty_room == "auto":
            spared.add("room")
        due = {*self.outputs} - spared
        return self.record.finished and all(map(self.is_current, due))

    def table_digest(self) -> str | None:
        """Return the digest of the components table, if there is one."""
        table = self.job.path("table")
        return file_digest(table) if table.exists() else None

    def has_edited_table(self) -> bool:
        """Tell whether the components table is other than we wrote it."""
        return self.table_digest() not in (None, *self.record.tables)

    def is_current(self, output: str, key: str | None = None) -> bool:
        """Tell whether an output is all there, and made from what it is to be."""
        folder = self.job.path(output).parent
        return self.record.is_current(output, key or self.keys[output], folder)

    def files(self, output: str) -> list[Path]:
        """Return the files last written as this output."""
        return self.record.files(output, self.job.path(output).parent)

    def outdate_results(self) -> None:
        """Stop vouching for all that follows from the ICA."""
        for output in self.record.outputs.keys() - {"ica"}:
            self.record.outdate(output)

    def remember(self, check: str, key: str, find: Callable[[], Any]) -> Any:
        """Return what a check of the data finds, running it only if they changed."""
        if self.record.checks.get(check, {}).get("key") != key:
            self.record.checks[check] = {"key": key, "found": find()}
        return self.record.checks[check]["found"]

    def start(self) -> None:
        """Note that outputs are about to change, and clear what a kill left."""
        job, record = self.job, self.record
        if self.is_old:
            # That release cleaned in another way, and all outputs must agree.
            self.outdate_results()
        record.finished, record.source = False, job.source.name
        record.settings = asdict(self.settings)
        del record.settings["overwrite"]
        for path in map(job.path, (*self.outputs, "record")):
            remove_partial_files(path.parent, [path.name])

    def finish(self, findings: Findings) -> None:
        """Note that all is written."""
        self.record.findings, self.record.finished = asdict(findings), True

    def outcome(self) -> Outcome:
        """Save the record of a finished job, and return how that went."""
        self.save()
        return Outcome(
            self.job,
            Findings(**self.record.findings),
            warnings=list(dict.fromkeys(sum(self.record.warnings.values(), []))),
            written=self.written,
            files=[
                self.job.shown(file)
                for output in self.outputs
                for file in self.files(output)
            ],
        )

    def save(self) -> None:
        """Write the record."""
        self.record.save(self.job.path("record"))

    def write(self, results: Results, output: str) -> None:
        """Write one output, in place of its earlier files."""
        earlier = self.files(output)
        with self.writing(output) as files, self.noting_warnings(output):
            files[:] = results.write(output, self.job.path(output), earlier)

    def remove(self, outputs: Collection[str]) -> None:
        """Delete outputs of ours that no longer go with the others."""
        for output in self.record.outputs.keys() & outputs:
            for file in self.files(output):
                file.unlink(missing_ok=True)
            del self.record.outputs[output]
            self.record.warnings.pop(output, None)

    @contextmanager
    def writing(self, output: str) -> Iterator[list[Path]]:
        """Vouch for an output only while the record and the files agree."""
        files = [self.job.path(output)]
        self.record.outdate(output)
        self.save()
        yield files
        self.record.note(output, self.keys[output], files)
        self.save()
        self.written.append(output)

    @contextmanager
    def noting_warnings(self, step: str) -> Iterator[None]:
        """Keep a step's warnings in the record, for runs that skip the step."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            yield
        self.record.warnings[step] = [" ".join(str(w.message).split()) for w in caught]


def _read_record(path: Path) -> Record | None:
    record = Record.read(path)
    if record is not None and record.finished:
        with reporting_damage(path, "record file", REMEDY):
            found = check_fields(Findings(**record.findings))
            check_fields(found.digest)
            if not found.labels or any(len(pair) != 2 for pair in found.review):
                raise ValueError("its findings are lost")
    return record
