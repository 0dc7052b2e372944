"""A program written against a release keeps working."""

import json
from pathlib import Path

import pytest

from tests.public_surface import command_surface, python_surface

RELEASED = json.loads((Path(__file__).parent / "stored/public_0.1.json").read_text())
# A flag may come to take more values than it did, never fewer.
WIDER_COUNTS = {"1": "?+*", "?": "*", "+": "*", "0": "?*"}


def broken_calls(released, present):
    for name, promised in released.items():
        if name not in present or (promised is not None and present[name] is None):
            yield f"{name} is gone"
            continue
        if promised is None:
            continue
        for parameter, was in promised.items():
            now = present[name].get(parameter, "- gone -")
            (place, kind, need), (at, new_kind, new_need) = was.split(), now.split()
            widened = (kind, new_kind) == ("keyword_only", "positional_or_keyword")
            if (not widened and (place, kind) != (at, new_kind)) or (
                (need, new_need) == ("optional", "required")
            ):
                yield f"{name}({parameter}) was {was}, and is {now}"
        for parameter, now in present[name].items():
            # A respelt parameter stands where a promised one stood.
            stands_in = now in [present[name].get(old) for old in promised]
            if now.endswith("required") and not stands_in:
                yield f"{name} now requires {parameter}"


def broken_commands(released, present):
    for command, promised in released.items():
        flags = present.get(command, {})
        for flag, was in promised.items():
            if (now := flags.get(flag)) is None:
                yield f"{command} has lost {flag}"
            elif (
                now["values"] not in was["values"] + WIDER_COUNTS.get(was["values"], "")
                or now["required"] > was["required"]
                or (
                    now["choices"]
                    and not {*(was["choices"] or "*")} <= {*now["choices"]}
                )
            ):
                yield f"{command} {flag} was {was}, and is {now}"
        for flag in flags.keys() - promised:
            if flags[flag]["required"]:
                yield f"{command} now requires {flag}"


def test_every_released_name_and_parameter_is_still_there():
    assert list(broken_calls(RELEASED["python"], python_surface())) == []


def test_every_released_command_and_flag_is_still_there():
    assert list(broken_commands(RELEASED["commands"], command_surface())) == []


@pytest.mark.parametrize(
    "change",
    [
        {"ch_name": "2 positional_or_keyword optional"},
        {"ch_name": "- keyword_only optional"},
        {"method": "- keyword_only required"},
        {"method": "- gone -"},
        {"rate": "- keyword_only required"},
    ],
)
def test_a_changed_signature_is_noticed(change):
    released, name = RELEASED["python"], "eeg.find_blinks"
    assert (
        len([*broken_calls(released, released | {name: released[name] | change})]) == 1
    )


@pytest.mark.parametrize(
    "change", [{"required": True}, {"choices": ["1"]}, {"values": "0"}, None]
)
def test_a_changed_flag_is_noticed(change):
    released, name = RELEASED["commands"], "mne_megartifact.eeg.train_blinks"
    flags = dict(released[name])
    was = flags.pop("--people")
    flags |= {"--people": was | change} if change else {}
    assert len([*broken_commands(released, released | {name: flags})]) == 1
