"""Write cleaned data as FIF, EDF or MATLAB files, whole or not at all."""

import os
import struct
import warnings
from collections.abc import Collection, Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np
from mne.preprocessing import ICA
from mne.utils import warn
from scipy.io import savemat

from .._checks import import_extra
from .._files import atomic_write, check_overwrite
from .._mne_compat import update_mixing
from .._types import Array, FilePath
from ..cleaning.plan import CleaningPlan
from ..components.decomposition import Decomposition
from ..components.sampling import read_chunks
from ..components.sensors import meg_picks
from .folders import check_folder

MAT_VERSION = 1
SPLIT_SIZE = "2GB"
_MOST_MAT_BYTES = 2**31 - 1024


def check_formats(raw: mne.io.BaseRaw, formats: Collection[str]) -> None:
    """Refuse, before any long step, a format that cannot hold this recording."""
    if "edf" in formats:
        import_extra("edfio", "edf")
        if len(meg_picks(raw.info)):
            raise ValueError(
                "EDF is for EEG: it holds neither the geometry nor the range of MEG "
                "channels. Use --format fif or mat."
            )
        unfit = [name for name in raw.ch_names if len(name) > 16 or not name.isascii()]
        if unfit:
            raise ValueError(
                f"EDF takes channel names of up to 16 ASCII characters, not "
                f"{unfit[0]!r}. Rename the channel, or use --format fif or mat."
            )
    if "mat" in formats and 8 * len(raw.ch_names) * int(raw.n_times) > _MOST_MAT_BYTES:
        raise ValueError(
            "The data exceed the 2 GB that a .mat variable holds. Use --format fif, "
            "which FieldTrip and MNE's MATLAB toolbox read."
        )
    _rehearse(raw, formats)


def _rehearse(raw: mne.io.BaseRaw, formats: Collection[str]) -> None:
    """Write the header alone: a date, a name or a note may not fit the format."""
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        try:
            mne.io.write_info(Path(folder) / "trial-info.fif", raw.info)
            if "edf" in formats:
                shape = len(raw.ch_names), round(raw.info["sfreq"])
                ramp = np.broadcast_to(1e-6 * np.arange(shape[1]), shape)
                trial = mne.io.RawArray(ramp.copy(), raw.info, verbose="error")
                write_edf(Path(folder) / "trial.edf", trial)
        except (ValueError, RuntimeError, TypeError) as error:
            raise ValueError(
                f"The results could not hold this recording's header ({error}). "
                "Correct it with MNE, and save the recording anew."
            ) from error


def write_ica(path: Path, ica: ICA) -> None:
    """Write an ICA, over any file of its name."""
    with atomic_write(path, overwrite=True) as scratch:
        ica.save(scratch, verbose="error")


def as_saved(ica: ICA) -> ICA:
    """Return a fresh fit with the numbers that its file will give back.

    The matrices are saved whole, but the geometry in single precision.
    """
    ica = ica.copy()
    with TemporaryDirectory() as folder:
        mne.io.write_info(path := Path(folder) / "fit-info.fif", ica.info)
        ica.info = mne.io.read_info(path, verbose="error")
    for name in ("pre_whitener_", "pca_components_", "unmixing_matrix_"):
        setattr(ica, name, np.ascontiguousarray(getattr(ica, name), float))
    update_mixing(ica)
    return ica


def write_fif(
    path: FilePath,
    raw: mne.io.BaseRaw,
    *,
    overwrite: bool = False,
    split_naming: str = "neuromag",
    replaces: Iterable[Path] = (),
) -> list[Path]:
    """Write a FIF file and return its parts. The first appears only after the rest.

    ``replaces`` lists the parts of an earlier version, which go once this is written.
    """
    check_folder(Path(path).expanduser().parent)
    with atomic_write(path, overwrite=overwrite) as scratch:
        raw.save(
            scratch,
            fmt="double"
            if raw.orig_format == "double" and raw.filenames[0]
            else "single",
            split_size=SPLIT_SIZE,
            split_naming=split_naming,
            verbose="error",
        )
        parts = sorted(
            scratch.parent.iterdir(), key=lambda part: (part != scratch, part)
        )
        folder = Path(path).expanduser().parent
        targets = [check_overwrite(folder / part.name, overwrite) for part in parts]
        if len(parts) > 1:
            # An old first part must never lead on to new later ones.
            targets[0].unlink(missing_ok=True)
        for old in replaces:
            if old not in targets:
                old.unlink(missing_ok=True)
        for part, target in zip(parts[1:], targets[1:], strict=True):
            os.replace(part, target)
    return targets


def write_edf(path: Path, raw: mne.io.BaseRaw, *, overwrite: bool = False) -> None:
    """Write EDF+, with each channel's own range spread over the 16 bits."""
    date = raw.info["meas_date"]
    if date is not None and not 1985 <= date.year <= 2084:
        warn(f"EDF holds dates from 1985 to 2084, so {date.date()} is left out of it.")
        raw = raw.copy().set_meas_date(None)
    with atomic_write(path, overwrite=overwrite) as scratch, warnings.catch_warnings():
        # The padding to whole seconds is annotated in the file.
        warnings.filterwarnings("ignore", ".*equal-length data blocks")
        raw.export(scratch, "edf", physical_range="channelwise", verbose="warning")


def write_mat(
    path: Path,
    raw: mne.io.BaseRaw,
    ica: ICA,
    plan: CleaningPlan,
    *,
    overwrite: bool = False,
) -> None:
    """Write the cleaned data in SI units, with the decomposition and its labels."""
    fit, notes = Decomposition.from_ica(ica), raw.annotations
    variables = {
        "format_version": MAT_VERSION,
        "sfreq": float(raw.info["sfreq"]),
        "ch_names": _cells(raw.ch_names),
        "ch_types": _cells(raw.get_channel_types()),
        "bads": _cells(raw.info["bads"]),
        "annotation_onset": notes.onset - raw.first_time,
        "annotation_duration": notes.duration,
        "annotation_description": _cells(notes.description),
        "ica_ch_names": _cells(ica.ch_names),
        "mixing": fit.mixing,
        "unmixing": fit.unmixing,
        "labels": _cells(plan.labels),
        "actions": _cells(plan.actions),
        "proba": plan.proba,
    }
    with atomic_write(path, overwrite=overwrite) as scratch:
        savemat(scratch, variables, oned_as="column")
        _append_samples(scratch, raw)


def _append_samples(path: Path, raw: mne.io.BaseRaw) -> None:
    """Add the variable ``data`` block by block; SciPy would need all of it at once."""
    shape = len(raw.ch_names), int(raw.n_times)
    size = 8 * shape[0] * shape[1]
    # A MAT 5 element is a type, a size and its content: here a matrix (14), with its
    # class (double), its shape, its name and its values (9) in column order.
    header = struct.pack("=10I", 14, size + 56, 6, 8, 6, 0, 5, 8, *shape)
    header += struct.pack("=2I8s2I", 1, 4, b"data", 9, size)
    with path.open("ab") as file:
        file.write(header)
        for block in read_chunks(raw, np.arange(shape[0])):
            file.write(block.tobytes("F"))


def _cells(texts: Iterable[str]) -> Array:
    return np.array([str(text) for text in texts], dtype=object)
