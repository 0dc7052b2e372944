"""Clean an LSL stream as it arrives, and publish the result as a new stream.

Learns from a calibration run, waits for the stream, and goes on until Ctrl-C.
"""

import argparse
import math
from typing import TYPE_CHECKING

from .._files import check_overwrite
from . import options
from .console import ConsoleProgress, say

if TYPE_CHECKING:
    from ..cleaning.live.cleaner import OnlineCleaner

_OF_LEARNING = {
    "ica": None,
    "ignore_exclude": False,
    "leave": None,
    "model": None,
    "picks": "auto",
    "montage": None,
    "cnt_format": "auto",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add(
        "--calibration",
        type=options.path,
        metavar="FILE",
        required=True,
        help="a recording of a minute or more, or a saved cleaner (.h5)",
    )
    add("--stream", metavar="NAME", required=True, help="the LSL stream to clean")
    add("--output", metavar="NAME", help="the new stream (default: NAME-cleaned)")
    add(
        "--duration",
        type=options.whole_number(1),
        metavar="SECONDS",
        help="stop after this long (default: at Ctrl-C)",
    )
    add("--save", type=options.path, metavar="FILE", help="keep the cleaner, as .h5")
    add("--overwrite", action="store_true", help="let --save replace a file")
    add("--model", help="a model's name or file (default: the shipped one)")
    add(
        "--leave",
        action="append",
        metavar="CLASS",
        help="an artifact class to leave in, such as ecg; may be repeated",
    )
    options.add_given_ica_options(parser)
    options.add_reading_options(parser)


def run(args: argparse.Namespace) -> int:
    """Calibrate, and relay the stream."""
    import mne

    from ..io.relay import Relay, import_lsl

    output = args.output or f"{args.stream}-cleaned"
    if not args.stream or output == args.stream:
        raise ValueError("--stream needs a name, and --output needs another.")
    if args.save:
        if args.save.suffix != ".h5":
            raise ValueError(f"--save needs a name that ends in .h5: {args.save}")
        check_overwrite(args.save, args.overwrite)
    import_lsl()
    progress = ConsoleProgress()
    with mne.use_log_level("warning"):
        cleaner = _cleaner(args, progress)
        if args.save:
            cleaner.save(args.save, overwrite=args.overwrite)
        relay = Relay(cleaner, args.stream, output)
        delay = 1000 * cleaner.delay / cleaner.sfreq
        try:
            say(f"Cleaning {args.stream!r}, {delay:.0f} ms late. Ctrl-C stops.")
            relay.run(args.duration or math.inf, progress)
        except KeyboardInterrupt:
            pass
        else:
            if not relay.seconds:
                raise RuntimeError(
                    f"No data came from a stream named {args.stream!r} in "
                    f"{args.duration} s. Check its name, and that it is running."
                )
    say(f"Stopped after {relay.seconds:.1f} s of data.")
    return 0


def _cleaner(args: argparse.Namespace, progress: ConsoleProgress) -> "OnlineCleaner":
    from ..cleaning.live.cleaner import OnlineCleaner, read_online_cleaner

    chosen = {name: getattr(args, name) for name in _OF_LEARNING}
    if args.calibration.suffix == ".h5":
        if given := [name for name in chosen if chosen[name] != _OF_LEARNING[name]]:
            raise ValueError(
                f"A saved cleaner has done its learning, so "
                f"--{given[0].replace('_', '-')} cannot apply. Leave it out, or "
                "calibrate on a recording."
            )
        return read_online_cleaner(args.calibration)
    if args.ignore_exclude and args.ica is None:
        raise ValueError("--ignore-exclude is about the ICA of --ica. Name that too.")

    from ..batch.settings import make_settings
    from ..batch.steps import make_plan, obtain_ica
    from ..io.reading import read_recording

    chosen["leave"] = args.leave or ()
    settings = make_settings(**chosen)
    raw = read_recording(args.calibration, **settings.reading)
    ica = obtain_ica(raw, settings, None, progress)
    plan = make_plan(raw, ica, settings, progress)[0]
    progress("Learning the artifacts")
    return OnlineCleaner(raw, ica, plan=plan)
