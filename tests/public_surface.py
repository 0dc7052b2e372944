"""What a program can use of the installed package: names, arguments and flags.

``python tests/public_surface.py`` prints it. ``tests/stored/public_0.1.json`` is that
output for the first release.
"""

import argparse
import dataclasses
import inspect
import json
import re
import runpy
import warnings
from unittest import mock

import mne_megartifact

MODULE_COMMANDS = (
    "mne_megartifact.commands",
    "mne_megartifact.cleaning.mask_training",
    "mne_megartifact.eeg.train_blinks",
    "mne_megartifact.training.recipe",
)
SPECIAL_METHODS = ("__init__", "__len__", "__getitem__", "__iter__", "__contains__")


def public_objects(module=mne_megartifact, prefix=""):
    """Return every exported object by its dotted name, without the subpackages."""
    found = {}
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            found |= public_objects(value, f"{prefix}{name}.")
        else:
            found[prefix + name] = value
    return found


def members(cls):
    """Return a class's public methods and attributes; the latter as ``None``."""
    found = {}
    for base in cls.__mro__[::-1]:
        if base.__module__.startswith("mne_megartifact"):
            assigned = re.findall(
                r"\bself\.(\w+)(?=[^=(\n]* = )", inspect.getsource(base)
            )
            found |= dict.fromkeys([*assigned, *vars(base)])
    if dataclasses.is_dataclass(cls):
        found |= dict.fromkeys(field.name for field in dataclasses.fields(cls))
    return {
        name: value if inspect.isroutine(value := getattr(cls, name, None)) else None
        for name in found
        if not name.startswith("_") or name in SPECIAL_METHODS
    }


def parameters(function):
    """Return each parameter's "position kind need", under old spellings too."""
    found = {}
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        variadic = one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
        need = "required" if one.default is one.empty and not variadic else "optional"
        place = "-" if one.kind in (one.KEYWORD_ONLY, one.VAR_KEYWORD) else place
        if not one.name.startswith("_"):
            found[one.name] = f"{place} {one.kind.name.lower()} {need}"
    respelt = getattr(function, "old_spellings", {})
    return found | {old: found[new] for old, new in respelt.items()}


def python_surface():
    """Return the parameters of each callable name, and ``None`` for other names."""
    found = {}
    for name, value in public_objects().items():
        found[name] = value if inspect.isroutine(value) else None
        if inspect.isclass(value):
            found |= {f"{name}.{key}": one for key, one in members(value).items()}
    return {name: one and parameters(one) for name, one in sorted(found.items())}


class _Parsing(BaseException):
    """Stops a command at the moment that it would read its arguments."""


def _parser_of(module):
    def stop(parser, *args, **kwargs):
        raise _Parsing(parser)

    with (
        mock.patch.object(argparse.ArgumentParser, "parse_args", stop),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", ".*found in sys.modules")
        try:
            runpy.run_module(module, run_name="__main__")
        except _Parsing as stopped:
            return stopped.args[0]
    raise AssertionError(f"python -m {module} reads no arguments.")


def _flags(command, parser):
    found, own, n_positional = {}, {}, 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, child in action.choices.items():
                found |= _flags(f"{command} {name}", child)
            continue
        n_positional += not action.option_strings
        for flag in action.option_strings or [f"argument {n_positional}"]:
            own[flag] = {
                "values": str(1 if action.nargs is None else action.nargs),
                "required": action.required,
                "choices": action.choices and sorted(map(str, action.choices)),
            }
    return {command: own} | found


def command_surface():
    """Return each command's flags and positional arguments."""
    found = {}
    for module in MODULE_COMMANDS:
        found |= _flags(module, _parser_of(module))
    return found


if __name__ == "__main__":
    surface = {"python": python_surface(), "commands": command_surface()}
    print(json.dumps(surface, indent=1))
