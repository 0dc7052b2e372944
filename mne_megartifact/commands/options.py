"""The options that ``demo``, ``clean`` and ``batch`` share."""

import argparse
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from .._classes import class_label
from ..batch.settings import FORMATS, ICA_PER, Settings, make_settings

# Spelt out so that --help needs no MNE; a test holds them to the library's.
ICA_METHODS = ("fast", "infomax", "picard", "fastica")
_EVENT_FILES = (".fif", ".fif.gz", ".eve", ".lst", ".txt")


class _Methods:
    """The cleaning methods, which are loaded only once they are asked for."""

    def __iter__(self) -> Iterator[str]:
        from ..cleaning.methods import METHODS

        return iter(METHODS)


METHODS = _Methods()


def path(text: str) -> Path:
    """Return an absolute path, which a worker in another folder can use too."""
    if not text:
        raise argparse.ArgumentTypeError("expected a path, got an empty name")
    return Path(text).expanduser().absolute()


def whole_number(lowest: int, highest: int = 2**31 - 1) -> Callable[[str], int]:
    """Return a parser of whole numbers within these bounds."""

    def parse(text: str) -> int:
        if not (text.isdecimal() and lowest <= int(text) <= highest):
            raise argparse.ArgumentTypeError(
                f"expected a whole number from {lowest} to {highest}, got {text!r}"
            )
        return int(text)

    return parse


def _positive(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"expected a number above 0, got {text!r}")
    return value


def _count_or_share(text: str) -> float:
    value = _positive(text)
    return value if value < 1 else whole_number(2, 10_000)(text)


def _class_name(text: str) -> str:
    try:
        return class_label(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that say what is in a file."""
    add = parser.add_argument_group("reading").add_argument
    add(
        "--picks",
        choices=("auto", "meg", "eeg"),
        default="auto",
        help="the channels to clean (default: MEG if there is any, else EEG)",
    )
    add(
        "--montage",
        metavar="NAME_OR_FILE",
        help="EEG electrode positions, such as standard_1005 or biosemi64",
    )
    add(
        "--cnt-format",
        choices=("auto", "int16", "int32"),
        default="auto",
        help="the sample size of a Neuroscan .cnt file whose header does not give it",
    )


def add_study_options(parser: argparse.ArgumentParser, *, sessions: bool) -> None:
    """Add the options about bad channels, empty rooms and, if asked for, sessions."""
    add = parser.add_argument_group("study").add_argument
    if sessions:
        add(
            "--ica-per",
            choices=ICA_PER,
            default="run",
            help="one ICA, components table and report for each recording (default), "
            "or for each person's session",
        )
    add(
        "--no-find-bads",
        dest="find_bads",
        action="store_false",
        help="do not look for flat, saturated and noisy channels before the fit",
    )
    add(
        "--empty-room",
        default="auto",
        metavar="FILE",
        help="an empty room to clean with each recording's filter, or none (default: "
        "auto, the one that BIDS assigns)",
    )


def add_audit_option(parser: argparse.ArgumentParser) -> None:
    """Add the option that turns the audit off."""
    parser.add_argument(
        "--no-audit",
        dest="audit",
        action="store_false",
        help="do not check what the cleaning kept and left",
    )


def add_given_ica_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that bring an ICA from a file."""
    add = parser.add_argument
    add(
        "--ica",
        type=path,
        metavar="FILE",
        help="a fitted ICA to use in place of a new fit; the components in its "
        "exclude are removed whole",
    )
    add(
        "--ignore-exclude",
        action="store_true",
        help="treat the components that this ICA excludes by their labels",
    )


def add_ica_options(parser: argparse.ArgumentParser) -> None:
    """Add the options of the fit."""
    add = parser.add_argument_group("ICA").add_argument
    add(
        "--ica-method",
        choices=ICA_METHODS,
        help="the solver (default: fast, which fits Extended Infomax in seconds; "
        "infomax is MNE's own)",
    )
    add(
        "--n-components",
        type=_count_or_share,
        metavar="N",
        help="a count, or a share of the variance under 1 (default: 40, or fewer for "
        "a short or low-rank recording)",
    )
    add("--seed", type=whole_number(0), default=0, help="the random seed (default: 0)")
    add(
        "--band",
        type=_positive,
        nargs=2,
        metavar=("LOW", "HIGH"),
        default=(1.0, 100.0),
        help="the band in Hz of the copy that is fitted (default: 1 100); the cleaned "
        "data are not filtered",
    )
    add(
        "--max-iter",
        type=whole_number(1),
        default=200,
        metavar="N",
        help="the bound on the solver's iterations (default: 200)",
    )
    add(
        "--fastica-algorithm",
        choices=("parallel", "symmetric", "deflation"),
        help="FastICA's algorithm (default: parallel, also called symmetric)",
    )
    add(
        "--fastica-fun",
        choices=("logcosh", "exp", "cube"),
        help="FastICA's nonlinearity (default: logcosh)",
    )


def add_cleaning_options(parser: argparse.ArgumentParser) -> None:
    """Add the options of labelling, cleaning and writing."""
    add = parser.add_argument_group("cleaning").add_argument
    add(
        "--method",
        choices=METHODS,
        default="subtract",
        metavar="NAME",
        help="how artifacts are removed: %(choices)s (default: subtract)",
    )
    add(
        "--events",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="the events whose responses are protected: annotation names, an MNE "
        "events file, or none (default: auto, the stimulus channel or the annotations)",
    )
    add(
        "--references",
        nargs="+",
        action="extend",
        metavar="CHANNEL",
        help="the ECG, EOG or EMG channels that check the labels, or none (default: "
        "auto, the good channels of those types)",
    )
    add("--model", help="a model's name or file (default: the shipped one)")
    add(
        "--leave",
        type=_class_name,
        action="append",
        metavar="CLASS",
        help="an artifact class to leave in, such as ecg; may be repeated",
    )
    add(
        "--segment",
        type=_positive,
        default=1.0,
        metavar="SECONDS",
        help="the length of the segments that are scored (default: 1)",
    )
    add(
        "--smoothing",
        choices=("gaussian", "moving_average"),
        default="gaussian",
        help="how the gate smooths its scores (default: gaussian)",
    )
    add(
        "--cutoff",
        type=_positive,
        default=30.0,
        metavar="HZ",
        help="where lowpass and emd cut (default: 30)",
    )
    add(
        "--format",
        choices=FORMATS,
        action="append",
        help="also write the cleaned data as EDF (for EEG), as .mat, or as a BIDS data "
        "set in DIR/bids; may be repeated",
    )
    add(
        "--overwrite",
        action="store_true",
        help="replace earlier results, except a components table that was edited",
    )


def settings_from(args: argparse.Namespace) -> Settings:
    """Gather the options, and refuse those that cannot work before any long step."""
    ica = getattr(args, "ica", None)
    if getattr(args, "ignore_exclude", False) and ica is None:
        raise ValueError("--ignore-exclude is about the ICA of --ica. Name that too.")
    room = getattr(args, "empty_room", "none")
    return make_settings(
        montage=args.montage,
        cnt_format=args.cnt_format,
        picks=args.picks,
        ica_method=args.ica_method,
        n_components=args.n_components,
        rng=args.seed,
        band=args.band,
        max_iter=args.max_iter,
        fit_params=_fastica_options(args),
        method=args.method,
        model=args.model,
        leave=args.leave or (),
        duration=args.segment,
        smoothing=args.smoothing,
        cutoff=args.cutoff,
        events=_events(args.events),
        references=_names(args.references),
        formats=args.format or (),
        ica=ica,
        ignore_exclude=getattr(args, "ignore_exclude", False),
        overwrite=args.overwrite,
        audit=getattr(args, "audit", True),
        ica_per=getattr(args, "ica_per", "run"),
        find_bads=getattr(args, "find_bads", False),
        empty_room=None if room.casefold() == "none" else room,
    )


def _names(given: list[str] | None) -> str | list[str] | None:
    word = given[0].casefold() if given and len(given) == 1 else None
    if given is None or word == "auto":
        return "auto"
    return None if word == "none" else given


def _events(given: list[str] | None) -> Any:
    if not (given and len(given) == 1 and given[0].endswith(_EVENT_FILES)):
        return _names(given)
    import mne

    return mne.read_events(path(given[0]), verbose="error")


def _fastica_options(args: argparse.Namespace) -> dict[str, Any]:
    algorithm = args.fastica_algorithm
    given = {
        "algorithm": "parallel" if algorithm == "symmetric" else algorithm,
        "fun": args.fastica_fun,
    }
    given = {name: value for name, value in given.items() if value is not None}
    if given and args.ica_method != "fastica":
        raise ValueError(
            f"--fastica-{next(iter(given))} is an option of FastICA. Add "
            "--ica-method fastica, or leave it out."
        )
    return given
