"""Clean data as they arrive, by the causal form of the offline cleaning."""

from typing import Any, Self

import mne
import numpy as np
from mne.preprocessing import ICA
from mne.utils import verbose as with_verbose

from ..._checks import check_positive
from ..._types import Array, FilePath, Verbose
from ..clean import plan_cleaning
from ..plan import CleaningPlan
from .callback import Callback
from .chain import Chain
from .channels import Channels
from .file import read_cleaner, write_cleaner
from .flow import Flow

LIVE_METHODS = ("subtract", "exclude")


class OnlineCleaner:
    """Clean data chunk by chunk, with a short and fixed delay.

    Parameters
    ----------
    inst : mne.io.Raw
        The calibration run: a minute or more with the artifacts to expect, in the
        channels, units, rate and band of the live data. It is not changed.
    ica : mne.preprocessing.ICA
        An ICA fitted on that run, or on a filtered copy. It is not changed.
    plan : CleaningPlan | None
        The decisions to follow, of method ``"subtract"`` or ``"exclude"``. By default,
        those of ``plan_cleaning(inst, ica)``. It is not changed.
    max_delay : float
        The longest delay in seconds, from 0 to 0.05. A shorter one cleans less well.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    See Also
    --------
    read_online_cleaner : Read a saved cleaner.
    plan_cleaning : See and change the decisions first.
    clean_components : Clean a finished recording.

    Notes
    -----
    The calibration run is cleaned offline, and one fixed, linear and causal filter
    learns to remove the same. So it treats all trials and conditions alike. An
    artifact that the run lacks is left in the data.

    Examples
    --------
    >>> from mne_megartifact import OnlineCleaner
    >>> live = OnlineCleaner(raw, ica)
    >>> live.delay / raw.info["sfreq"]
    0.05
    >>> chunk = raw.get_data(stop=4)
    >>> live.process(chunk).shape == chunk.shape
    True
    """

    @with_verbose
    def __init__(
        self,
        inst: mne.io.BaseRaw,
        ica: ICA,
        *,
        plan: CleaningPlan | None = None,
        max_delay: float = 0.05,
        verbose: Verbose = None,
    ) -> None:
        _check_arguments(inst, plan, max_delay)
        plan = plan_cleaning(inst, ica) if plan is None else plan
        context = plan._prepare(inst, ica)
        recording = context.recording
        channels = Channels.of(inst.info, recording.picks[~recording.unused].tolist())
        delay = int(max_delay * channels.sfreq + 1e-9)
        self._start(channels, Chain.learn(context, delay, plan.method == "subtract"))

    def _start(self, channels: Channels, chain: Chain) -> None:
        self._channels, self._chain = channels, chain
        self.reset()

    def __repr__(self) -> str:
        return (
            f"<OnlineCleaner | cleans {len(self._channels.picks)} of "
            f"{len(self.ch_names)} channels at {self.sfreq:g} Hz, "
            f"{self.delay} samples late>"
        )

    @property
    def delay(self) -> int:
        """By how many samples the output lags the input, on every channel."""
        return self._flow.delay

    @property
    def ch_names(self) -> list[str]:
        """The calibration's channels, in the order that :meth:`process` takes."""
        return list(self._channels.names)

    @property
    def sfreq(self) -> float:
        """The calibration's sampling rate in Hz."""
        return self._channels.sfreq

    def process(self, data: Array) -> Array:
        """Take the next samples, and return as many cleaned ones.

        Parameters
        ----------
        data : array, shape (n_channels, n_times)
            Any number of samples, in the calibration's channels and units. They are not
            changed. Samples that are not finite, flat or far out of range pass through,
            with one warning.

        Returns
        -------
        cleaned : array, shape (n_channels, n_times)
            The data of :attr:`delay` samples ago, in double precision. The very first
            sample stands in for those before it.
        """
        data, count = np.asarray(data), len(self._channels.names)
        if data.dtype.kind not in "fiu":
            raise TypeError(
                f"data must be an array of real numbers, got dtype {data.dtype}. From "
                "a Raw, pass raw.get_data()."
            )
        if data.ndim != 2 or len(data) != count:
            remedy = "Pass all of them, in the order of ch_names."
            if data.shape[-1:] == (count,):
                remedy = "Pass data.T, or data[:, None] for one sample."
            raise ValueError(
                f"data must have shape ({count}, n_times), a row for each of the "
                f"calibration's {count} channels; got {data.shape}. {remedy}"
            )
        return self._flow.process(data)

    def reset(self) -> None:
        """Forget all data given to :meth:`process`, and keep what was learnt."""
        names, picks = self._channels.names, self._channels.picks
        self._flow = Flow(self._chain, picks, [names[pick] for pick in picks])

    def attach(self, stream: Any) -> Self:
        """Clean all that an mne-lsl stream acquires from now on.

        Parameters
        ----------
        stream : mne_lsl.stream.StreamLSL
            A connected stream of floating-point numbers, at the calibration's rate.
            Channels are matched by name, and any others are only delayed. Units that
            the stream declares, such as µV or fT, are allowed for, and another CTF
            compensation grade is refused. Each sample keeps the timestamp at which it
            was recorded. Pick channels first, and attach again after reconnecting.

        Returns
        -------
        cleaner : OnlineCleaner
            This cleaner. The stream has a state of its own, apart from :meth:`process`.
        """
        if not hasattr(stream, "add_callback"):
            raise TypeError(
                "stream must be an mne_lsl.stream.StreamLSL, got "
                f"{type(stream).__name__}. For arrays, call process."
            )
        if not stream.connected:
            raise RuntimeError("The stream is not connected. Call stream.connect().")
        if np.dtype(stream.dtype).kind != "f":
            raise ValueError(
                f"The stream holds {np.dtype(stream.dtype)}, which cannot hold cleaned "
                "data. Scale its chunks to the calibration's units, and call process."
            )
        stream.add_callback(self._callback(stream.info, stream.sinfo))
        return self

    def _callback(self, info: mne.Info, sinfo: Any = None) -> Callback:
        return Callback(self._channels, self._chain, info, sinfo)

    def save(self, fname: FilePath, *, overwrite: bool = False) -> None:
        """Write what was learnt to an HDF5 file for :func:`read_online_cleaner`.

        Parameters
        ----------
        fname : path-like
            The file, by convention ending in ``_live.h5``.
        overwrite : bool
            Whether to replace a file that exists.
        """
        write_cleaner(fname, self._channels, self._chain, overwrite)


def _check_arguments(inst: object, plan: object, max_delay: float) -> None:
    if not isinstance(inst, mne.io.BaseRaw):
        raise TypeError(
            f"inst must be a Raw, got {type(inst).__name__}. Calibrate on a continuous "
            "run."
        )
    if max_delay != 0 and check_positive("max_delay", max_delay) > 0.05:
        raise ValueError(f"max_delay is in seconds, from 0 to 0.05; got {max_delay!r}.")
    if plan is None:
        return
    if not isinstance(plan, CleaningPlan):
        raise TypeError(
            f"plan must be a CleaningPlan, got {type(plan).__name__}. Get one from "
            "plan_cleaning or read_cleaning_plan."
        )
    if plan.method not in LIVE_METHODS:
        raise ValueError(
            f"Method {plan.method!r} needs more of the future than live data have. Set "
            "plan.method to 'subtract' or 'exclude'."
        )


def read_online_cleaner(fname: FilePath) -> OnlineCleaner:
    """Read a cleaner that :meth:`OnlineCleaner.save` wrote.

    Parameters
    ----------
    fname : path-like
        The HDF5 file.

    Returns
    -------
    cleaner : OnlineCleaner
        The cleaner, as after :meth:`OnlineCleaner.reset`.

    See Also
    --------
    OnlineCleaner : Learn from a calibration run.

    Examples
    --------
    >>> from mne_megartifact import OnlineCleaner, read_online_cleaner
    >>> OnlineCleaner(raw, ica).save("rest_live.h5")
    >>> read_online_cleaner("rest_live.h5").ch_names == raw.ch_names
    True
    """
    cleaner = OnlineCleaner.__new__(OnlineCleaner)
    cleaner._start(*read_cleaner(fname))
    return cleaner
