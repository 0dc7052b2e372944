"""All components at a glance."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from matplotlib.patches import Rectangle
from mne.preprocessing import ICA

from .._checks import check_components
from .._classes import BRAIN
from .._style import CLASS_COLOURS
from ..cleaning.plan import CleaningPlan
from ..components.decomposition import Decomposition, Instance
from .figures import TEXT_SIZE, check_axes, finish, new_figure
from .scalp import VIEW_NAMES, ScalpMaps
from .verdicts import FRAME_KEY, Verdict, plan_for, read_verdicts

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# In inches: a cell, the map in it, and the key under all cells.
_WIDTH, _HEIGHT, _MAP, _KEY = 1.55, 1.62, 1.08, 0.3


def plot_components(
    inst: Instance,
    ica: ICA,
    plan: CleaningPlan | None = None,
    *,
    picks: int | Iterable[int] | None = None,
    ch_type: str | None = None,
    axes: Any = None,
    show: bool = True,
) -> "Figure":
    """Plot each component's topography with its label and its probability.

    Artifacts have a solid frame. A dashed frame means that the component needs a
    second look.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The data, which are labelled if there is no ``plan``.
    ica : mne.preprocessing.ICA
        A fitted ICA, on MEG or on EEG.
    plan : CleaningPlan | None
        The labels to show. ``None`` means those of :func:`plan_cleaning`.
    picks : int | list of int | None
        The components, in the order to show them. ``None`` means all.
    ch_type : "mag" | "grad" | "tangential" | "eeg" | None
        The sensors to map; ``"tangential"`` is the other axes of multi-axis OPMs.
        ``None`` takes the first of these that the fit has, unless a component lies
        mostly in another.
    axes : list of matplotlib.axes.Axes | None
        Where to draw, one per component. ``None`` makes a new figure.
    show : bool
        Whether to show a new figure.

    Returns
    -------
    fig : matplotlib.figure.Figure
        The figure, with one Axes per component.

    See Also
    --------
    plot_component : One component in detail.
    make_report : All of the cleaning on one page.

    Examples
    --------
    >>> from mne_megartifact.viz import plot_components
    >>> len(plot_components(raw, ica, picks=range(5), show=False).axes)
    5
    """
    maps = ScalpMaps(Decomposition.from_ica(ica))
    chosen = check_components(picks, maps.fit.n_components)
    if not chosen:
        raise ValueError("picks is empty. Name a component, or pass None for all.")
    maps.view_of(0, ch_type)
    verdicts = read_verdicts(plan_for(inst, ica, plan))
    if axes is not None:
        axes = check_axes(axes, (len(chosen),))
        for ax, pick in zip(axes, chosen, strict=True):
            _draw_cell(ax, maps, verdicts[pick], ch_type)
        return axes[0].figure
    figure = new_figure()
    _draw_grid(figure, maps, [verdicts[pick] for pick in chosen], ch_type)
    return finish(figure, show)


def _draw_grid(
    figure: "Figure", maps: ScalpMaps, verdicts: list[Verdict], ch_type: str | None
) -> None:
    n_columns = max(min(len(verdicts), 5), min(round((1.6 * len(verdicts)) ** 0.5), 16))
    n_rows = -(-len(verdicts) // n_columns)
    width, height = max(n_columns, 4) * _WIDTH, n_rows * _HEIGHT + _KEY
    figure.set_size_inches(width, height)
    usual = ch_type or next(iter(maps.views))
    for place, verdict in enumerate(verdicts):
        row, column = divmod(place, n_columns)
        middle, top = (column + 0.5) * _WIDTH, height - row * _HEIGHT
        box = middle - _MAP / 2, top - 0.29 - _MAP, _MAP, _MAP
        ax = figure.add_axes(
            (box[0] / width, box[1] / height, _MAP / width, _MAP / height)
        )
        _draw_cell(ax, maps, verdict, ch_type)
    key = f"Topographies: {VIEW_NAMES[usual]}. {FRAME_KEY}"
    figure.text(0.5, 0.1 / height, key, ha="center", size=TEXT_SIZE - 1, color="0.3")


def _draw_cell(
    ax: "Axes", maps: ScalpMaps, verdict: Verdict, ch_type: str | None
) -> None:
    maps.draw(ax, verdict.pick, ch_type)
    name = maps.title(verdict.pick, ch_type)
    ax.set_title(name, size=TEXT_SIZE - 1, color="0.3", y=1.0, pad=3)
    ax.text(
        0.5,
        -0.03,
        f"{verdict.label} {verdict.probability:.2f}",
        size=TEXT_SIZE - 1,
        weight="normal" if verdict.label == BRAIN else "bold",
        ha="center",
        va="top",
        transform=ax.transAxes,
    )
    if verdict.label != BRAIN or verdict.needs_look:
        frame = Rectangle(
            (-0.2, -0.21),
            1.4,
            1.43,
            fill=False,
            color=CLASS_COLOURS[verdict.label],
            lw=1.6,
            ls="--" if verdict.needs_look else "-",
            transform=ax.transAxes,
            clip_on=False,
        )
        ax.add_artist(frame)
