"""Compare the four IIR families on a recording, and apply the chosen one."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
from mne.utils import logger, warn
from scipy import signal

from .._checks import check_option, check_positive
from .._mne_compat import loaded_data
from .._types import Array, Verbose
from ..components.decomposition import Instance
from .iir import (
    FAMILIES,
    Specification,
    UnstableDesignError,
    band_edges,
    design,
    ringing_samples,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_GAPS = ("edge", "bad_acq_skip", "bad_nan")


@dataclass(frozen=True, repr=False, eq=False)
class FilterComparison:
    """One filter in several IIR families, from :func:`compare_filters`.

    Attributes
    ----------
    families : tuple of str
        The families that were compared.
    sos : dict of str to array
        The second-order sections of each stable design.
    problems : dict of str to str
        Why each of the other designs is unstable, and what to change.
    before : mne.time_frequency.Spectrum
        The spectrum of the recording.
    after : dict of str to mne.time_frequency.Spectrum
        The spectrum measured after each stable design.

    See Also
    --------
    compare_filters : Make the comparison.

    Examples
    --------
    >>> from mne_megartifact.eeg import compare_filters
    >>> comparison = compare_filters(raw, "lowpass", 40, picks=[0])
    >>> comparison.response("butter", [40]).round().tolist()
    [-6.0]
    """

    families: tuple[str, ...]
    sos: dict[str, Array]
    problems: dict[str, str]
    before: mne.time_frequency.Spectrum
    after: dict[str, mne.time_frequency.Spectrum]
    _spec: Specification = field(kw_only=True)
    _picks: Any = field(kw_only=True)

    def __repr__(self) -> str:
        unstable = f" | unstable: {', '.join(self.problems)}" * bool(self.problems)
        return f"<FilterComparison | {self._spec} | {', '.join(self.sos)}{unstable}>"

    def response(self, family: str, freqs: Array) -> Array:
        """Return the gain of a design as it is applied, forwards and backwards.

        Parameters
        ----------
        family : str
            One of ``families``.
        freqs : array
            Frequencies in Hz.

        Returns
        -------
        gain : array
            The gain in dB at each frequency.
        """
        freqs = np.atleast_1d(np.asarray(freqs, dtype=float))
        one_way = signal.sosfreqz(self._sections(family), freqs, fs=self._spec.sfreq)[1]
        return 40 * np.log10(np.maximum(np.abs(one_way), 1e-12))

    def plot(
        self, *, ch_type: str | None = None, axes: Any = None, show: bool = True
    ) -> "Figure":
        """Show each family's response above the spectra before and after it.

        Parameters
        ----------
        ch_type : str | None
            The channel type whose mean spectrum is drawn: by default EEG, or else
            the first type in the recording.
        axes : array of matplotlib.axes.Axes, shape (2, n_families) | None
            Where to draw. ``None`` makes a new figure.
        show : bool
            Whether to show a new figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        from ..viz.filters import plot_comparison

        return plot_comparison(self, self._spec, ch_type, axes, show)

    @mne.verbose
    def apply(
        self, inst: Instance, family: str, *, verbose: Verbose = None
    ) -> Instance:
        """Filter a copy of the data with one design, at zero phase.

        Parameters
        ----------
        inst : mne.io.BaseRaw | mne.BaseEpochs
            Data at the rate that the designs were made for. The channels filtered
            are the ``picks`` of the comparison.
        family : str
            One of ``families``.
        verbose : bool | str | int | None
            How much to log, as in MNE.

        Returns
        -------
        filtered : mne.io.BaseRaw | mne.BaseEpochs
            The filtered copy.
        """
        sections = self._sections(family)
        if not isinstance(inst, Instance):
            raise TypeError(f"inst must be Raw or Epochs, got {type(inst).__name__}.")
        if not np.isclose(inst.info["sfreq"], self._spec.sfreq):
            raise ValueError(
                f"The designs are for {self._spec.sfreq:g} Hz, but the data are "
                f"sampled at {inst.info['sfreq']:g} Hz. Call compare_filters on them."
            )
        if (ringing := ringing_samples(sections)) > len(inst.times):
            warn(
                f"The {FAMILIES[family]} design rings for "
                f"{ringing / self._spec.sfreq:.3g} s, longer than the data, so edge "
                "effects are likely. Lower the order, or filter a longer recording."
            )
        logger.info(f"Applying the {FAMILIES[family]} {self._spec}")
        return _filter(inst.copy().load_data(), self._spec, sections, self._picks)

    def _sections(self, family: str) -> Array:
        check_option("family", family, self.families)
        if family in self.problems:
            raise ValueError(self.problems[family])
        return self.sos[family]


@mne.verbose
def compare_filters(
    raw: mne.io.BaseRaw,
    kind: str,
    freq: float | tuple[float, float],
    *,
    order: int = 4,
    families: Sequence[str] = tuple(FAMILIES),
    ripple: float = 0.1,
    attenuation: float = 40.0,
    notch_width: float = 2.0,
    picks: Any = None,
    tmin: float = 0.0,
    tmax: float | None = None,
    verbose: Verbose = None,
) -> FilterComparison:
    """Design one filter in the four IIR families, and try each on a recording.

    In every family the cut-off is the half-power point of one pass, so the designs
    can be compared. They run forwards and backwards, which doubles each figure in dB.

    Parameters
    ----------
    raw : mne.io.BaseRaw
        The recording. It is not changed.
    kind : "lowpass" | "highpass" | "bandpass" | "notch"
        What to filter.
    freq : float | tuple of float
        The cut-off in Hz, the two edges of a band-pass, or the centre of a notch.
    order : int
        The order of each edge.
    families : sequence of str
        Any of ``"butter"``, ``"cheby1"``, ``"cheby2"`` and ``"ellip"``.
    ripple : float
        The pass-band ripple of Chebyshev I and elliptic designs, in dB.
    attenuation : float
        The least stop-band loss of Chebyshev II and elliptic designs, in dB.
    notch_width : float
        The distance between the two cut-offs of a notch, in Hz.
    picks : str | array-like | slice | None
        The channels to filter, as in MNE. ``None`` means all data channels.
    tmin, tmax : float | None
        The part of the recording whose spectra are measured, in seconds.
    verbose : bool | str | int | None
        How much to log, as in MNE.

    Returns
    -------
    comparison : FilterComparison
        The designs and spectra. Plot it, then ``apply`` one family.

    See Also
    --------
    FilterComparison : The result.
    mne.io.Raw.filter : FIR filters, and any one IIR design.

    Examples
    --------
    >>> from mne_megartifact.eeg import compare_filters
    >>> comparison = compare_filters(raw, "bandpass", (1, 40), picks=[0, 1])
    >>> comparison.families
    ('butter', 'cheby1', 'cheby2', 'ellip')
    >>> filtered = comparison.apply(raw, "ellip")
    """
    if not isinstance(raw, mne.io.BaseRaw):
        raise TypeError(f"raw must be an mne.io.Raw, got {type(raw).__name__}.")
    edges = band_edges(kind, freq, notch_width)
    spec = Specification(kind, edges, raw.info["sfreq"], order, ripple, attenuation)
    names = (families,) if isinstance(families, str) else tuple(dict.fromkeys(families))
    if not names:
        raise ValueError(f"families is empty. Choose from {', '.join(FAMILIES)}.")
    sos, problems = {}, {}
    for family in names:
        check_option("family", family, FAMILIES)
        try:
            sos[family] = design(spec, family)
        except UnstableDesignError as error:
            problems[family] = str(error)
    if not sos:
        raise ValueError(problems[names[0]])
    for problem in problems.values():
        warn(problem)
    last = raw.times[-1] if tmax is None else check_positive("tmax", tmax)
    part = raw.copy().crop(tmin, min(last, raw.times[-1]))
    part.pick("data" if picks is None else picks, exclude=()).load_data(verbose=False)
    after = {
        family: _spectrum(_filter(part.copy(), spec, sections, "all"), spec)
        for family, sections in sos.items()
    }
    # Indices would mean other channels in a recording of another order.
    chosen = None if picks is None else part.ch_names
    before = _spectrum(part, spec)
    return FilterComparison(
        names, sos, problems, before, after, _spec=spec, _picks=chosen
    )


def _filter(
    inst: Instance, spec: Specification, sections: Array, picks: Any
) -> Instance:
    data = loaded_data(inst)
    missing = np.count_nonzero(~np.isfinite(data))
    padding = min(ringing_samples(sections), len(inst.times) - 1)
    inst.filter(
        *spec.band,
        picks=picks,
        method="iir",
        iir_params={"sos": sections, "padlen": padding},
        skip_by_annotation=_GAPS,
        verbose="error",
    )
    if np.count_nonzero(~np.isfinite(loaded_data(inst))) > missing:
        raise ValueError(
            "The data hold NaN or infinite values, which a filter would spread. Mark "
            "them with mne.preprocessing.annotate_nan, or repair the channel."
        )
    return inst


def _spectrum(raw: mne.io.BaseRaw, spec: Specification) -> mne.time_frequency.Spectrum:
    narrowest = np.diff([0, *spec.edges]).min()
    length = min(int(np.clip(8 / narrowest, 2, 32) * spec.sfreq), raw.n_times)
    # Hann's side lobes fall off; those of MNE's default would hide the stop band.
    return raw.compute_psd(
        picks="all", n_fft=length, n_overlap=length // 2, window="hann", verbose="error"
    )
