"""Review components, simulate artifacts and compare filters in a window.

With no file it opens the demo. If DIR holds this recording's results from the window or
from clean, it goes on from them, and the ICA and cleaning options are not used.
"""

import argparse

from .._checks import import_extra
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("file", type=options.path, nargs="?", metavar="FILE", help="a recording")
    add("--out", type=options.path, metavar="DIR", help="for the results")
    options.add_given_ica_options(parser)
    add("--language", choices=("en", "es"), help="(default: that of the system)")
    options.add_reading_options(parser)
    options.add_ica_options(parser)
    options.add_cleaning_options(parser)


def run(args: argparse.Namespace) -> int:
    """Open the window, and return once it is closed."""
    from ..io.paths import recording_path

    if args.ica and not args.file:
        raise ValueError(
            "--ica needs the recording that it was fitted on. Name it too."
        )
    source = recording_path(args.file) if args.file else None
    settings = options.settings_from(args)
    import_extra("qtpy.QtWidgets", "gui")
    from ..gui.app import launch

    return launch(source, settings, args.out, args.language)
