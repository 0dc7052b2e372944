"""The audit in words: each test's subject, finding and advice, and the verdict."""

from collections.abc import Callable, Sequence
from typing import Any

from ..cleaning.occurrences import BEAT, BLINK, BURST, SACCADE
from .blind import FOUND, LABELS
from .confound import BLINKS, GAZE, LEFT, PULSE, REMOVED, TENSION
from .residual import COMPONENTS, HISS, MAINS, STRETCH
from .rows import CONFOUND, KEPT, REFERENCES, RESIDUAL, Row

#: From the worst to the best, each with its answer to "may I use this?".
VERDICTS = {
    "confounded": "Do not compare the conditions as they are: artifacts differ too.",
    "brain lost": "Use with care: much of the brain's signal was removed.",
    "artifacts left": "Use with care: artifacts are left.",
    "not tested": "Too little could be tested to tell whether it is usable.",
    "limited": "Usable, except for amplitudes where brain signal was lost.",
    "usable": "Usable: every test that could be made has passed.",
}
OBSTACLES = {
    "no events": "there are no events",
    "one condition": "the events have one condition only",
    "too few trials": "it takes two conditions of {fewest} whole trials each",
    "no artifacts": "no artifact was found to compare",
    "no references": "there is no ECG or EOG channel",
    "unsound references": "the ECG and EOG channels are not sound",
    "references in the ICA": "the ICA was fitted on the ECG or EOG too",
    "quiet references": "the ECG and EOG show too few beats and blinks",
    "no positions": "it takes sensors with positions (20 for MEG), or a forward model",
    "too short": "there are too few usable data",
    "no model": "the labels were given, and there are no MEG positions to label by",
}
CHECK_NAMES = {
    KEPT: "Brain signal kept",
    RESIDUAL: "Artifacts left",
    CONFOUND: "Conditions",
    REFERENCES: "Blind test",
}

# A band's median place should keep this share.
_MOST_OF_IT = 2 / 3
_LOCKED = (
    "averaged over {count}, the peak is {value:.2f} times the ongoing RMS "
    "({before:.2f} before, up to {chance:.2f} by chance)"
)
_KEPT_LINE = (
    "at worst {place}: {share:.0%}; half of the places keep {usual:.0%} or more in "
    "each band, and {safe:.0%} of places and bands are safe"
)
_LOCKED_EYES = (
    "but the eyes move {start:z.1f} to {stop:z.1f} s after the events, so no slow "
    "evoked response at that time is safe"
)
_P_VALUE = "corrected p = {value:.3f} over {count} trials"
_LABELLED = "Check that its components are labelled so and not left"
_COVARIATE = (
    "Match the conditions' trials on {column}, or take it as a covariate, and report "
    "the difference. "
)
_BLIND = "Keep recording this channel: without it, cleaning does worse here."
# For each test: its subject, its finding, and the advice where it fails.
_TESTS = {
    KEPT: (
        "{region}, {low:g} to {high:g} Hz",
        "{value:.0%} of the amplitude stays at the worst place; {safe:.0%} of the "
        "places keep {limit:.0%} or more",
        "The worst places keep: {regions}. An effect there may be missed, and "
        "people lose different shares. For sources, use Cleaner.apply_forward.",
    ),
    BEAT: (
        "heartbeat",
        _LOCKED,
        f"The heart is still in the data. {_LABELLED}, and use method 'subtract'. Do "
        "not analyse responses to the heartbeat or slow connectivity as it is.",
    ),
    BLINK: (
        "blinks",
        _LOCKED,
        f"Blinks are still in the data. {_LABELLED}, or drop the trials with blinks. A "
        "part may be the visual cortex's response to the blink.",
    ),
    SACCADE: (
        "saccades",
        _LOCKED,
        f"Saccades are still in the data. {_LABELLED}, or fit more components. A part "
        "may be the visual cortex's response to the new view.",
    ),
    BURST: (
        "muscle bursts",
        "{channel} has {value:.1f} dB more high-frequency power in them than outside "
        "({before:.1f} dB before)",
        "Muscle is still in the data. Above 20 Hz, leave out the spans annotated "
        "'muscle', or fit more components.",
    ),
    HISS: (
        "muscle at the sensors",
        "the third loudest burst, at {onset:.1f} s, is {value:.1f} dB over the usual "
        "in {channel}",
        "Bursts of high frequencies are left that are not the brain's, as at "
        "{onset:.1f} s in {channel}. Fit more components, or mark them with MNE's "
        "annotate_muscle_zscore.",
    ),
    MAINS: (
        "mains",
        "{freq:g} Hz stands {value:z.1f} dB over its neighbours "
        "({before:z.1f} dB before)",
        "The mains is still in the data. Use method 'subtract', or a notch filter.",
    ),
    COMPONENTS: (
        "{label} components",
        "{name} keeps the most, {value:.0%} of its power",
        "{name} is labelled as an artifact, but is all but untouched. Look at it, and "
        "relabel or drop it.",
    ),
    STRETCH: (
        "worst stretch",
        "the second from {onset:.1f} s has {value:.1f} times the usual RMS, most at "
        "{channel}",
        "Look at the data from {onset:.1f} s. Unless that is the brain, as a seizure "
        "is, mark it as BAD_ and clean again.",
    ),
    BLINKS: (
        "blink rate",
        _P_VALUE,
        "There are more blinks in “{high}” than in “{low}”, or they come at other "
        f"times. {_COVARIATE.format(column='blinks')}The brain's response to a blink "
        "stays after any cleaning.",
    ),
    GAZE: (
        "gaze",
        _P_VALUE,
        "The eyes' signal differs between “{high}” and “{low}”. Trust no frontal "
        "effect and no decoding until the EOG, or an eye tracker, fails to show it.",
    ),
    TENSION: (
        "muscle tension",
        _P_VALUE,
        "Muscles are tenser in “{high}” than in “{low}”. "
        f"{_COVARIATE.format(column='muscle_db')}Trust no effect above 20 Hz that is "
        "strongest at the helmet's rim.",
    ),
    PULSE: (
        "heart rate",
        _P_VALUE,
        "The heart beats faster in “{high}” than in “{low}”. "
        f"{_COVARIATE.format(column='heart_rate')}Arousal may differ too.",
    ),
    REMOVED: (
        "what was removed",
        _P_VALUE,
        "Cleaning changes the contrast of “{high}” and “{low}”. Compute your effect "
        "before and after cleaning, and report both.",
    ),
    LEFT: (
        "what is left",
        _P_VALUE,
        "“{high}” and “{low}” still differ along an artifact's topography. Check that "
        "your effect's topography is not that one, and that it survives dropping those "
        "components whole.",
    ),
    LABELS: (
        "labels",
        "{value:.0%} of the components that follow it ({count}) are labelled so",
        _BLIND,
    ),
    FOUND: ("timing", "{value:.0%} of its {count} events are found", _BLIND),
}

#: Fills in a template, after translating it if need be.
Phrase = Callable[..., str]


def in_english(text: str, /, **values: Any) -> str:
    """Fill in a template."""
    return text.format(**values)


def _fields(row: Row, say: Phrase) -> dict[str, Any]:
    fields: dict[str, Any] = row.details | {"value": row.value, "limit": row.limit}
    if row.test == KEPT:
        fields["region"] = say(fields["region"])
        fields["regions"] = ", ".join(
            f"{say(region)} {share:.0%}" for region, share in fields["regions"].items()
        )
    if row.test == COMPONENTS:
        fields["label"] = say(fields["label"])
    return fields


def subject(row: Row, say: Phrase = in_english) -> str:
    """Say what a test is about."""
    if row.obstacle:
        return say("not tested")
    words = say(_TESTS[row.test][0], **_fields(row, say))
    return f"{row.details['channel']}: {words}" if row.check == REFERENCES else words


def finding(row: Row, say: Phrase = in_english) -> str:
    """Say what a test measured, or why it could not."""
    if row.obstacle:
        return say(OBSTACLES[row.obstacle], **row.details)
    return say(_TESTS[row.test][1], **_fields(row, say)) + locked_eyes(row, say)


def locked_eyes(row: Row, say: Phrase = in_english) -> str:
    """Return the clause that a kept share needs if the eyes follow the events."""
    if "locked" not in row.details:
        return ""
    start, stop = row.details["locked"]
    return "; " + say(_LOCKED_EYES, start=start, stop=stop)


def advice(row: Row, say: Phrase = in_english) -> str:
    """Say what a careful analyst would do; nothing, after a pass."""
    if row.obstacle:
        return say("Not tested: {reason}.", reason=finding(row, say))
    text = _BLIND if row.check == REFERENCES else _TESTS[row.test][2]
    return "" if row.passed else say(text, **_fields(row, say))


def verdict(rows: Sequence[Row]) -> str:
    """Return the key in ``VERDICTS``. A failed blind test is not about these data."""
    failed = {row.check for row in rows if row.failed}
    holds = (
        CONFOUND in failed,
        any(row.details.get("median", 1) < _MOST_OF_IT for row in rows),
        RESIDUAL in failed,
        any(row.check in (KEPT, RESIDUAL) and row.obstacle for row in rows),
        KEPT in failed,
        True,
    )
    return list(VERDICTS)[holds.index(True)]


def warnings(rows: Sequence[Row]) -> list[Row]:
    """Return the failed tests, the gravest first; of the bands, the worst alone."""
    failed = [row for row in rows if row.failed]
    lost = sorted(
        (row for row in failed if row.check == KEPT), key=lambda row: row.value
    )
    graver = [[row for row in failed if row.check == c] for c in (CONFOUND, RESIDUAL)]
    blind = [row for row in failed if row.check == REFERENCES]
    return [*graver[0], *graver[1], *lost[:1], *blind]


def all_advice(rows: Sequence[Row], say: Phrase = in_english) -> list[str]:
    """Return the advice on each of :func:`warnings`, after its subject."""
    return [
        f"{name[0].upper()}{name[1:]}. {advice(row, say)}"
        for row in warnings(rows)
        for name in [subject(row, say)]
    ]


def summary(rows: Sequence[Row], say: Phrase = in_english) -> list[str]:
    """Return the verdict, and a line on each check."""
    lines = [say(VERDICTS[verdict(rows)])]
    for check, name in CHECK_NAMES.items():
        own = [row for row in rows if row.check == check]
        lines.append(f"{say(name)}: {_outcome(own, say)}.")
    return lines


def _outcome(rows: Sequence[Row], say: Phrase) -> str:
    first = rows[0]
    if first.obstacle:
        return say("not tested, as {reason}", reason=finding(first, say))
    if first.check == KEPT:
        worst = min(rows, key=lambda row: row.value)
        safe = sum(row.details["safe"] for row in rows) / len(rows)
        usual = min(row.details["median"] for row in rows)
        place, share = subject(worst, say), worst.value
        text = say(_KEPT_LINE, place=place, share=share, safe=safe, usual=usual)
        return text + locked_eyes(first, say)
    failed = [row for row in rows if row.failed]
    # A class that passes has a better test to speak for it.
    shown = failed or [row for row in rows if row.test != COMPONENTS]
    names = ", ".join(subject(row, say) for row in shown)
    texts = {
        RESIDUAL: ("none found in {names}", "{names}"),
        CONFOUND: ("no difference found in {names}", "they differ in {names}"),
        REFERENCES: ("passed for {names}", "failed for {names}"),
    }
    return say(texts[first.check][bool(failed)], names=names)
