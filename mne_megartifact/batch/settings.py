"""What the user chose, grouped by the step that each choice outdates."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

from .._checks import check_option, import_extra
from .._classes import class_label
from .._limits import check_limit
from .._types import FilePath
from ..io.paths import recording_path

FORMATS = ("fif", "edf", "mat", "bids")
ICA_PER = ("run", "session")


@dataclass(frozen=True)
class Settings:
    """Keyword arguments for each step, as plain values.

    ``reading`` goes to ``read_recording``, ``fitting`` to ``fit_ica`` and ``cleaning``
    to ``plan_cleaning``. ``ica`` names a file to use in place of a fit, whose
    ``exclude`` counts unless ``ignore_exclude`` is set. ``empty_room`` is a file,
    ``"auto"`` or None.
    """

    reading: dict[str, Any]
    fitting: dict[str, Any]
    cleaning: dict[str, Any]
    ica: Path | None = None
    formats: tuple[str, ...] = ("fif",)
    overwrite: bool = False
    ignore_exclude: bool = False
    ica_per: str = "run"
    find_bads: bool = True
    empty_room: Path | str | None = "auto"
    audit: bool = True


def make_settings(
    *,
    montage: FilePath | None = None,
    cnt_format: str = "auto",
    picks: Any = "auto",
    ica_method: str | None = None,
    n_components: float | None = None,
    rng: int = 0,
    band: Sequence[float] = (1.0, 100.0),
    max_iter: int = 200,
    fit_params: dict[str, Any] | None = None,
    method: str = "subtract",
    model: FilePath | None = None,
    leave: str | Iterable[str] = (),
    duration: float = 1.0,
    smoothing: str = "gaussian",
    cutoff: float = 30.0,
    events: Any = "auto",
    references: Any = "auto",
    formats: str | Iterable[str] = (),
    ica: Path | None = None,
    ignore_exclude: bool = False,
    overwrite: bool = False,
    ica_per: str = "run",
    find_bads: bool = True,
    empty_room: FilePath | None = "auto",
    audit: bool = True,
) -> Settings:
    """Gather the options, and refuse those that cannot work before any long step.

    Equal choices give equal settings however they are spelt, so runs resume each other.
    """
    low, high = map(float, band)
    if low >= high:
        raise ValueError("The band takes the lower edge first, as in --band 1 100.")
    if isinstance(rng, bool) or not isinstance(rng, Integral):
        raise TypeError(
            f"rng must be a whole number, so that it is on record: {rng!r}."
        )
    if isinstance(n_components, Integral):
        check_limit("components", int(n_components))
    formats = tuple(dict.fromkeys(["fif", *_as_list(formats)]))
    for name in formats:
        check_option("A format", name, FORMATS)
    check_option("ica_per", ica_per, ICA_PER)
    check_option("audit", audit, (True, False))
    check_option("find_bads", find_bads, (True, False))
    room: Path | str | None = None
    if empty_room is not None:
        room = "auto" if empty_room == "auto" else recording_path(empty_room)
    fitting = {
        "n_components": n_components,
        "seed": int(rng),
        "picks": _plain(picks),
        "band": (low, high),
        "max_iter": max_iter,
        "fit_params": dict(fit_params or {}),
    }
    if ica_method is not None:
        fitting["method"] = ica_method
    cleaning = {
        "method": method,
        "model": _file_or_name(model),
        "leave": sorted(set(map(class_label, _as_list(leave)))),
        "duration": float(duration),
        "smoothing": smoothing,
        "cutoff": float(cutoff),
    }
    for name, choice in {"events": events, "references": references}.items():
        # Records from before these options existed hold neither.
        if (choice := _plain(choice)) != "auto":
            cleaning[name] = choice
    reading = {"montage": _file_or_name(montage), "cnt_format": cnt_format}
    settings = Settings(
        reading,
        fitting,
        cleaning,
        ica,
        formats,
        overwrite,
        ignore_exclude,
        ica_per,
        bool(find_bads),
        room,
        bool(audit),
    )
    _check_files(settings)
    return settings


def _check_files(settings: Settings) -> None:
    if settings.cleaning["method"] == "emd":
        import_extra("PyEMD", "emd")
    if (montage := settings.reading["montage"]) is not None:
        from ..io.montages import read_montage

        read_montage(montage)
    if (model := settings.cleaning["model"]) is not None:
        from ..network.inference import load_model

        load_model(model)
    if settings.ica is not None:
        from ..io.reading import read_ica

        read_ica(settings.ica)


def _as_list(names: str | Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _plain(value: Any) -> Any:
    """Return arrays as lists, which a record can hold whole."""
    return value.tolist() if hasattr(value, "tolist") else value


def _file_or_name(text: FilePath | None) -> str | None:
    """Return a file's absolute path, which a worker in another folder can use too."""
    if text is None:
        return None
    path = Path(text).expanduser()
    return str(path.absolute() if path.is_file() else text)
