"""Find electrodes and derivations, however a file spells them."""

import re

import mne

from .._types import Array

_REFERENCE = re.compile(r"[\s_:-]+(ref\d?|le|re|ar|avg?|car|[am][12]|a1\+?a2)$")
_NEAR_THE_EYES = re.compile(r"fp|af|eog|loc|roc")


def _plain(channel: str) -> str:
    name = re.sub(
        r"(^|(?<=-))\s*eeg[\s_:-]*", "", re.sub("[–—−]", "-", channel.casefold())
    )
    return re.sub(r"[.\s]*-\s*", "-", name).strip(" .")


def electrode_name(channel: str) -> str:
    """Reduce ``Fp1.`` or ``EEG FP1-REF`` to ``fp1``."""
    return _REFERENCE.sub("", _plain(channel)).strip(" .")


def _electrodes(channel: str) -> list[str]:
    """Return the one or two electrodes of a channel."""
    # MNE numbers channels that share a name: FP1-F7-0 and FP1-F7-1.
    return re.split(r"[\s_:-]+", electrode_name(re.sub(r"-\d$", "", channel)))


def find_derivation(info: mne.Info, name: str) -> list[str]:
    """Return the channel called ``name``, or the two whose difference it is."""
    if name in info["ch_names"]:
        return [name]
    wanted = _electrodes(name)
    spellings: dict[tuple[str, ...], str] = {}
    for channel in info["ch_names"]:
        spellings.setdefault(tuple(_electrodes(channel)), channel)
    for ready in (wanted, wanted[::-1]):
        if tuple(ready) in spellings:
            return [spellings[tuple(ready)]]
    if len(wanted) == 2:
        # Both must be measured against the same electrode, if the file names one.
        for first, channel in spellings.items():
            second = (wanted[1], *first[1:])
            if first[0] == wanted[0] and second in spellings:
                return [channel, spellings[second]]
    near = [
        channel
        for channel, kind in zip(
            info["ch_names"], info.get_channel_types(), strict=True
        )
        if kind == "eog" or _NEAR_THE_EYES.search(channel.casefold())
    ]
    raise ValueError(
        f"The recording has no channel {name!r}, and none to derive it from. Pass "
        "ch_name= with a frontal or EOG channel; it has "
        f"{', '.join(map(repr, (near or info['ch_names'])[:8]))}."
    )


def read_derivation(raw: mne.io.BaseRaw, channels: list[str]) -> Array:
    """Return one channel, or the difference of two."""
    data = raw.get_data([raw.ch_names.index(name) for name in channels], verbose=False)
    return data[0] if len(data) == 1 else data[0] - data[1]
