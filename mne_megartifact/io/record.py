"""What was written for a recording and from what, so that a rerun repeats nothing."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from .._checks import check_fields, has_type
from .._files import open_json, to_json
from .folders import write_text
from .jobs import Job

RECORD_VERSION = 3
REMEDY = "Delete it, and run again with --overwrite."
_KIND = "record"


def digest(*values: object) -> str:
    """Return a key that changes when any of these plain values does."""
    text = json.dumps(values, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()


def file_digest(path: Path) -> str:
    """Return the SHA-256 of a file's content."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@dataclass
class Record:
    """The state of one recording's outputs.

    ``outputs`` gives each output's key (a digest of all that went into it) and the
    sizes of its files. ``tables`` holds the digests of the components tables that we
    wrote: any other content is a person's. ``signature`` identifies their ICA.
    ``checks`` holds what a search of the data ``found``, with the data's ``key``.
    """

    source: str
    finished: bool = False
    settings: dict[str, Any] = field(default_factory=dict)
    inputs: dict[str, list[int | str]] = field(default_factory=dict)
    outputs: dict[str, dict[str, Any]] = field(default_factory=dict)
    tables: list[str] = field(default_factory=list)
    signature: list[list[float]] | None = None
    warnings: dict[str, list[str]] = field(default_factory=dict)
    findings: dict[str, Any] = field(default_factory=dict)
    checks: dict[str, dict[str, Any]] = field(default_factory=dict)

    @classmethod
    def read(cls, path: Path) -> "Record | None":
        """Return the record at ``path``, or None if there is none."""
        if not path.exists():
            return None
        with open_json(path, _KIND, RECORD_VERSION, REMEDY) as content:
            content.setdefault("checks", {})
            record = cls(**{name: content[name] for name in cls.__annotations__})
            for name, entry in check_fields(record).outputs.items():
                if not has_type(entry["sizes"], dict[str, int]):
                    raise ValueError(f"the sizes of {name!r} are lost")
        return record

    def save(self, path: Path) -> None:
        """Write the record, unless the file already says the same."""
        write_text(path, to_json(_KIND, RECORD_VERSION, asdict(self)))

    def digest_inputs(self, files: Iterable[Path]) -> str:
        """Digest the input files, reading only those whose size or time changed."""
        contents = []
        for file in files:
            status = file.stat()
            stamp = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
            name = f"{file.parent.name}/{file.name}"
            entry = self.inputs.get(name, [])
            content = entry[-1] if entry[:-1] == stamp else file_digest(file)
            self.inputs[name] = [*stamp, content]
            contents.append(str(content))
        return digest(sorted(contents))

    def files(self, output: str, folder: Path) -> list[Path]:
        """Return the files last written as this output."""
        names = self.outputs.get(output, {}).get("sizes", {})
        return [folder / Path(name).name for name in names]

    def is_current(self, output: str, key: str, folder: Path) -> bool:
        """Tell whether the output is all there, and was made from ``key``."""
        entry = self.outputs.get(output, {})
        return entry.get("key") == key and all(
            file.is_file() and file.stat().st_size == entry["sizes"].get(file.name)
            for file in self.files(output, folder)
        )

    def outdate(self, output: str) -> None:
        """Stop vouching for an output."""
        self.outputs.get(output, {}).pop("key", None)

    def note(self, output: str, key: str, files: Iterable[Path]) -> None:
        """Vouch for files that were just written."""
        sizes = {file.name: file.stat().st_size for file in files}
        self.outputs[output] = {"key": key, "sizes": sizes}


def recorded_source(job: Job) -> str | None:
    """Return the name of the file that the job's outputs were made from, if known."""
    try:
        record = Record.read(job.path("record"))
    except ValueError:
        return None
    return None if record is None else record.source
