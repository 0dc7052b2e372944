"""The filters that were applied in the window, saved so that they can be made again."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import mne

from .._checks import check_fields
from .._files import open_json, to_json
from ..eeg.filters import FilterComparison, compare_filters
from .folders import write_text

FILTERS_VERSION = 2
_KIND = "filters"


@dataclass(frozen=True)
class AppliedFilter:
    """One filter: the ``options`` of ``compare_filters``, and the chosen ``family``."""

    family: str
    options: dict[str, Any]

    @property
    def call(self) -> str:
        """The Python that applies it."""
        given = "".join(f", {name}={value!r}" for name, value in self.options.items())
        return f"compare_filters(raw{given}).apply(raw, {self.family!r})"

    def apply(
        self, raw: mne.io.BaseRaw, comparison: FilterComparison | None = None
    ) -> mne.io.BaseRaw:
        """Return a filtered copy, whose description says how it was filtered."""
        comparison = comparison or compare_filters(
            raw, families=[self.family], tmax=10.0, **self.options
        )
        filtered = comparison.apply(raw, self.family)
        notes = [raw.info["description"], f"Filtered by mne-megartifact: {self.call}"]
        filtered.info["description"] = "\n".join(filter(None, notes))
        return filtered


def write_filters(path: Path, filters: Sequence[AppliedFilter]) -> None:
    """Write the filters in the order in which they were applied."""
    content = {"filters": list(map(asdict, filters))}
    write_text(path, to_json(_KIND, FILTERS_VERSION, content))


def read_filters(path: Path) -> list[AppliedFilter]:
    """Read what :func:`write_filters` wrote."""
    remedy = "Restore it from a copy, or delete it to go on without filters."
    with open_json(path, _KIND, FILTERS_VERSION, remedy) as content:
        return [check_fields(AppliedFilter(**entry)) for entry in content["filters"]]
