"""IIR designs whose cut-off means the same in every family."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, signal

from .._checks import check_option, check_positive
from .._types import Array

KINDS = ("lowpass", "highpass", "bandpass", "notch")
FAMILIES = {
    "butter": "Butterworth",
    "cheby1": "Chebyshev I",
    "cheby2": "Chebyshev II",
    "ellip": "Elliptic",
}
_HIGHEST_ORDER = 100
_HALF_POWER = 0.5**0.5


class UnstableDesignError(ValueError):
    """A design that would not filter as asked."""


@dataclass(frozen=True)
class Specification:
    """What a filter should do, whichever its family. Edges are half-power points."""

    kind: str
    edges: tuple[float, ...]
    sfreq: float
    order: int
    ripple: float
    attenuation: float

    def __post_init__(self) -> None:
        if isinstance(self.order, bool) or not isinstance(self.order, Integral):
            raise TypeError(f"order must be a whole number, got {self.order!r}.")
        if not 1 <= self.order <= _HIGHEST_ORDER:
            raise ValueError(
                f"order must be from 1 to {_HIGHEST_ORDER}, got {self.order}. Higher "
                "orders are unstable; 2 to 8 are usual."
            )
        if check_positive("ripple", self.ripple) >= 3:
            raise ValueError(
                f"ripple must be under 3 dB (the cut-off), got {self.ripple}."
            )
        if not 6 <= check_positive("attenuation", self.attenuation) <= 300:
            raise ValueError(
                f"attenuation must be from 6 to 300 dB, got {self.attenuation}."
            )
        if self.edges[-1] >= self.sfreq / 2:
            raise ValueError(
                f"The cut-off at {self.edges[-1]:g} Hz is not below the Nyquist "
                f"frequency: data sampled at {self.sfreq:g} Hz hold nothing from "
                f"{self.sfreq / 2:g} Hz up. Choose a lower frequency."
            )

    def __str__(self) -> str:
        edges = "–".join(f"{edge:g}" for edge in self.edges)
        return f"{self.kind} {edges} Hz, order {self.order}"

    @property
    def band(self) -> tuple[float | None, float | None]:
        """MNE's ``l_freq`` and ``h_freq``, which a band-stop filter has reversed."""
        low, high = self.edges[0], self.edges[-1]
        return {
            "lowpass": (None, high),
            "highpass": (low, None),
            "bandpass": (low, high),
            "notch": (high, low),
        }[self.kind]


def band_edges(kind: str, freq: ArrayLike, notch_width: float) -> tuple[float, ...]:
    """Return the cut-offs that ``freq`` stands for in a filter of this kind."""
    check_option("kind", kind, KINDS)
    values = np.asarray(freq, dtype=object).ravel()
    edges = tuple(check_positive("freq", value) for value in values)
    if kind == "bandpass":
        if len(edges) != 2 or edges[0] >= edges[1]:
            raise ValueError(
                f"A bandpass needs freq=(low, high) with low < high, got {freq!r}."
            )
        return edges
    if len(edges) != 1:
        raise ValueError(f"A {kind} needs one frequency, got {freq!r}.")
    if kind != "notch":
        return edges
    half = check_positive("notch_width", notch_width) / 2
    if half >= edges[0]:
        raise ValueError(
            f"A notch {notch_width:g} Hz wide at {edges[0]:g} Hz would reach 0 Hz. "
            "Narrow it, or use a highpass."
        )
    return edges[0] - half, edges[0] + half


def design(spec: Specification, family: str) -> Array:
    """Return second-order sections, or say why this family cannot meet ``spec``."""
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            sections = _digital(spec, _prototype(spec, family))
            fault = _fault(spec, sections)
    except (ArithmeticError, ValueError):
        fault = "its coefficients cannot be computed in double precision"
    if fault:
        raise UnstableDesignError(
            f"The {FAMILIES[family]} design ({spec}) is unstable: {fault}. Lower the "
            f"order, or move the cut-off away from 0 and {spec.sfreq / 2:g} Hz."
        )
    return sections


def ringing_samples(sections: Array) -> int:
    """Return how long the slowest pole takes to die away by 60 dB."""
    return int(np.log(1e-3) / np.log(max(_pole_radius(sections), 0.5))) + 1


def _prototype(spec: Specification, family: str) -> tuple[Array, Array, float]:
    """Return an analogue low-pass whose half-power point is at 1 rad/s.

    SciPy's own cut-off is where the *stop* band of a Chebyshev II starts, so its
    "40 Hz low-pass" of order 4 already cuts from 20 Hz.
    """
    zpk = signal.iirfilter(
        spec.order, 1, spec.ripple, spec.attenuation, "lowpass", True, family, "zpk"
    )

    def excess(frequency: float) -> float:
        return abs(signal.freqs_zpk(*zpk, [frequency])[1][0]) - _HALF_POWER

    upper = 1.0
    while excess(upper) > 0:
        upper *= 2
    half_power = optimize.brentq(excess, 0, upper, xtol=1e-300)
    return signal.lp2lp_zpk(*zpk, 1 / half_power)


def _digital(spec: Specification, prototype: tuple[Array, Array, float]) -> Array:
    warped = np.tan(np.pi * np.array(spec.edges) / spec.sfreq)
    if spec.kind in ("lowpass", "highpass"):
        move = signal.lp2lp_zpk if spec.kind == "lowpass" else signal.lp2hp_zpk
        analogue = move(*prototype, warped[0])
    else:
        move = signal.lp2bp_zpk if spec.kind == "bandpass" else signal.lp2bs_zpk
        analogue = move(*prototype, np.sqrt(warped.prod()), warped[1] - warped[0])
    zeros, poles, gain = signal.bilinear_zpk(*analogue, fs=0.5)
    # SciPy puts all the gain in the first section, where it may round to nothing.
    sections = signal.zpk2sos(zeros, poles, np.sign(gain))
    sections[:, :3] *= abs(gain) ** (1 / len(sections))
    return sections


def _pole_radius(sections: Array) -> float:
    return float(max(np.abs(np.roots(row[3:])).max() for row in sections))


def _fault(spec: Specification, sections: Array) -> str | None:
    if _pole_radius(sections) > 1 - 1e-8:
        return "a pole reaches the unit circle, so it would never settle"
    gains = np.abs(signal.sosfreqz(sections, np.array(spec.edges), fs=spec.sfreq)[1])
    if not np.allclose(gains, _HALF_POWER, atol=0.02):
        return "rounding its coefficients moves the cut-off"
    # A linear filter commutes with scaling, up to the rounding errors that it grows.
    probe = np.random.default_rng(0).standard_normal(20_000)
    error = signal.sosfilt(sections, 3 * probe) / 3 - signal.sosfilt(sections, probe)
    if not np.abs(error).max() < 1e-5:
        return "rounding errors grow inside it until they distort the signal"
    return None
