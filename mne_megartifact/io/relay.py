"""Read one LSL stream, and publish it cleaned as another."""

import time
from ctypes import byref, c_double, c_void_p
from types import ModuleType
from typing import Any

import mne
import numpy as np
from mne.utils import warn

from .._checks import import_extra
from .._progress import Progress
from ..cleaning.live.callback import Callback
from ..cleaning.live.cleaner import OnlineCleaner

# In seconds. All waits are short, so that Ctrl-C is heard soon. liblsl asks each
# stream of a known host only 0.5 s into a search, so a look must last longer.
_LOOK, _OPEN, _PULL, _STATUS = 1.25, 3.0, 0.005, 0.5
# A source that is cut off from the network never says that it has gone.
_SILENCE = 5.0
_BUFFERED = 30


def import_lsl() -> ModuleType:
    """Return mne-lsl's bindings to liblsl."""
    return import_extra("mne_lsl.lsl", "live")


def _all_streams() -> list[tuple[str, str]]:
    """Return the name and host of every stream.

    mne-lsl's own search stops at the first answer, and merges streams that look alike.
    """
    liblsl, found = import_lsl().functions.lib, (c_void_p * 1024)()
    count = liblsl.lsl_resolve_all(byref(found), len(found), c_double(_LOOK))
    streams = []
    for one in map(c_void_p, found[: max(count, 0)]):
        name, host = liblsl.lsl_get_name(one), liblsl.lsl_get_hostname(one)
        streams.append((name.decode(errors="replace"), host.decode(errors="replace")))
        liblsl.lsl_destroy_streaminfo(one)
    return streams


class Relay:
    """Cleans the stream named ``source`` into one named ``output``.

    The output stays while the source is away, so its readers need not connect again.
    """

    def __init__(self, cleaner: OnlineCleaner, source: str, output: str) -> None:
        self._lsl, self._cleaner = import_lsl(), cleaner
        self.source, self.output = source, output
        self.seconds, self.losses = 0.0, 0
        self._inlet: Any = None
        self._outlet: Any = None
        self._callback: Callback | None = None
        self._layout: object = None
        self._heard = self._end = 0.0

    def run(self, duration: float, progress: Progress) -> None:
        """Relay for ``duration`` seconds, or until interrupted; then close."""
        self._end, shown = time.monotonic() + duration, -np.inf
        try:
            while (now := time.monotonic()) < self._end:
                if now - shown > _STATUS:
                    progress("Cleaning", self.status())
                    shown = now
                self.turn()
        finally:
            self.close()

    def turn(self) -> None:
        """Look for the source once, or pass on what it has sent."""
        if self._inlet is None or self._callback is None:
            self._connect()
            return
        try:
            data, stamps = self._inlet.pull_chunk(timeout=_PULL)
        except (RuntimeError, TimeoutError):
            self._lose()
            return
        if not len(stamps):
            if time.monotonic() - self._heard > _SILENCE:
                self._lose()
            return
        self._heard = time.monotonic()
        data, stamps = self._callback(data, stamps)
        if len(stamps) == 1:
            self._outlet.push_sample(data[0], float(stamps[0]))
        else:
            self._outlet.push_chunk(data, stamps)
        self.seconds += len(stamps) / self._cleaner.sfreq

    def status(self) -> str:
        """Say in one line what is going on."""
        if self._inlet is None or self._callback is None:
            return f"waiting for {self.source!r}" + " to come back" * bool(self.losses)
        line = f"{self.source!r} -> {self.output!r}: {self.seconds:.0f} s"
        if count := int(self._callback.flow.missing.sum()):
            line += f", {count} passing through uncleaned"
        return line + f", source lost {self.losses}x" * bool(self.losses)

    def close(self) -> None:
        """Let go of both streams; mne-lsl closes each with its last reference."""
        self._inlet = self._outlet = self._callback = None

    def _lose(self) -> None:
        self._inlet = None
        self.losses += 1
        # A source may be back too soon for its timestamps to show the gap.
        if self._callback is not None:
            self._callback.flow.note_gap()

    def _connect(self) -> None:
        found = self._lsl.resolve_streams(timeout=_LOOK, name=self.source)
        if not found:
            return
        self._check_names()
        if found[0].dtype == "string" or not found[0].sfreq:
            raise ValueError(
                f"Stream {self.source!r} holds text, or has no regular rate. Name the "
                "stream of the sensors."
            )
        # The output's timestamps must be on this machine's clock, not the source's.
        inlet = self._lsl.StreamInlet(
            found[0],
            max_buffered=_BUFFERED,
            recover=False,
            processing_flags=["clocksync"],
        )
        try:
            inlet.open_stream(timeout=_OPEN)
            described = inlet.get_sinfo(timeout=_OPEN)
            inlet.time_correction(timeout=_OPEN)
        except (RuntimeError, TimeoutError):
            return
        self._publish(described)
        self._inlet, self._heard = inlet, time.monotonic()

    def _check_names(self) -> None:
        streams = _all_streams()
        # A short duration must not be used up by this search.
        self._end += _LOOK
        hosts = [host for name, host in streams if name == self.source]
        if len(hosts) > 1:
            raise RuntimeError(
                f"{len(hosts)} streams are named {self.source!r}, on "
                f"{', '.join(hosts)}. Give the one to clean a name of its own."
            )
        if self._outlet is None and (host := dict(streams).get(self.output)):
            raise RuntimeError(
                f"A stream named {self.output!r} is running on {host}, and its readers "
                "could take ours for it. Stop it, or choose another --output."
            )

    def _publish(self, source: Any) -> None:
        names, units = source.get_channel_names(), source.get_channel_units()
        layout = source.n_channels, source.sfreq, names, units
        if self._outlet is not None:
            if layout != self._layout:
                raise ValueError(
                    f"Stream {self.source!r} came back with other channels or at "
                    "another rate. Start the command again."
                )
            return
        self._callback, self._layout = (
            self._cleaner._callback(self._info(source), source),
            layout,
        )
        described = self._lsl.StreamInfo(
            self.output,
            source.stype,
            source.n_channels,
            source.sfreq,
            "float32" if source.dtype == np.float32 else "float64",
            f"mne-megartifact {self.output}",
        )
        node = source.desc.first_child()
        while not node.empty():
            described.desc.append_copy(node)
            node = node.next_sibling()
        if names is None:
            described.set_channel_names(self._cleaner.ch_names)
        self._outlet = self._lsl.StreamOutlet(described, max_buffered=_BUFFERED)

    def _info(self, source: Any) -> mne.Info:
        names = self._cleaner.ch_names
        if source.get_channel_names() is not None:
            return source.get_channel_info()
        if source.n_channels != len(names):
            raise ValueError(
                f"Stream {self.source!r} has {source.n_channels} channels without "
                f"names, and the calibration has {len(names)}. Name its channels, or "
                "calibrate on a recording of this stream."
            )
        warn(f"{self.source!r} names no channels, so the calibration's order is taken.")
        return mne.create_info(names, source.sfreq)
