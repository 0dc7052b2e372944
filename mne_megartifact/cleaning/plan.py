"""What will be done to each component and why: a plan to read, change and apply."""

from collections import Counter
from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import asdict, dataclass, field
from os import PathLike, fspath
from typing import TYPE_CHECKING, Any, Self

import mne
import numpy as np
from mne.preprocessing import ICA
from mne.utils import logger
from mne.utils import verbose as with_verbose

from .._checks import check_components, check_option
from .._classes import BRAIN, CLASSES, class_label, is_doubtful
from .._threads import own_threads
from .._types import Array, FilePath, Verbose
from ..components.decomposition import Decomposition, Instance
from ..components.spans import Recording, Span
from ..labeling.review import Grounds
from ..labeling.witnesses.references import Reference
from .average import clean_average
from .context import Context, Estimate
from .decisions import (
    DROP,
    EVIDENCE,
    FORCED,
    IS_ARTIFACT,
    IS_BRAIN,
    IS_DOUBTFUL,
    IS_LEFT,
    KEEP,
    MODEL,
    USER,
    Decision,
)
from .estimation import cleaned_copy, estimate_parts
from .event_inputs import EventInputs
from .methods import METHODS
from .options import Options, check_classes, check_options
from .plan_file import open_plan, write_plan
from .record import record_cleaning
from .words import FORCED_WORDS, OUTCOME_WORDS, explain, review_reasons

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from ..labeling.assessment import Assessment


@dataclass(eq=False, repr=False)
class CleaningPlan:
    """Each component's label, and what cleaning will do to it.

    Get one from :func:`plan_cleaning` or :func:`read_cleaning_plan`. A plan holds
    decisions and no waveforms, so it applies to any data that suit its ICA.

    Attributes
    ----------
    method : str
        The cleaning method.
    options : object
        Has ``duration``, ``smoothing``, ``smoothing_width``, ``cutoff``, ``band`` and
        ``modes``, as given to :func:`plan_cleaning`.
    model : str
        What gave the labels.
    proba : array, shape (n_components, 7)
        The probabilities from all the evidence. Relabelling leaves them as they are.

    See Also
    --------
    plan_cleaning : Make a plan.

    Examples
    --------
    >>> from mne_megartifact import plan_cleaning
    >>> plan = plan_cleaning(raw, ica).relabel(3, "eye blink")
    >>> plan.decisions[3]
    Decision(label='eye blink', action='subtract', by='user', reason='artifact')
    """

    method: str
    options: Options
    model: str
    proba: Array
    _signature: Array
    _network: Any = None
    _device: str = "cpu"
    _left: frozenset[str] = frozenset()
    _relabelled: dict[int, str] = field(default_factory=dict)
    _forced: dict[int, tuple[str, str]] = field(default_factory=dict)
    _grounds: tuple[Grounds, ...] = ()
    _given: bool = False
    _references: tuple[Reference, ...] = ()
    _event_inputs: EventInputs = EventInputs()
    _outcomes: dict[int, str] = field(default_factory=dict)

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "method":
            check_option("method", value, METHODS)
            super().__setattr__("_outcomes", {})
        super().__setattr__(name, value)

    def __len__(self) -> int:
        return len(self.proba)

    def __repr__(self) -> str:
        counts = [f"{name}: {n}" for name, n in Counter(self.actions).most_common()]
        return f"<CleaningPlan | {len(self)} components; {', '.join(counts)}>"

    def _repr_html_(self) -> str:
        return str(self.to_data_frame().to_html(index=False, float_format="%.2f"))

    @property
    def labels(self) -> list[str]:
        """Each component's class, with the user's corrections."""
        best = self.proba.argmax(axis=1)
        return [self._relabelled.get(pick, CLASSES[k]) for pick, k in enumerate(best)]

    @property
    def doubtful(self) -> Array:
        """Flags the components that the model calls brain with P(brain) under 0.9."""
        doubtful = is_doubtful(self.labels, self.proba)
        doubtful[list(self._relabelled)] = False
        return doubtful

    @property
    def left(self) -> tuple[str, ...]:
        """The artifact classes that are left alone."""
        return tuple(label for label in CLASSES if label in self._left)

    @property
    def decisions(self) -> list[Decision]:
        """One frozen record per component.

        It has the ``label``, the ``action``, who decided (``by``: ``"model"``,
        ``"user"``, ``"ica.exclude"`` or ``"witness"``) and a ``reason`` code.
        """
        doubts = self.doubtful & (len(self._left) < len(CLASSES) - 1)
        overruled = {one.component for one in self._grounds if one.label}
        decisions = []
        for pick, label in enumerate(self.labels):
            if pick in self._forced:
                decisions.append(Decision(label, *self._forced[pick], FORCED))
                continue
            reason = IS_LEFT if label in self._left else IS_ARTIFACT
            if label == BRAIN:
                reason = IS_DOUBTFUL if doubts[pick] else IS_BRAIN
            by = EVIDENCE if pick in overruled else MODEL
            if pick in self._relabelled or (
                self._given and self.proba[pick].max() == 1
            ):
                by = USER
            action = METHODS[self.method].decide(label, reason, self.options)
            decisions.append(Decision(label, action, by, reason))
        return decisions

    @property
    def actions(self) -> list[str]:
        """What is done to each component.

        One of ``"keep"``, ``"subtract leaks"``, ``"subtract"``, ``"gate"``, ``"drop"``,
        ``"lowpass"`` and ``"emd"``.
        """
        return [decision.action for decision in self.decisions]

    @property
    def reasons(self) -> list[str]:
        """Why each component gets its action, in words.

        Those of ``Cleaner.plan`` also say where it cannot do as decided.
        """
        return [
            explain(
                decision, METHODS[self.method], self.options, self._outcomes.get(pick)
            )
            + " (relabelled by the user)"
            * (pick in self._relabelled.keys() - self._forced)
            for pick, decision in enumerate(self.decisions)
        ]

    @property
    def review(self) -> Array:
        """Flags the components that a person should look at."""
        return np.array([bool(reason) for reason in self.review_reasons], bool)

    @property
    def review_reasons(self) -> list[str]:
        """Why each component is up for review, in words; empty where it is not."""
        return review_reasons(self.decisions, self.proba, self._grounds, self._outcomes)

    def relabel(self, picks: int | Iterable[int], label: str) -> Self:
        """Give components another class, and the action that goes with it.

        Parameters
        ----------
        picks : int | list of int
            The components. An earlier :meth:`keep` or :meth:`drop` is undone.
        label : str
            A class name or its ``ica.labels_`` key.

        Returns
        -------
        plan : CleaningPlan
            This plan, changed in place.
        """
        label = class_label(label)
        for pick in check_components(picks, len(self)):
            self._relabelled[pick] = label
            self._forced.pop(pick, None)
            self._outcomes.pop(pick, None)
        return self

    def keep(self, picks: int | Iterable[int]) -> Self:
        """Leave components exactly as they are.

        Parameters
        ----------
        picks : int | list of int
            The components.

        Returns
        -------
        plan : CleaningPlan
            This plan, changed in place.
        """
        return self._force(picks, KEEP, USER)

    def drop(self, picks: int | Iterable[int]) -> Self:
        """Remove components whole, as ``ICA.apply`` does.

        Parameters
        ----------
        picks : int | list of int
            The components.

        Returns
        -------
        plan : CleaningPlan
            This plan, changed in place.
        """
        return self._force(picks, DROP, USER)

    def _force(self, picks: int | Iterable[int], action: str, by: str) -> Self:
        for pick in check_components(picks, len(self)):
            self._forced[pick] = (action, by)
        return self

    def leave(self, classes: str | Iterable[str]) -> Self:
        """Leave these artifact classes in the data, besides those already left.

        Parameters
        ----------
        classes : str | list of str
            Class names or their ``ica.labels_`` keys.

        Returns
        -------
        plan : CleaningPlan
            This plan, changed in place.
        """
        self._left |= check_classes(classes)
        return self

    def copy(self) -> Self:
        """Copy the plan.

        Returns
        -------
        plan : CleaningPlan
            A plan that can be changed without changing this one.
        """
        twin = copy(self)
        twin.proba = self.proba.copy()
        twin._outcomes = dict(self._outcomes)
        twin._relabelled, twin._forced = dict(self._relabelled), dict(self._forced)
        return twin

    def to_data_frame(self) -> "DataFrame":
        """Return the plan as a table.

        Returns
        -------
        table : pandas.DataFrame
            A row per component: its number, label, the model's probability of that
            label, whether it is doubtful, the action and the reason, and whether and
            why it is up for review.
        """
        from pandas import DataFrame

        columns = [CLASSES.index(label) for label in self.labels]
        return DataFrame(
            {
                "component": np.arange(len(self)),
                "label": self.labels,
                "probability": self.proba[np.arange(len(self)), columns],
                "doubtful": self.doubtful,
                "action": self.actions,
                "reason": self.reasons,
                "review": self.review,
                "review_reason": self.review_reasons,
            }
        )

    def plot(self, *, axes: "Axes | None" = None, show: bool = True) -> "Figure":
        """Plot each component's class probabilities beside its label and action.

        Parameters
        ----------
        axes : matplotlib.axes.Axes | None
            Where to draw. By default, in a new figure.
        show : bool
            Whether to show a new figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from ..viz.plan import plot_plan

        return plot_plan(self, axes, show)

    def save(self, fname: FilePath, *, overwrite: bool = False) -> None:
        """Write the plan to an HDF5 file for :func:`read_cleaning_plan`.

        Parameters
        ----------
        fname : path-like
            The file, by convention ending in ``_plan.h5``.
        overwrite : bool
            Whether to replace a file that exists.
        """
        network = self._network
        if network is not None:
            network = (
                fspath(network) if isinstance(network, str | PathLike) else self.model
            )
        decisions = {
            "method": self.method,
            "options": asdict(self.options),
            "model": self.model,
            "network": network,
            "left": self.left,
            "relabelled": list(self._relabelled.items()),
            "forced": [(pick, *choice) for pick, choice in self._forced.items()],
            "testimony": list(map(asdict, self._grounds)),
            "given": self._given,
            "references": list(map(asdict, self._references)),
            "cues": asdict(self._event_inputs),
            "outcomes": list(self._outcomes.items()),
        }
        write_plan(fname, decisions, self.proba, self._signature, overwrite)

    @with_verbose
    def apply(
        self, inst: Instance | mne.Evoked, ica: ICA, *, verbose: Verbose = None
    ) -> Instance | mne.Evoked:
        """Clean data by this plan.

        Parameters
        ----------
        inst : mne.io.Raw | mne.Epochs | mne.Evoked
            The data, at any rate and in any band. They are not changed. An average
            has no single beats or blinks to subtract, so it loses the artifact
            components whole, as by ``ICA.apply``, and the log says so.
        ica : mne.preprocessing.ICA
            The ICA that the plan was made for. ``ica.exclude`` counts as it was then.
        verbose : bool | str | int | None
            The logging level, as in MNE.

        Returns
        -------
        cleaned : mne.io.Raw | mne.Epochs | mne.Evoked
            A cleaned copy. Its ``info["description"]`` says how it was cleaned.
        """
        if isinstance(inst, mne.Evoked):
            self._check_ica(ica)
            average = clean_average(inst, ica, self.decisions, self._event_inputs)
            record_cleaning(average.info, "exclude, on an average", self.model)
            return average
        return self._apply(self._prepare(inst, ica))

    def estimate(self, inst: Instance, ica: ICA) -> Array:
        """Return what :meth:`apply` would subtract from each component.

        Parameters
        ----------
        inst : mne.io.Raw | mne.Epochs
            The data.
        ica : mne.preprocessing.ICA
            The ICA that the plan was made for.

        Returns
        -------
        artifact : array, shape (n_components, n_times)
            In the units of ``ica.get_sources``. Epochs are laid end to end.
        """
        context = self._prepare(inst, ica)
        unmixing = context.recording.decomposition.unmixing.copy()
        unmixing[context.with_action(KEEP)] = 0
        artifact = np.zeros((len(self), context.recording.n_times))
        with own_threads():
            for span, found in self._parts(context):
                loads = unmixing @ found.fields
                artifact[:, span.start : span.stop] += loads @ found.waveforms
        return artifact

    def _prepare(
        self, inst: Instance, ica: ICA, assessment: "Assessment | None" = None
    ) -> Context:
        """Learn from data; an ``assessment`` of these data saves work."""
        self._check_ica(ica)
        recording = assessment.recording if assessment else Recording(inst, ica)
        context = METHODS[self.method].learn(self._context(recording, assessment))
        for pick, outcome in sorted(context.outcomes.items()):
            logger.info(f"Component {pick}: {OUTCOME_WORDS[outcome]}")
        return context

    @own_threads()
    def _context(
        self, recording: Recording, assessment: "Assessment | None" = None
    ) -> Context:
        """Tie the decisions to data, and learn nothing from them."""
        method, decisions, scores = METHODS[self.method], self.decisions, None
        method.check(self.options, recording.sfreq)
        references = (
            assessment.references
            if assessment
            else self._event_inputs.channels(recording)
        )
        if picks := method.scored(decisions):
            from ..labeling.assessment import Assessment, check_length

            if assessment is None:
                check_length(recording, warn_short=False)
                assessment = Assessment(
                    recording, self._network, self._device, self.options.duration
                )
            scores = assessment.segments(self.options.duration, picks)
        decided = decisions, self.proba, self.left, self.options
        return Context(
            recording, *decided, scores, self._event_inputs, references, self._given
        )

    def _with_outcomes(self, context: Context) -> Self:
        """Return a copy whose reasons say where it cannot do as decided."""
        twin = self.copy()
        twin._outcomes = dict(context.outcomes)
        return twin

    def _parts(self, context: Context) -> Iterator[tuple[Span, Estimate]]:
        """Yield spans in time order, and what is removed from the fit's channels."""
        self._announce(context)
        return estimate_parts(METHODS[self.method], context)

    def _apply(self, context: Context) -> Instance:
        self._announce(context)
        cleaned = cleaned_copy(METHODS[self.method], context)
        record_cleaning(cleaned.info, self.method, self.model)
        return cleaned

    def _announce(self, context: Context) -> None:
        logger.info(f"Cleaning by method {self.method!r}: {self!r}")
        names = np.array(context.recording.decomposition.info["ch_names"])
        unused = names[context.recording.unused].tolist()
        if unused:
            is_known = set(unused) <= set(context.recording.inst.info["bads"])
            (logger.info if is_known else logger.warning)(
                "These channels are dead or bad, and are neither used nor changed: "
                f"{', '.join(unused)}."
            )

    def _check_ica(self, ica: ICA) -> None:
        found = Decomposition.from_ica(ica).signature()
        if len(found) != len(self):
            problem = f"it has {len(self)} components, and this ICA has {len(found)}"
        elif not np.allclose(found, self._signature, atol=1e-3):
            problem = "its components have other topographies, or lie on other channels"
        else:
            return
        raise ValueError(
            f"The plan was made for another ICA: {problem}. Pass the ICA that it was "
            "made for, or call plan_cleaning with this one."
        )


def read_cleaning_plan(fname: FilePath) -> CleaningPlan:
    """Read a plan that :meth:`CleaningPlan.save` wrote.

    Parameters
    ----------
    fname : path-like
        The HDF5 file.

    Returns
    -------
    plan : CleaningPlan
        The plan, with the user's changes.

    See Also
    --------
    plan_cleaning : Make a plan.

    Examples
    --------
    >>> from mne_megartifact import plan_cleaning, read_cleaning_plan
    >>> plan_cleaning(raw, ica).drop(2).save("rest_plan.h5")
    >>> read_cleaning_plan("rest_plan.h5").actions[2]
    'drop'
    """
    with open_plan(fname) as (stored, proba, signature):
        options = check_options(**stored["options"])
        plan = CleaningPlan(
            stored["method"], options, stored["model"], proba, signature
        )
        for pick, label in stored["relabelled"]:
            plan.relabel(pick, label)
        for pick, *choice in stored["forced"]:
            check_option("A decision", tuple(choice), FORCED_WORDS)
            plan._force(pick, *choice)
        plan._network, plan._given = stored["network"], stored["given"]
        plan._grounds = tuple(Grounds(**one) for one in stored["testimony"])
        plan._references = tuple(
            Reference(**one | {"agreement": tuple(one["agreement"])})
            for one in stored["references"]
        )
        plan._event_inputs, plan._outcomes = (
            EventInputs(**stored["cues"]),
            dict(stored["outcomes"]),
        )
        return plan.leave(stored["left"])
