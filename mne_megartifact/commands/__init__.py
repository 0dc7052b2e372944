"""The ``mne-megartifact`` command: arguments in, library calls out."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from .._version import __version__
from ..batch.errors import EXPECTED_ERRORS, describe_error
from .console import say, show_warning

_COMMANDS = ("demo", "clean", "batch", "live", "dataset", "train", "consensus", "gui")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line.

    Parameters
    ----------
    argv : list of str | None
        The arguments; by default those of the process.

    Returns
    -------
    code : int
        0 on success, 1 after an error, 2 after wrong usage, 130 if interrupted.
    """
    parser = _build_parser()
    try:
        args = parser.parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    if args.command is None:
        parser.print_help(sys.stderr)
        return 2
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show_warning
            return import_module(f"{__name__}.{args.command}").run(args)
    except EXPECTED_ERRORS as error:
        if args.debug:
            raise
        say(f"error: {describe_error(error)}")
        return 1
    except KeyboardInterrupt:
        say("Interrupted. Finished files are kept; run the command again to go on.")
        return 130


def _build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mne-megartifact",
        description="Label and clean the ICA components of MEG and EEG recordings.",
        epilog="New here? Try: mne-megartifact demo",
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name in _COMMANDS:
        module = import_module(f"{__name__}.{name}")
        text = module.__doc__ or ""
        command = commands.add_parser(
            name, help=text.partition("\n")[0], description=text
        )
        module.add_arguments(command)
        command.add_argument(
            "--debug", action="store_true", help="show the traceback of an error"
        )
    return parser
