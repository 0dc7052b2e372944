"""One component in detail, before and after cleaning."""

from numbers import Real
from typing import TYPE_CHECKING

from matplotlib.transforms import Bbox
from mne.preprocessing import ICA

from .._checks import check_components, check_positive
from .._types import FilePath
from ..cleaning.plan import CleaningPlan
from ..components.decomposition import Decomposition, Instance
from ..labeling.segments import score_segments
from .figures import TEXT_SIZE, finish, new_figure
from .measures import STATISTICS, format_statistic, statistics
from .panels import (
    ProbabilityPanel,
    SpectrogramPanel,
    TracePanel,
    Translate,
)
from .scalp import VIEW_NAMES, ScalpMaps
from .traces import Traces
from .verdicts import as_sentence, plan_for, read_verdicts

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

ROWS = ("Before", "After")


def plot_component(
    inst: Instance,
    ica: ICA,
    pick: int,
    plan: CleaningPlan | None = None,
    *,
    cleaned: Instance | None = None,
    start: float | None = None,
    window: float = 10.0,
    ch_type: str | None = None,
    model: FilePath | None = None,
    show: bool = True,
) -> "Figure":
    """Plot one component before and after cleaning.

    The figure holds the topography, the class probabilities, the traces with segments
    shaded where the probability of artifact passes 0.5, 0.75 and 0.9, the spectrograms,
    and nine statistics. Amplitudes are in standard deviations of the uncleaned
    component. Data that were not high-passed as the ICA's were are shown high-passed.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The data. Epochs are laid end to end.
    ica : mne.preprocessing.ICA
        A fitted ICA, on MEG or on EEG.
    pick : int
        The component.
    plan : CleaningPlan | None
        How to clean, and how long the segments are. ``None`` means the default of
        :func:`plan_cleaning`.
    cleaned : mne.io.Raw | mne.Epochs | None
        The result of ``plan.apply(inst, ica)``, which saves cleaning again.
    start : float | None
        Where the close-up starts, in seconds from the first sample. ``None`` finds
        where most was removed.
    window : float
        The length of the close-up in seconds.
    ch_type : str | None
        The sensors to map, as in :func:`plot_components`.
    model : str | path-like | None
        The model that scores the segments, as in :func:`label_components`.
    show : bool
        Whether to show the figure.

    Returns
    -------
    fig : matplotlib.figure.Figure
        The figure.

    See Also
    --------
    plot_components : All components at a glance.
    mne_megartifact.score_segments : The scores behind the shading.

    Examples
    --------
    >>> from mne_megartifact.viz import plot_component
    >>> fig = plot_component(raw, ica, 0, show=False)
    """
    maps = ScalpMaps(Decomposition.from_ica(ica))
    (pick,) = check_components([pick], maps.fit.n_components)
    maps.view_of(pick, ch_type)
    window = check_positive("window", window)
    before = Traces.read(inst, ica)
    if start is not None and not (
        isinstance(start, Real) and 0 <= start < before.duration
    ):
        raise ValueError(
            f"start must be from 0 to under {before.duration:g} s, got {start!r}."
        )
    plan = plan_for(inst, ica, plan, model)
    cleaned = plan.apply(inst, ica) if cleaned is None else cleaned
    after = Traces.read(cleaned, ica, like=before)
    duration = plan.options.duration
    scores = score_segments(inst, ica, picks=[pick], duration=duration, model=model)

    figure = new_figure()
    figure.set_size_inches(12.5, 7.2)
    verdict = read_verdicts(plan)[pick]
    title = f"{verdict.name}: {verdict.label} ({verdict.probability:.2f})"
    title += ", needs a second look" * verdict.needs_look
    figure.suptitle(title, x=0.015, y=0.98, ha="left", size=14, weight="bold")
    removed = before.removed_share(after, pick)
    note = f"{removed:.0%} of its power is removed. {verdict.sentence}"
    if verdict.needs_look:
        why = as_sentence(verdict.review_reason)
        figure.text(0.985, 0.96, why, size=TEXT_SIZE + 1, ha="right", parse_math=False)
    if before.highpass:
        note += f" Shown from {before.highpass:g} Hz up."
    figure.text(0.015, 0.915, note, size=TEXT_SIZE + 1)

    draw_map(figure.add_axes((0.035, 0.625, 0.18, 0.27)), maps, pick, ch_type)
    ProbabilityPanel(figure.add_axes((0.11, 0.365, 0.135, 0.19))).show(plan.proba[pick])
    _draw_statistics(figure.add_axes((0.015, 0.03, 0.235, 0.3)), before, after, pick)
    rows = [before.values[pick], after.values[pick]]
    traces = TracePanel(
        figure.add_axes((0.315, 0.715, 0.615, 0.145)),
        figure.add_axes((0.315, 0.39, 0.615, 0.25)),
        ROWS,
    )
    traces.add_legend()
    traces.shade(scores, pick)
    traces.show(rows, before.sfreq)
    start = before.busiest_start(after, pick, window) if start is None else start
    traces.scroll(start, window)
    pair = [figure.add_axes((left, 0.07, 0.297, 0.22)) for left in (0.315, 0.633)]
    SpectrogramPanel(pair, ROWS).show(rows, before.sfreq, before.fmax)
    return finish(figure, show)


def draw_map(
    ax: "Axes", maps: ScalpMaps, pick: int, ch_type: str | None, tr: Translate = str
) -> None:
    """Draw a map, with the sensors that it shows and its strongest channel below."""
    maps.draw(ax, pick, ch_type)
    if not ax.texts:
        caption = ax.text(0.5, -0.02, "", ha="center", va="top", transform=ax.transAxes)
        caption.set(size=TEXT_SIZE - 1, color="0.3", parse_math=False)
    peak = tr("strongest at {channel}").format(channel=maps.strongest_channel(pick))
    ax.texts[0].set_text(f"{tr(VIEW_NAMES[maps.view_of(pick, ch_type)])}\n{peak}")


def statistics_cells(traces: Traces, pick: int) -> list[str]:
    """Return a component's nine statistics as text, ``BAD_`` spans left out."""
    numbers = statistics(traces.values[pick][traces.usable], traces.sfreq)
    return [format_statistic(name, value) for name, value in numbers.items()]


def _draw_statistics(ax: "Axes", before: Traces, after: Traces, pick: int) -> None:
    columns = [statistics_cells(traces, pick) for traces in (before, after)]
    cells = [["z-scored", *ROWS], *map(list, zip(STATISTICS, *columns, strict=True))]
    table = ax.table(
        cells, colWidths=(0.58, 0.21, 0.21), edges="open", bbox=Bbox.unit()
    )
    table.auto_set_font_size(False)
    table.set_fontsize(TEXT_SIZE)
    for (row, column), cell in table.get_celld().items():
        cell.PAD = 0.01
        cell.set_text_props(ha="right" if column else "left")
        if row == 0:
            cell.visible_edges = "B"
            cell.set_text_props(weight="bold" if column else "normal")
    ax.set_axis_off()
