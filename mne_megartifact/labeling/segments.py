"""Find when each component holds artifact."""

from mne.preprocessing import ICA

from .._checks import check_components, check_positive
from .._mne_compat import log_level
from .._types import FilePath, Verbose
from ..components.decomposition import Instance
from ..components.spans import Recording
from .scores import SegmentScores

__all__ = ["SegmentScores", "score_segments"]


def score_segments(
    inst: Instance,
    ica: ICA,
    *,
    picks: int | list[int] | None = None,
    duration: float = 1.0,
    model: FilePath | None = None,
    device: str = "cpu",
    verbose: Verbose = None,
) -> SegmentScores:
    """Find when each component holds artifact.

    A segment counts as artifact once artifact makes up about an eighth of its power.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The data that the ICA was fitted on.
    ica : mne.preprocessing.ICA
        The fitted ICA. If it holds EEG alone, the time courses decide without the maps.
    picks : int | list of int | None
        The components to score; all by default.
    duration : float
        The length of a segment in seconds. No segment spans two epochs, a join
        between recordings or the edge of a ``BAD_`` span, and a rest of less than
        half a segment joins the one before it.
    model : path-like | None
        A trained model's file, or the name of a shipped one.
    device : str
        Where torch runs the network, as in :func:`label_components`.
    verbose : bool | str | int | None
        MNE's logging level for this call.

    Returns
    -------
    scores : SegmentScores
        The probabilities.

    See Also
    --------
    label_components : One label for each whole component.

    Examples
    --------
    >>> from mne_megartifact import score_segments
    >>> score_segments(raw, ica, picks=[0, 1], duration=2.0)
    <SegmentScores | 2 components, 16 segments>
    """
    # Imported here so that holding scores needs no torch.
    from .assessment import Assessment, check_length, require_meg

    with log_level(verbose):
        recording = Recording(inst, ica)
        picks = check_components(picks, recording.decomposition.n_components)
        if not recording.decomposition.has_eeg:
            require_meg(recording.decomposition)
        check_length(recording)
        check_positive("duration", duration)
        return Assessment(recording, model, device, duration).segments(duration, picks)
