"""The calibration's channels, and how those of a stream match them."""

import re
from dataclasses import dataclass
from math import isclose
from typing import Any, Self
from xml.etree import ElementTree

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.utils import warn

from ..._types import Array

_PREFIXES = {
    **dict.fromkeys(["f", "femto"], -15),
    **dict.fromkeys(["p", "pico"], -12),
    **dict.fromkeys(["n", "nano"], -9),
    **dict.fromkeys(["u", "μ", "micro"], -6),
    **dict.fromkeys(["m", "milli"], -3),
    **dict.fromkeys(["c", "centi"], -2),
    "": 0,
}
_PREFIX = f"({'|'.join(_PREFIXES)})"
_UNIT = re.compile(
    rf"{_PREFIX}(?:v|volts?|t|teslas?)(?:(?:/|per){_PREFIX}(?:m|meters?|metres?))?"
)


@dataclass(frozen=True)
class Channels:
    """All ``names`` of the calibration, the ``picks`` that the ICA has, their rate.

    ``exponents`` are the powers of ten of the picks' units: -6 for microvolts.
    ``grade`` is that of CTF's gradient compensation, if it is known.
    """

    names: list[str]
    picks: list[int]
    exponents: list[int]
    sfreq: float
    grade: int | None = None

    @classmethod
    def of(cls, info: mne.Info, picks: list[int]) -> Self:
        """Describe a calibration."""
        exponents = [int(info["chs"][pick]["unit_mul"]) for pick in picks]
        grade = _grade([info["chs"][pick]["coil_type"] for pick in picks])
        return cls(
            list(info["ch_names"]), picks, exponents, float(info["sfreq"]), grade
        )

    def find(self, info: mne.Info, sinfo: Any = None) -> tuple[list[int], Array]:
        """Return where the picks are in a stream, and the factors to their units.

        ``sinfo`` is the LSL description behind ``info``. mne-lsl drops from it the
        units that it does not know, all units if one is absent, and CTF's grade.
        """
        names, sfreq = info["ch_names"], info["sfreq"]
        # Amplifiers round their nominal rate, and FIF keeps it in single precision.
        if not isclose(sfreq, self.sfreq, rel_tol=1e-4):
            raise ValueError(
                f"The stream runs at {sfreq:g} Hz, and the calibration at "
                f"{self.sfreq:g} Hz. Calibrate on data at the stream's rate."
            )
        wanted = [self.names[pick] for pick in self.picks]
        places = {name: place for place, name in enumerate(names)}
        if lacking := [name for name in wanted if name not in places]:
            raise ValueError(
                f"The stream lacks {len(lacking)} of the channels that the cleaner "
                f"reads: {listed(lacking)}. It has {listed(names)}. Give its channels "
                "the calibration's names, or calibrate without those that it lacks."
            )
        picks = [places[name] for name in wanted]
        described = _descriptions(sinfo, names)
        chs = [info["chs"][pick] | described[pick] for pick in picks]
        self._check_grade(_grade([channel["coil_type"] for channel in chs]))
        theirs = _exponents(chs, info.get_channel_types(picks))
        return picks, 10.0 ** np.nan_to_num(theirs - self.exponents)

    def _check_grade(self, grade: int | None) -> None:
        if grade is None and self.grade:
            warn(
                f"The calibration has CTF compensation grade {self.grade}, and the "
                "stream does not say which it has. If that is another, cleaning will "
                "be poor: calibrate at the stream's grade."
            )
        if None not in (grade, self.grade) and grade != self.grade:
            raise ValueError(
                f"The stream has CTF compensation grade {grade}, and the calibration "
                f"{self.grade}. Call raw.apply_gradient_compensation({grade}) on the "
                "calibration, then fit the ICA and calibrate again."
            )


def unit_exponent(unit: str) -> float:
    """Return the power of ten of "µV", "fT/cm" or mne-lsl's "-6"; NaN if unknown."""
    # Folding the case also makes the micro sign a Greek mu.
    unit = re.sub(r"[\s_]", "", unit.casefold())
    if re.fullmatch(r"[+-]?\d\d?(\.0*)?", unit):
        return float(unit)
    match = _UNIT.fullmatch(unit)
    return _PREFIXES[match[1]] - _PREFIXES[match[2] or ""] if match else np.nan


def _descriptions(sinfo: Any, names: list[str]) -> list[dict[str, Any]]:
    """Return each channel's declared ``unit_text``, and its ``coil_type`` if given."""
    if sinfo is None:
        return [{"unit_text": "0"}] * len(names)
    nodes = ElementTree.fromstring(sinfo.as_xml).findall("desc/channels/channel")
    found = []
    for node in nodes:
        found.append(one := dict[str, Any](unit_text=node.findtext("unit", "")))
        if (coil := node.findtext("coil_type", "")).isdecimal():
            one["coil_type"] = int(coil)
    by_name = dict(zip([node.findtext("label") for node in nodes], found, strict=True))
    if len(found) != len(names):
        found = [{"unit_text": ""}] * len(names)
    # A channel that was renamed after connecting still has its place.
    return [by_name.get(name, one) for name, one in zip(names, found, strict=True)]


def _exponents(chs: list[dict[str, Any]], types: list[str]) -> Array:
    """Return the units' powers of ten; one without takes that of all of its type."""
    # What stream.set_channel_units has set goes before the description.
    found = np.array(
        [ch["unit_mul"] or unit_exponent(ch["unit_text"]) for ch in chs], float
    )
    for kind in set(types):
        alike, unknown = np.array(types) == kind, np.isnan(found)
        if len(known := np.unique(found[alike & ~unknown])) == 1:
            found[alike] = known[0]
    return found


def _grade(coil_types: list[int]) -> int | None:
    """Return the grade, which CTF's gradiometers hold in a coil type's upper bits."""
    ctf = [coil for coil in coil_types if coil & 0xFFFF == FIFF.FIFFV_COIL_CTF_GRAD]
    return int(ctf[0] >> 16) if ctf else None


def listed(names: list[str]) -> str:
    """Return the first few names."""
    more = f" and {len(names) - 5} more" if len(names) > 5 else ""
    return ", ".join(names[:5]) + more
