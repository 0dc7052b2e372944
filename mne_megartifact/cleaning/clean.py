"""Plan the cleaning of a recording, or plan it and carry it out in one call."""

from collections.abc import Iterable
from inspect import signature
from typing import TYPE_CHECKING, Any

import numpy as np
from mne import Forward
from mne.preprocessing import ICA
from mne.utils import logger
from mne.utils import verbose as with_verbose

from .._checks import check_components, check_option
from .._classes import CLASSES, OTHER
from .._types import FilePath, Verbose
from ..components.decomposition import Decomposition, Instance
from ..components.spans import Recording
from ..labeling.result import Labels
from ..labeling.witnesses.events import Events, find_conditions
from ..labeling.witnesses.references import References, read_references
from .decisions import DROP, EXCLUDE
from .event_inputs import EventInputs
from .given import GivenLabels, given_names, given_proba
from .methods import METHODS
from .options import Options, check_classes, check_options
from .plan import CleaningPlan
from .words import GIVEN

if TYPE_CHECKING:
    from ..labeling.assessment import Assessment


@with_verbose
def plan_cleaning(
    inst: Instance,
    ica: ICA,
    *,
    method: str = "subtract",
    labels: GivenLabels = None,
    leave: str | Iterable[str] = (),
    duration: float = 1.0,
    smoothing: str = "gaussian",
    smoothing_width: float | None = None,
    cutoff: float = 30.0,
    band: Iterable[float | None] | None = None,
    modes: int | Iterable[int] | None = None,
    events: Events = "auto",
    references: References = "auto",
    forward: Forward | None = None,
    model: FilePath | None = None,
    device: str = "cpu",
    verbose: Verbose = None,
    **own: Any,
) -> CleaningPlan:
    """Label the components and decide what to do to each, without cleaning yet.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The data. They may be unfiltered and at another rate than the ICA was fitted
        at. They are not changed.
    ica : mne.preprocessing.ICA
        A fitted ICA, on MEG or on EEG alone. It is not changed. The components in
        ``ica.exclude`` go whole.
    method : str
        ``"subtract"`` removes tones and the heartbeat by temporal models, and other
        artifacts by one fixed spatial filter for each band.
        ``"gate"`` turns artifact and doubtful components down in the segments that
        score as artifact. ``"exclude"`` drops artifact components whole. ``"lowpass"``
        filters the muscle components. ``"emd"`` drops empirical modes.
    labels : list of str | dict | None
        One class per component, or the result of :func:`label_components`, to use in
        place of the model's. That result keeps its probabilities and safeguards; a
        list, or a label changed in that result, is taken as certain.
    leave : str | list of str
        Artifact classes to leave in the data. ICLabel's ``"other"`` is always left,
        because it means that ICLabel cannot tell.
    duration : float
        The length in seconds of the segments that are scored.
    smoothing : "gaussian" | "moving_average"
        How ``"gate"`` smooths the scores.
    smoothing_width : float | None
        The Gaussian's sigma (2.5 s by default) or the average's length (6 s).
    cutoff : float
        In Hz, where ``"lowpass"`` cuts, and from where up ``"emd"`` drops the modes of
        muscle and mains components. Eye components lose their modes under 4 Hz.
    band : tuple of float | None
        For ``"emd"``: drop from every artifact component the modes whose mean
        frequency lies in ``(low, high)`` Hz instead. ``None`` leaves an end open.
    modes : int | list of int | None
        For ``"emd"``: drop these modes instead, counted from 0, the fastest.
    events : "auto" | array | str | list of str | None
        Stimuli, whose responses the filter is shaped to keep: an MNE events array,
        or names of annotations. ``"auto"`` takes the stimulus channel or else the
        annotations, and Epochs bring their own.
    references : "auto" | str | list of str | None
        ECG, EOG or EMG channels, which check the labels and time the beats. ``"auto"``
        takes the good channels of those types. They are never cleaned themselves.
    forward : mne.Forward | None
        The person's forward solution, which helps to label, as in
        :func:`label_components`.
    model : str | path-like | None
        The model that labels, as in :func:`label_components`.
    device : str
        Where the network runs, such as ``"cpu"`` or ``"cuda"``.
    verbose : bool | str | int | None
        The logging level, as in MNE.
    **own : dict
        Options that an added method declares. The shipped ones have none.

    Returns
    -------
    plan : CleaningPlan
        The decisions, to read, change, save and apply.

    See Also
    --------
    clean_components : Plan and clean in one call.
    read_cleaning_plan : Read a saved plan.

    Examples
    --------
    >>> from mne_megartifact import plan_cleaning
    >>> plan = plan_cleaning(raw, ica)
    >>> plan.keep(0).actions[0]
    'keep'
    >>> cleaned = plan.apply(raw, ica)
    """
    options = check_options(
        duration=duration,
        smoothing=smoothing,
        smoothing_width=smoothing_width,
        cutoff=cutoff,
        band=band,
        modes=modes,
        own=_own_options(method, own),
    )
    return _plan(
        inst,
        ica,
        method,
        labels,
        leave,
        options,
        model,
        device,
        events,
        references,
        forward,
    )[0]


@with_verbose
def clean_components(
    inst: Instance,
    ica: ICA,
    *,
    method: str = "subtract",
    labels: GivenLabels = None,
    leave: str | Iterable[str] = (),
    duration: float = 1.0,
    smoothing: str = "gaussian",
    smoothing_width: float | None = None,
    cutoff: float = 30.0,
    band: Iterable[float | None] | None = None,
    modes: int | Iterable[int] | None = None,
    events: Events = "auto",
    references: References = "auto",
    forward: Forward | None = None,
    model: FilePath | None = None,
    device: str = "cpu",
    verbose: Verbose = None,
    **own: Any,
) -> Instance:
    """Label the components and return the data without their artifacts.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The data. They may be unfiltered and at another rate than the ICA was fitted
        at. They are not changed.
    ica : mne.preprocessing.ICA
        A fitted ICA, on MEG or on EEG alone. It is not changed. The components in
        ``ica.exclude`` go whole.
    method : str
        ``"subtract"`` removes tones and the heartbeat by temporal models, and other
        artifacts by one fixed spatial filter for each band.
        ``"gate"`` turns artifact and doubtful components down in the segments that
        score as artifact. ``"exclude"`` drops artifact components whole. ``"lowpass"``
        filters the muscle components. ``"emd"`` drops empirical modes.
    labels : list of str | dict | None
        One class per component, or the result of :func:`label_components`, to use in
        place of the model's. That result keeps its probabilities and safeguards; a
        list, or a label changed in that result, is taken as certain.
    leave : str | list of str
        Artifact classes to leave in the data. ICLabel's ``"other"`` is always left,
        because it means that ICLabel cannot tell.
    duration : float
        The length in seconds of the segments that are scored.
    smoothing : "gaussian" | "moving_average"
        How ``"gate"`` smooths the scores.
    smoothing_width : float | None
        The Gaussian's sigma (2.5 s by default) or the average's length (6 s).
    cutoff : float
        In Hz, where ``"lowpass"`` cuts, and from where up ``"emd"`` drops the modes of
        muscle and mains components. Eye components lose their modes under 4 Hz.
    band : tuple of float | None
        For ``"emd"``: drop from every artifact component the modes whose mean
        frequency lies in ``(low, high)`` Hz instead. ``None`` leaves an end open.
    modes : int | list of int | None
        For ``"emd"``: drop these modes instead, counted from 0, the fastest.
    events : "auto" | array | str | list of str | None
        Stimuli, whose responses the filter is shaped to keep: an MNE events array,
        or names of annotations. ``"auto"`` takes the stimulus channel or else the
        annotations, and Epochs bring their own.
    references : "auto" | str | list of str | None
        ECG, EOG or EMG channels, which check the labels and time the beats. ``"auto"``
        takes the good channels of those types. They are never cleaned themselves.
    forward : mne.Forward | None
        The person's forward solution, which helps to label, as in
        :func:`label_components`.
    model : str | path-like | None
        The model that labels, as in :func:`label_components`.
    device : str
        Where the network runs, such as ``"cpu"`` or ``"cuda"``.
    verbose : bool | str | int | None
        The logging level, as in MNE.
    **own : dict
        Options that an added method declares. The shipped ones have none.

    Returns
    -------
    cleaned : mne.io.Raw | mne.Epochs
        A cleaned copy. Its ``info["description"]`` says how it was cleaned.

    See Also
    --------
    plan_cleaning : See and change the decisions first.
    label_components : Label without cleaning.

    References
    ----------
    The gate is Gil Correa's (MSc thesis, Universidad de Valladolid). ICA-LPF and the
    use of empirical modes follow Santillán-Guzmán et al.,
    doi:10.23913/ride.v15i30.2267.

    Examples
    --------
    >>> from mne_megartifact import clean_components
    >>> cleaned = clean_components(raw, ica)
    >>> bool(cleaned.get_data().var() < raw.get_data().var())
    True
    """
    options = check_options(
        duration=duration,
        smoothing=smoothing,
        smoothing_width=smoothing_width,
        cutoff=cutoff,
        band=band,
        modes=modes,
        own=_own_options(method, own),
    )
    plan, assessment = _plan(
        inst,
        ica,
        method,
        labels,
        leave,
        options,
        model,
        device,
        events,
        references,
        forward,
    )
    context = plan._prepare(inst, ica, assessment)
    del assessment
    return plan._apply(context)


def plan_with_assessment(
    inst: Instance, ica: ICA, **given: Any
) -> tuple[CleaningPlan, "Assessment | None"]:
    """Plan as :func:`plan_cleaning` does, and keep the labelling's work."""
    call = signature(plan_cleaning).bind(inst, ica, **given)
    call.apply_defaults()
    named = call.arguments
    shared = {name: named[name] for name in Options.__annotations__ if name != "own"}
    options = check_options(**shared, own=_own_options(named["method"], named["own"]))
    choices = named["method"], named["labels"], named["leave"], options
    rest = ("model", "device", "events", "references", "forward")
    return _plan(inst, ica, *choices, **{name: named[name] for name in rest})


def _own_options(method: str, given: dict[str, Any]) -> dict[str, Any]:
    """Return the options that a method declares besides the shared ones."""
    check_option("method", method, METHODS)
    declared = METHODS[method].options
    own = {name: declared[name] for name in declared.keys() - Options.__annotations__}
    if unknown := sorted(given.keys() - own):
        raise TypeError(
            f"Method {method!r} has no option {unknown[0]!r}. It reads: "
            f"{', '.join(declared) or 'none'}."
        )
    return own | given


def _plan(
    inst: Instance,
    ica: ICA,
    method: str,
    labels: GivenLabels,
    leave: str | Iterable[str],
    options: Options,
    model: FilePath | None,
    device: str,
    events: Events,
    references: References,
    forward: Forward | None = None,
) -> tuple[CleaningPlan, "Assessment | None"]:
    left = check_classes(leave)
    fit = Decomposition.from_ica(ica)
    fit.picks(inst)
    excluded = check_components(ica.exclude, fit.n_components)
    METHODS[method].check(options, inst.info["sfreq"])
    chooses_modes = options.band is not None or options.modes is not None
    if chooses_modes and "modes" not in METHODS[method].options:
        raise ValueError(f"band and modes belong to method='emd', not to {method!r}.")
    names = [] if labels is None else given_names(labels, fit.n_components)
    ours = labels if isinstance(labels, Labels) else None
    # Unlike label_components, the cleaner first makes EEG into what ICLabel expects.
    if labels is None or (
        ours is not None and ours.model == "ICLabel" and not fit.has_meg
    ):
        from ..labeling.assessment import assess

        scores_segments = "duration" in METHODS[method].options
        assessment = assess(
            inst,
            ica,
            model=model,
            device=device,
            events=events,
            references=references,
            duration=options.duration if scores_segments else None,
            forward=forward,
        )
        found: Labels | Assessment | None = assessment
    else:
        found, assessment = ours, None
        find_conditions(inst, events)
        channels = read_references(Recording(inst, ica), references)
        model = ours.options.get("model") if ours and model is None else model
    plan = CleaningPlan(
        method, options, GIVEN, np.empty(0), fit.signature(), model, device
    )
    plan._event_inputs = EventInputs.given(inst, events, references)
    if found is None:
        plan.proba, plan._given, plan._references = (
            given_proba(labels, names),
            True,
            channels.channels,
        )
    else:
        plan.model, plan.proba = found.model, np.array(found.proba, dtype=float)
        plan._grounds, plan._references = (
            tuple(found.grounds),
            found.references.channels,
        )
    if found is not None and not fit.has_meg:
        # ICLabel's "other" means that it cannot tell, and is often brain.
        left |= {OTHER}
    for pick, (name, row) in enumerate(
        zip(names, ours.proba if ours else (), strict=False)
    ):
        if name != CLASSES[row.argmax()]:
            plan.relabel(pick, name)
    if excluded:
        logger.info(f"Components {excluded} are in ica.exclude, and go whole.")
    return plan.leave(left)._force(excluded, DROP, EXCLUDE), assessment


def check_given_plan(plan: object, options: dict[str, Any]) -> None:
    """Refuse what is no plan, and ``options`` that a plan would override."""
    if not isinstance(plan, CleaningPlan):
        raise TypeError(f"plan must be a CleaningPlan, got {type(plan).__name__}.")
    if options:
        raise ValueError(
            f"The plan holds its own options, so {', '.join(options)} would do "
            "nothing. Pass them to plan_cleaning, or leave plan out."
        )
