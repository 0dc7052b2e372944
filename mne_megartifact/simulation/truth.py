"""What a simulated recording is made of, class by class."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

import mne
import numpy as np
from mne.preprocessing import ICA

from .._classes import BRAIN, CLASSES, class_label
from .._mne_compat import set_band, set_rate
from .._types import Array
from ..components.decomposition import Decomposition


@dataclass(frozen=True)
class Source:
    """The sensor signal ``maps @ waveforms``; without maps, a waveform per channel."""

    maps: Array | None
    waveforms: Array

    def seen_through(self, weights: Array) -> Array:
        """Return ``weights @ signal`` without forming the sensor signal."""
        return (weights if self.maps is None else weights @ self.maps) @ self.waveforms

    def signal(self) -> Array:
        """Return (channel, time)."""
        return self.waveforms if self.maps is None else self.maps @ self.waveforms


class GroundTruth(Mapping[str, Array]):
    """Each class's sensor signal in a simulated recording.

    ``truth["heart beat"]`` is an array of shape (n_channels, n_times). The seven
    classes sum to the recording; ``"brain"`` includes ordinary sensor noise. The
    simulators return this object: there is no need to build one.

    Attributes
    ----------
    info : mne.Info
        The channels and the sampling rate.
    events : mne.Annotations
        When each blink, heartbeat, spike, stimulus and other event happened.

    See Also
    --------
    simulate_recording, simulate_eeg

    Examples
    --------
    >>> from mne_megartifact.simulation import simulate_recording
    >>> raw, truth = simulate_recording("opm", 4, rng=0)
    >>> truth["heart beat"].shape
    (80, 1000)
    >>> artifact_free = truth.to_raw("brain")
    """

    def __init__(
        self,
        info: mne.Info,
        parts: Mapping[str, list[Source]],
        events: mne.Annotations | None = None,
    ) -> None:
        self.info = info
        self.parts = {label: list(parts.get(label, [])) for label in CLASSES}
        self.events = mne.Annotations([], [], []) if events is None else events

    def __getitem__(self, name: str) -> Array:
        try:
            label = class_label(name)
        except ValueError as error:
            raise KeyError(str(error)) from None
        return self._sum([label])

    def __iter__(self) -> Iterator[str]:
        return iter(CLASSES)

    def __len__(self) -> int:
        return len(CLASSES)

    def __repr__(self) -> str:
        present = ", ".join(label for label in CLASSES if self.parts[label])
        return f"<GroundTruth | {self._n_times / self.info['sfreq']:.1f} s: {present}>"

    @property
    def _n_times(self) -> int:
        return next(part for part in self.parts.values() if part)[0].waveforms.shape[1]

    def _sum(self, labels: Iterable[str]) -> Array:
        sources = [source for label in labels for source in self.parts[label]]
        factored = [(s.maps, s.waveforms) for s in sources if s.maps is not None]
        if factored:
            maps, waveforms = zip(*factored, strict=True)
            total = np.hstack(maps) @ np.vstack(waveforms)
        else:
            total = np.zeros((len(self.info["ch_names"]), self._n_times))
        for source in sources:
            if source.maps is None:
                total += source.waveforms
        return total

    def to_raw(self, classes: str | Iterable[str] = BRAIN) -> mne.io.RawArray:
        """Return the recording as it would be with these classes alone.

        Parameters
        ----------
        classes : str | list of str
            Class names. The default gives the artifact-free recording.

        Returns
        -------
        raw : mne.io.RawArray
            The sum of those classes' signals.
        """
        names = [classes] if isinstance(classes, str) else classes
        labels = dict.fromkeys(map(class_label, names))
        return mne.io.RawArray(self._sum(labels), self.info.copy(), verbose=False)

    def _transformed(self, change: Callable[[Array], Array]) -> "GroundTruth":
        sources = [source for part in self.parts.values() for source in part]
        changed = change(np.vstack([source.waveforms for source in sources]))
        rows = iter(np.split(changed, np.cumsum([len(s.waveforms) for s in sources])))
        parts = {
            label: [Source(source.maps, next(rows)) for source in part]
            for label, part in self.parts.items()
        }
        return GroundTruth(self.info.copy(), parts, self.events.copy())

    def filter(
        self, l_freq: float | None, h_freq: float | None, **options: object
    ) -> "GroundTruth":
        """Return the truth of a recording after :meth:`mne.io.Raw.filter`.

        Parameters
        ----------
        l_freq, h_freq : float | None
            The edges of the pass band in Hz.
        **options
            Passed to :func:`mne.filter.filter_data`.

        Returns
        -------
        truth : GroundTruth
            A filtered copy.
        """
        sfreq = self.info["sfreq"]
        options = {"verbose": "error", "copy": False, **options}
        truth = self._transformed(
            lambda data: mne.filter.filter_data(data, sfreq, l_freq, h_freq, **options)
        )
        if l_freq is None or h_freq is None or l_freq < h_freq:
            highpass = max(self.info["highpass"], l_freq or 0)
            set_band(truth.info, highpass, min(self.info["lowpass"], h_freq or np.inf))
        return truth

    def notch_filter(self, freqs: float | Iterable[float]) -> "GroundTruth":
        """Return the truth of a recording after :meth:`mne.io.Raw.notch_filter`.

        Parameters
        ----------
        freqs : float | list of float
            The frequencies to remove, in Hz.

        Returns
        -------
        truth : GroundTruth
            A filtered copy.
        """
        sfreq = self.info["sfreq"]
        return self._transformed(
            lambda data: mne.filter.notch_filter(data, sfreq, freqs, verbose="error")
        )

    def resample(self, sfreq: float) -> "GroundTruth":
        """Return the truth of a recording after :meth:`mne.io.Raw.resample`.

        Parameters
        ----------
        sfreq : float
            The new sampling rate in Hz.

        Returns
        -------
        truth : GroundTruth
            A resampled copy.
        """

        def change(data: Array) -> Array:
            info = mne.create_info(len(data), self.info["sfreq"])
            raw = mne.io.RawArray(data, info, verbose=False)
            return raw.resample(sfreq, verbose=False).get_data()

        truth = self._transformed(change)
        set_rate(truth.info, sfreq)
        return truth

    def component_signals(self, ica: ICA) -> Array:
        """Unmix each class apart.

        Parameters
        ----------
        ica : mne.preprocessing.ICA
            An ICA fitted on this recording.

        Returns
        -------
        signals : array, shape (n_components, 7, n_times)
            What each class adds to each component's time course.
        """
        fit = Decomposition.from_ica(ica)
        stand_in = np.zeros((len(self.info["ch_names"]), 1))
        picks = fit.picks(mne.io.RawArray(stand_in, self.info, verbose=False))
        weights = np.zeros((fit.n_components, len(stand_in)))
        weights[:, picks] = fit.unmixing
        signals = np.zeros((fit.n_components, len(CLASSES), self._n_times))
        for column, label in enumerate(CLASSES):
            for source in self.parts[label]:
                signals[:, column] += source.seen_through(weights)
        return signals

    def component_shares(self, ica: ICA) -> Array:
        """Return each class's share of each component's variance.

        Parameters
        ----------
        ica : mne.preprocessing.ICA
            An ICA fitted on this recording. If that was on a filtered copy, call
            :meth:`filter` first.

        Returns
        -------
        shares : array, shape (n_components, 7)
            Rows sum to one; columns follow :data:`mne_megartifact.CLASSES`.
        """
        power = self.component_signals(ica).var(axis=-1)
        return power / np.maximum(power.sum(axis=1, keepdims=True), 1e-300)
