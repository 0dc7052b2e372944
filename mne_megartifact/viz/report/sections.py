"""The HTML of the report's sections. Every text that comes from data is escaped."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from html import escape

from ..._classes import ARTIFACTS, BRAIN, HEART
from ..._style import CLASS_COLOURS
from ..measures import power_off_mains
from ..scalp import VIEW_NAMES, ScalpMaps
from ..spectra import SensorSpectra
from ..traces import Traces
from ..verdicts import ACTION_WORDS, FRAME_KEY, Verdict
from .methods_text import count, listed
from .thumbnails import excerpt_svg, map_svg, spectrum_svg

CSS = """
.mega-tiles { display: flex; flex-wrap: wrap; gap: .75rem; margin-bottom: 1rem; }
.mega-tile { flex: 1 1 11rem; padding: .6rem 1rem; border: 1px solid #ccd;
  border-radius: .4rem; }
.mega-tile > b { display: block; font-size: 1.7rem; line-height: 1.2; }
.mega-row { display: flex; flex-wrap: wrap; align-items: center; gap: .3rem 1rem;
  padding: .4rem 0; border-top: 1px solid #dde; break-inside: avoid; }
.mega-row > svg { max-width: 100%; height: auto; }
.mega-text { flex: 1 1 14rem; overflow-wrap: anywhere; }
.mega-grid { display: grid; grid-template-columns: repeat(auto-fill, minmax(9rem, 1fr));
  gap: .3rem; margin-bottom: .5rem; }
.mega-cell { padding: .2rem 0; border: 2px solid transparent; border-radius: .3rem;
  font-size: .78rem; text-align: center; }
.mega-cell > svg { display: block; margin: auto; }
.mega-label { border-left: .5em solid; padding-left: .4em; white-space: nowrap; }
.mega-methods { max-width: 55rem; user-select: all; }
"""
# A brain component that loses this much of its power is shown to the reader.
_HEAVY_LOSS = 0.25


@dataclass(frozen=True)
class Findings:
    """What cleaning did to each component."""

    verdicts: list[Verdict]
    maps: ScalpMaps
    before: Traces
    after: Traces
    removed: list[float]

    def concern(self, verdict: Verdict) -> str | None:
        """Say why a component needs a second look, if it does."""
        chance = f"the probability of brain is {verdict.brain_probability:.2f}"
        if verdict.needs_look and verdict.at_risk:
            return f"Cleaned as an artifact, but {chance}."
        if verdict.needs_look:
            return f"Labelled brain, but {chance.replace(' is ', ' is only ')}."
        if not verdict.cleaned and self._lost_much(verdict.pick):
            return "Meant to be kept, but much of its power was removed."
        return None

    def _lost_much(self, pick: int) -> bool:
        """Mains does not count: it can be most of a brain component's power."""
        if self.removed[pick] <= _HEAVY_LOSS:
            return False
        was, left = (
            power_off_mains(traces.values[pick][traces.usable], traces.sfreq)
            for traces in (self.before, self.after)
        )
        return left < (1 - _HEAVY_LOSS) * was

    @property
    def cleaned(self) -> list[Verdict]:
        """The components that were cleaned as artifacts or removed whole."""
        return [v for v in self.verdicts if v.as_artifact]

    @cached_property
    def concerns(self) -> list[Verdict]:
        """The components that need a second look, those that lost most first."""
        found = [verdict for verdict in self.verdicts if self.concern(verdict)]
        return sorted(found, key=lambda verdict: -self.removed[verdict.pick])


def summary_html(findings: Findings, spectra: list[SensorSpectra], method: str) -> str:
    """Return the headline numbers, and what a reader must not miss."""
    verdicts = findings.verdicts
    tiles = [
        (
            f"{len(findings.cleaned)} of {len(verdicts)}",
            "components cleaned as artifacts",
        ),
        (str(len(findings.concerns)), "to look at again"),
        *(
            (f"{part.removed:z.0%}", f"less power from 1 Hz up ({part.name})")
            for part in spectra
        ),
    ]
    html = '<div class="mega-tiles">'
    for number, words in tiles:
        html += f'<div class="mega-tile"><b>{number}</b>{escape(words)}</div>'
    found = Counter(verdict.label for verdict in verdicts)
    tally = [f"{_label(label)} × {found[label]}" for label in ARTIFACTS if found[label]]
    html += (
        f"</div><p>Artifacts found: {' &ensp; '.join(tally) or 'none'}</p>"
        f"<p>Cleaned by the method “{escape(method)}”; "
        f"{count(len(findings.maps.fit.mixing), 'channel')}, "
        f"{findings.before.duration:.0f} s at {findings.before.sfreq:.5g} Hz.</p>"
    )
    if names := [verdict.name for verdict in findings.concerns]:
        html += f"<p><b>Look again at</b> {listed(names)}.</p>"
    notices = []
    if findings.maps.fit.has_meg and not found[HEART]:
        notices.append(
            "No heart component was found; most MEG recordings of a person have one."
        )
    if stay := [v.name for v in verdicts if v.label != BRAIN and not v.cleaned]:
        notices.append(f"Labelled as artifact, but left in the data: {listed(stay)}.")
    return html + "".join(f'<p class="alert alert-warning">{n}</p>' for n in notices)


def removed_html(findings: Findings) -> str:
    """Return a row for each component that was cleaned as an artifact."""
    others = set(findings.verdicts) - set(findings.cleaned)
    most = max((findings.removed[verdict.pick] for verdict in others), default=0)
    rest = f"<p>The most that any other component lost is {most:.1%} of its power.</p>"
    rest *= bool(others)
    if not findings.cleaned:
        return f"<p>No component was cleaned as an artifact.</p>{rest}"
    rows = [_row(findings, verdict, None) for verdict in findings.cleaned]
    return _key(findings) + "".join(rows) + rest


def second_look_html(findings: Findings) -> str:
    """Return a row for each component whose label or cleaning is in doubt."""
    if not findings.concerns:
        return "<p>Nothing: no label is in doubt, and no brain component lost much.</p>"
    advice = (
        "<p>To overrule a decision, edit the components table and clean again, or open "
        "the recording with <code>mne-megartifact gui</code>.</p>"
    )
    return advice + "".join(
        _row(findings, v, findings.concern(v)) for v in findings.concerns
    )


def components_html(findings: Findings) -> str:
    """Return a grid of all maps, and under it every decision, folded away."""
    cells = "".join(_cell(findings, verdict) for verdict in findings.verdicts)
    usual = VIEW_NAMES[next(iter(findings.maps.views))]
    return (
        f'<div class="mega-grid">{cells}</div><p class="text-muted small">'
        f"Maps: {usual}. {FRAME_KEY}</p>{_table(findings)}"
    )


def _cell(findings: Findings, verdict: Verdict) -> str:
    in_doubt, style = verdict in findings.concerns, ""
    if in_doubt or verdict.label != BRAIN:
        style = f"border-color:{CLASS_COLOURS[verdict.label]};font-weight:bold"
        style += ";border-style:dashed" * in_doubt
    return (
        f'<div class="mega-cell" style="{style}">{findings.maps.title(verdict.pick)}'
        f"{map_svg(findings.maps, verdict.pick)}{verdict.label} "
        f"{verdict.probability:.2f}</div>"
    )


def _table(findings: Findings) -> str:
    heads = ("Component", "Label", "Probability", "Action", "Power removed", "Reason")
    rows = [
        (
            verdict.name,
            _label(verdict.label),
            f"{verdict.probability:.2f}",
            ACTION_WORDS[verdict.action],
            f"{findings.removed[verdict.pick]:.1%}",
            escape(verdict.reason),
        )
        for verdict in findings.verdicts
    ]
    return (
        "<details><summary>Every decision, as a table</summary>"
        '<div class="table-responsive"><table class="table table-sm small">'
        f"<thead><tr><th>{'</th><th>'.join(heads)}</th></tr></thead><tbody>"
        + "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in rows)
        + "</tbody></table></div></details>"
    )


def _label(label: str) -> str:
    colour = CLASS_COLOURS[label]
    return f'<span class="mega-label" style="border-color:{colour}">{label}</span>'


def _key(findings: Findings) -> str:
    edge = findings.before.highpass
    band = f" Shown from {edge:g} Hz up, the ICA's band." if edge else ""
    return (
        '<p class="text-muted small">Each row: the map (nose up), the ten seconds in '
        "which most was removed, and the spectrum over 50 dB. Black is before "
        f"cleaning, blue after, on one scale.{band}</p>"
    )


def _row(findings: Findings, verdict: Verdict, concern: str | None) -> str:
    pick, traces = verdict.pick, (findings.before, findings.after)
    channel = escape(findings.maps.strongest_channel(pick))
    note = f"<b>{concern}</b><br>" if concern else ""
    return (
        f'<div class="mega-row">{map_svg(findings.maps, pick)}<div class="mega-text">'
        f"<b>{verdict.name}</b> {_label(verdict.label)} {verdict.probability:.2f}"
        f'<div class="small">{note}{ACTION_WORDS[verdict.action].capitalize()}: '
        f"{findings.removed[pick]:.0%} of its power removed.<br>"
        f'<span class="text-muted">{escape(verdict.sentence)} '
        f"Strongest at “{channel}”.</span></div></div>"
        f"{excerpt_svg(*traces, pick)}{spectrum_svg(*traces, pick)}</div>"
    )
