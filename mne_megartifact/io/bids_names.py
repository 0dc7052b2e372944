"""The name under which a recording goes into the cleaned BIDS data set."""

import re
from pathlib import PurePath

# In the order that BIDS gives them.
_KEYS = ("sub", "ses", "task", "acq", "run", "proc")
_RUN = re.compile(r"(?<![a-z])run[-_ ]?(\d+)", re.IGNORECASE)


def bids_entities(name: str) -> dict[str, str]:
    """Return the ``key-label`` pairs of a name that BIDS has for recordings."""
    pairs = re.findall(r"(?:^|_)([a-z]+)-([A-Za-z0-9+]+)(?=_|$)", name)
    return {key: label for key, label in pairs if key in _KEYS}


def name_for(stem: str, folders: PurePath, person: str | None = None) -> str:
    """Return entities such as ``sub-01_task-rest``, from whatever the path says.

    Without a ``sub-`` in it, the folders are the subject, or else ``person`` is. What
    else the ``stem`` says is the task. A file that stands alone is a subject itself.
    """
    stem = re.sub(r"_(meg|eeg)$", "", stem)
    known = bids_entities("_".join([*folders.parts, stem]))
    rest = "_".join(p for p in stem.split("_") if p.partition("-")[0] not in known)
    if "run" not in known and (run := _RUN.search(rest)):
        known["run"], rest = run[1], _RUN.sub("", rest, count=1)
    if "sub" not in known:
        plain = [part for part in folders.parts if not bids_entities(part)]
        known["sub"] = _label("".join(plain)) or _label(person or "")
    if not known["sub"]:
        known["sub"], rest = _label(rest) or "unknown", ""
    known.setdefault("task", _label(rest) or "unknown")
    if not known.get("run", "0").isdecimal():
        known["acq"] = known.get("acq", "") + known.pop("run")
    return _joined(known)


def room_name(name: str) -> str:
    """Name an empty room; its ``ses`` says whose filter it has had."""
    # mne-bids-pipeline takes no empty room that has a run in its name.
    return f"sub-emptyroom_ses-{_label(name)}_task-noise"


def subject_folder(name: str) -> PurePath:
    """Return ``sub-01/ses-1`` for a name that starts so."""
    known = bids_entities(name)
    return PurePath(*(f"{key}-{known[key]}" for key in ("sub", "ses") if key in known))


def _joined(known: dict[str, str]) -> str:
    return "_".join(f"{key}-{known[key]}" for key in _KEYS if key in known)


def _label(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "", text)
