"""What was learnt from one recording, to apply to it and to related data."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import mne
import numpy as np
from mne.preprocessing import ICA
from mne.utils import verbose as with_verbose

from .._mne_compat import mix_forward, set_rate
from .._types import Array, FilePath, Verbose
from ..components.decomposition import Instance
from ..components.spans import Recording
from .average import as_epochs
from .clean import check_given_plan, plan_with_assessment
from .cleaner_file import Stored, open_cleaner, write_cleaner
from .context import Context
from .decisions import DROP, LOWPASS
from .estimation import AtSensors
from .marks import annotations_of, occurrences_in
from .methods import METHODS
from .plan import CleaningPlan
from .record import record_cleaning

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FREQUENCIES_PER_BAND = 12


class Cleaner:
    """Learn from one recording how to clean it, and the data that go with it.

    :func:`clean_components` is this, and then :meth:`apply`.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The data to learn from. They are not changed, and not kept.
    ica : mne.preprocessing.ICA
        A fitted ICA. It is not changed.
    plan : CleaningPlan | None
        The decisions, which may have been made on another run. It is not changed. By
        default, :func:`plan_cleaning` makes them.
    verbose : bool | str | int | None
        The logging level, as in MNE.
    **options : dict
        The options of :func:`plan_cleaning`, such as ``method`` and ``events``.

    Attributes
    ----------
    ch_names : list of str
        The channels of the ICA, in the order of :meth:`operator`.

    See Also
    --------
    clean_components : Learn and apply in one call.
    read_cleaner : Read a saved cleaner.
    OnlineCleaner : The same for live data.

    Examples
    --------
    >>> from mne_megartifact import Cleaner
    >>> cleaner = Cleaner(raw, ica)
    >>> cleaned = cleaner.apply(raw)
    >>> cleaner.operator(10.0).shape
    (160, 160)
    """

    @with_verbose
    def __init__(
        self,
        inst: Instance,
        ica: ICA,
        *,
        plan: CleaningPlan | None = None,
        verbose: Verbose = None,
        **options: Any,
    ) -> None:
        assessment = None
        if plan is None:
            plan, assessment = plan_with_assessment(inst, ica, **options)
        else:
            check_given_plan(plan, options)
        context = plan._prepare(inst, ica, assessment)
        occurrences = occurrences_in(
            context, assessment.waveforms if assessment else None
        )
        self._hold(Stored.of(plan, ica, context, annotations_of(context, occurrences)))

    @classmethod
    def _of(cls, stored: Stored) -> Self:
        cleaner = cls.__new__(cls)
        cleaner._hold(stored)
        return cleaner

    def _hold(self, stored: Stored) -> None:
        self._stored, self.ch_names = stored, list(stored.ica.ch_names)

    def __repr__(self) -> str:
        learnt = self._stored.learnt
        counts = [str(len(one.fixed.labels)) for one in learnt.models] if learnt else []
        found = f", topographies per run: {', '.join(counts)}" * bool(counts)
        method = self._stored.plan.method
        return f"<Cleaner | {method}, {len(self.ch_names)} channels{found}>"

    @property
    def plan(self) -> CleaningPlan:
        """A copy of the decisions, whose reasons also say what learning found."""
        return self._stored.plan.copy()

    @property
    def annotations(self) -> mne.Annotations:
        """The artifacts in the data that were learnt from.

        They are named ``blink``, ``saccade``, ``heartbeat`` and ``muscle``. A span that
        gets a removal of its own is a sensor's ``jump``, or another ``transient``.
        Epochs count as laid end to end.
        """
        return self._stored.annotations.copy()

    @with_verbose
    def apply(
        self,
        inst: Instance | mne.Evoked,
        *,
        run: int | None = None,
        verbose: Verbose = None,
    ) -> Instance | mne.Evoked:
        """Clean data with what was learnt.

        Parameters
        ----------
        inst : mne.io.Raw | mne.Epochs | mne.Evoked
            The data, or an empty room, at any rate. They are not changed. An average
            gets the fixed filter alone, since tones and beats have averaged out.
        run : int | None
            Which of joined runs lends its filter. By default each stretch gets that of
            the run which it is from, and other data that of the longest.
        verbose : bool | str | int | None
            The logging level, as in MNE.

        Returns
        -------
        cleaned : mne.io.Raw | mne.Epochs | mne.Evoked
            A cleaned copy. Its ``info["description"]`` says how it was cleaned.
        """
        plan = self._stored.plan
        if not isinstance(inst, mne.Evoked):
            return plan._apply(self._context_for(inst, run))
        if not METHODS[plan.method].is_fixed:
            return plan.apply(inst, self._stored.ica)
        run = self._longest if run is None else run
        context = replace(self._context_for(as_epochs(inst), run), is_average=True)
        cleaned = inst.copy()
        cleaned.data = plan._apply(context).get_data()[0]
        record_cleaning(cleaned.info, plan.method, plan.model)
        return cleaned

    @property
    def _longest(self) -> int:
        return self._stored.learnt.longest if self._stored.learnt else 0

    def _context_for(self, inst: Instance, run: int | None = None) -> Context:
        """Tie what was learnt to data."""
        stored = self._stored
        recording = Recording(inst, stored.ica, stored.unused)
        context = stored.plan._context(recording)
        return replace(context, learnt=stored.learnt, run=self._checked(run))

    def _checked(self, run: int | None) -> int | None:
        count = self._stored.n_runs
        if run is not None and not (
            isinstance(run, int | np.integer) and 0 <= run < count
        ):
            raise ValueError(
                f"run must be from 0 to {count - 1}, or None; got {run!r}."
            )
        return run

    @cached_property
    def _template(self) -> Context:
        """The context for data without samples, on the fit's channels."""
        stored = self._stored
        info = stored.ica.info.copy()
        set_rate(info, stored.sfreq)
        empty = mne.io.RawArray(
            np.zeros((len(self.ch_names), 1)), info, verbose="error"
        )
        plan, recording = stored.plan, Recording(empty, stored.ica, stored.unused)
        decided = plan.decisions, plan.proba, plan.left, plan.options
        return Context(
            recording, *decided, event_inputs=plan._event_inputs, learnt=stored.learnt
        )

    def operator(self, freq: float, *, run: int | None = None) -> Array:
        """Return the fixed filter at one frequency.

        Tones, the heartbeat and rare events are removed besides, and are not in it.
        The methods ``"gate"`` and ``"emd"`` vary in time, and have none.

        Parameters
        ----------
        freq : float
            The frequency in Hz.
        run : int | None
            One of joined runs; by default, the longest.

        Returns
        -------
        operator : array, shape (n_channels, n_channels)
            Cleaned data are this times the data, over :attr:`ch_names` in their units.
        """
        if not isinstance(freq, int | float | np.number) or not 0 <= freq < np.inf:
            raise ValueError(f"freq must be a frequency in Hz, from 0; got {freq!r}.")
        context = replace(self._template, run=self._checked(run))
        removal = METHODS[self._stored.plan.method].removal(context, float(freq))
        fields, filters = AtSensors.of(context)(*removal)
        return np.eye(len(self.ch_names)) - fields @ filters

    def apply_forward(
        self, forward: mne.Forward, freq: float, *, run: int | None = None
    ) -> mne.Forward:
        """Return the forward model that goes with the cleaned data at one frequency.

        Parameters
        ----------
        forward : mne.Forward
            A forward model with all the channels that are cleaned. It is not changed.
        freq : float
            The frequency in Hz, such as the middle of the band under study.
        run : int | None
            One of joined runs; by default, the longest.

        Returns
        -------
        forward : mne.Forward
            A copy whose gain has passed through :meth:`operator`.
        """
        if not isinstance(forward, mne.Forward):
            raise TypeError(
                f"forward must be an mne.Forward, got {type(forward).__name__}."
            )
        used = ~np.isin(self.ch_names, self._stored.unused)
        names = np.array(self.ch_names)[used].tolist()
        if missing := [name for name in names if name not in forward.ch_names]:
            raise ValueError(
                f"The forward model lacks {len(missing)} of the cleaned channels, "
                f"such as {missing[0]}. The filter mixes them all, so compute it for "
                "all, and pick channels afterwards."
            )
        return mix_forward(
            forward, names, self.operator(freq, run=run)[np.ix_(used, used)]
        )

    def rank(
        self, band: tuple[float, float], *, run: int | None = None
    ) -> dict[str, int]:
        """Return the rank that goes with the cleaned data in a band.

        Parameters
        ----------
        band : tuple of float
            The band's edges in Hz.
        run : int | None
            One of joined runs; by default, the longest.

        Returns
        -------
        rank : dict
            For MNE's ``rank`` arguments: that of the data learnt from, less the
            most topographies that are removed at any frequency of the band.
        """
        try:
            low, high = map(float, band)
        except (TypeError, ValueError):
            low = high = np.nan
        if not 0 <= low <= high < np.inf:
            raise ValueError(f"band must be (low, high) in Hz, got {band!r}.")
        recording, removed = self._template.recording, 0
        scales = recording.space.scales
        for freq in np.unique(
            np.geomspace(max(low, 0.1), max(high, 0.1), _FREQUENCIES_PER_BAND)
        ):
            passed = np.linalg.eigvals(self.operator(freq, run=run) * scales.T / scales)
            removed = max(removed, int(np.sum(passed.real < 0.5)))
        types = np.array(recording.decomposition.info.get_channel_types())
        kinds = set(types[~self._template.untouched])
        if "eeg" in kinds and len(kinds) > 1:
            raise ValueError(
                "The ICA joins MEG and EEG, which then have no ranks of their own. Fit "
                "and clean each apart."
            )
        whole = min(
            recording.space.axes.shape[1], int(np.sum(~self._template.untouched))
        )
        if learnt := self._stored.learnt:
            whole = min(
                whole, learnt.models[self._longest if run is None else run].rank
            )
        return {str(kinds.pop()) if len(kinds) == 1 else "meg": whole - removed}

    def plot(self, *, run: int | None = None, show: bool = True) -> "Figure":
        """Plot the topographies that are removed, and from which frequencies.

        Parameters
        ----------
        run : int | None
            One of joined runs; by default, the longest.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from ..viz.cleaner import plot_filter

        context = self._template
        fit, picks = context.recording.decomposition, context.with_action(DROP, LOWPASS)
        fields, labels = fit.mixing[:, picks], context.labels[picks].tolist()
        if learnt := self._stored.learnt:
            run = self._checked(run)
            fixed = learnt.models[self._longest if run is None else run].fixed
            fields, labels = np.c_[fields, fixed.fields], [*labels, *fixed.labels]
        freqs = np.geomspace(0.5, self._stored.sfreq / 2, 80)
        left = np.array([self.operator(freq, run=run) @ fields for freq in freqs])
        scales = context.recording.space.scales
        sizes = np.linalg.norm(fields / scales, axis=0)
        kept = np.linalg.norm(left / scales, axis=1) / sizes
        return plot_filter(replace(fit, mixing=fields), labels, freqs, kept.T, show)

    def save(self, fname: FilePath, *, overwrite: bool = False) -> None:
        """Write the cleaner, with its ICA and its plan, for :func:`read_cleaner`.

        Parameters
        ----------
        fname : path-like
            The HDF5 file, by convention ending in ``_cleaner.h5``.
        overwrite : bool
            Whether to replace a file that exists.
        """
        write_cleaner(fname, self._stored, overwrite)


def read_cleaner(fname: FilePath) -> Cleaner:
    """Read a cleaner that :meth:`Cleaner.save` wrote.

    Parameters
    ----------
    fname : path-like
        The HDF5 file.

    Returns
    -------
    cleaner : Cleaner
        The cleaner, which needs neither its ICA nor its data.

    See Also
    --------
    Cleaner : Learn a cleaner.

    Examples
    --------
    >>> from mne_megartifact import Cleaner, read_cleaner
    >>> Cleaner(raw, ica).save("rest_cleaner.h5")
    >>> cleaned = read_cleaner("rest_cleaner.h5").apply(raw)
    """
    return Cleaner._of(open_cleaner(fname))
