"""What a report says: the plan's verdicts beside the changes that were measured."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from ..._classes import ARTIFACTS, BRAIN, HEART
from ...cleaning.plan import CleaningPlan
from ...labeling.witnesses.references import Reference
from ..changes import Changes
from ..measures import power_off_mains
from ..scalp import VIEW_NAMES, ScalpMaps
from ..traces import display_band
from ..verdicts import Verdict, read_verdicts

# A component that was meant to be kept and loses this share is shown to the reader.
_HEAVY_LOSS = 0.25
# A component follows a reference channel if this share of its variance does.
_FOLLOWS = 0.5


@dataclass(frozen=True)
class Agreement:
    """The components that follow a sound channel, bear its class's label, or both."""

    channel: Reference
    both: list[Verdict]
    only_follow: list[Verdict]
    only_labelled: list[Verdict]

    @classmethod
    def of(cls, channel: Reference, verdicts: list[Verdict]) -> "Agreement":
        """Sort the components by what the channel and the labels say of them."""
        follow = [v for v in verdicts if channel.agreement[v.pick] > _FOLLOWS]
        labelled = [v for v in verdicts if v.label == channel.label]
        return cls(
            channel,
            [v for v in follow if v in labelled],
            [v for v in follow if v not in labelled],
            [v for v in labelled if v not in follow],
        )


class Findings:
    """The components in the groups that the report shows, and what each one lost."""

    def __init__(self, plan: CleaningPlan, changes: Changes) -> None:
        self.plan, self.changes = plan, changes
        self.recording = changes.recording
        fit = self.recording.decomposition
        self.maps = ScalpMaps(fit)
        self.usual_view = VIEW_NAMES[next(iter(self.maps.views))]
        self.highpass, self.fmax = display_band(self.recording)
        self.verdicts = verdicts = read_verdicts(plan)
        self.removed = [max(changes.removed_from(v.pick), 0.0) for v in verdicts]
        self.cleaned = [v for v in verdicts if v.as_artifact]
        self.left_in = [v for v in verdicts if v.label != BRAIN and not v.cleaned]
        self.damaged = [v for v in verdicts if not v.cleaned and self._lost_much(v)]
        self.review = [v for v in verdicts if v.needs_look]
        self.review.sort(key=lambda verdict: -self.removed[verdict.pick])
        found = Counter(verdict.label for verdict in verdicts)
        self.artifacts = {label: found[label] for label in ARTIFACTS if found[label]}
        self.lacks_heart = fit.has_meg and not found[HEART]
        self.rejected = [one for one in plan._references if one.problem]
        self.agreements = [
            Agreement.of(one, verdicts) for one in plan._references if not one.problem
        ]

    def _lost_much(self, verdict: Verdict) -> bool:
        """Mains does not count: it can be most of a brain component's power."""
        if self.removed[verdict.pick] <= _HEAVY_LOSS:
            return False
        freqs = self.changes.freqs
        fitted = freqs >= self.maps.fit.info["highpass"]
        was, left = (
            power_off_mains(freqs[fitted], density[fitted])
            for density in self.changes.component_spectra(verdict.pick)
        )
        return left < (1 - _HEAVY_LOSS) * was

    @property
    def most_lost_elsewhere(self) -> float | None:
        """The largest share that a component lost which is no artifact, if any is."""
        shares = [self.removed[v.pick] for v in self.verdicts if not v.as_artifact]
        return max(shares, default=None)

    @cached_property
    def band_changes(self) -> dict[str, dict[str, float]]:
        """For each channel type's name, the relative change in each band's power."""
        lowpass = self.recording.inst.info["lowpass"]
        spectra = self.changes.sensor_spectra
        return {part.name: part.band_changes(lowpass) for part in spectra}
