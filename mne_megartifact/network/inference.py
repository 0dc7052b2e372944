"""Load a model, and run it over components of any length."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import lru_cache
from pathlib import Path

import numpy as np
import pooch
import torch
from scipy.sparse import csc_array
from torch import Tensor

from .._threads import has_threads, in_threads, own_threads
from .._types import Array, FilePath
from ..components.waveforms import FRAME_SAMPLES
from .base import Classifier
from .model_file import read_model
from .registry import model_path, registry

# Small batches stay in the processor's cache; long pieces go a window at a time.
_SAMPLES_PER_BATCH, _BATCHES_AT_ONCE = 160_000, 12
_MARGIN = 25 * FRAME_SAMPLES


def load_model(model: FilePath | None, device: str = "cpu") -> tuple[Classifier, str]:
    """Return the network of a name or file, and a name that pins its weights.

    The network is shared between callers: copy it before training it.
    """
    path = model_path(model)
    digest = pooch.file_hash(str(path))
    names = [name for name, sha256 in registry().items() if sha256 == digest]
    name = names[0] if names else path.name
    return _load(path, digest, _check_device(device)), f"{name} ({digest[:12]})"


@lru_cache(maxsize=4)
def _load(path: Path, digest: str, device: str) -> Classifier:
    network = read_model(path)[0].requires_grad_(False)
    return network.to(device, memory_format=torch.channels_last)  # type: ignore[call-overload]


def _check_device(device: str) -> str:
    # Some releases of torch raise if asked for an accelerator where there is none.
    has_one = torch.accelerator.is_available()
    present = str(torch.accelerator.current_accelerator()) if has_one else "cpu"
    if device == "auto":
        return present
    if str(device).split(":")[0] not in ("cpu", present):
        raise ValueError(
            f"device={device!r} is not available here. Use 'cpu', or 'auto' for a GPU "
            "where there is one."
        )
    return str(device)


def frame_evidence(
    network: Classifier, pieces: Sequence[Array], scaling: Array
) -> Iterator[tuple[Array, Array, int, Tensor]]:
    """Yield rows' components and pieces, their first frame, and their evidence.

    Each piece is (component, time) and runs apart from the others, so nothing is
    seen across the edge of an epoch. Pieces of one length share batches.
    """

    def run(batch: tuple[Array, Array, int]) -> tuple[Array, Array, int, Tensor]:
        components, indices, start = batch
        first, stop = max(start - _MARGIN, 0), start + _SAMPLES_PER_BATCH + _MARGIN
        length = min(pieces[indices[0]].shape[1], stop) - first
        window = np.zeros((len(indices), length + -length % FRAME_SAMPLES), "f4")
        for row, index, component in zip(window, indices, components, strict=True):
            row[:length] = pieces[index][component, first:stop] * scaling[component]
        with torch.inference_mode():
            frames = network.evidence(as_tensor(network, window))
        frames = frames[:, (start - first) // FRAME_SAMPLES :]
        frames = frames[:, : _SAMPLES_PER_BATCH // FRAME_SAMPLES]
        return components, indices, start // FRAME_SAMPLES, frames

    batches = list(_batches([piece.shape[1] for piece in pieces], len(scaling)))
    for start in range(0, len(batches), _BATCHES_AT_ONCE):
        with own_threads(), _one_torch_thread() if has_threads() else nullcontext():
            done = in_threads(run, batches[start : start + _BATCHES_AT_ONCE])
        yield from done


def _batches(lengths: list[int], count: int) -> Iterator[tuple[Array, Array, int]]:
    """Yield the components and pieces of each batch's rows, and its first sample."""
    for length in np.unique(lengths).tolist():
        alike = np.flatnonzero(np.equal(lengths, length))
        components, indices = np.tile(np.arange(count), len(alike)), alike.repeat(count)
        n_rows = max(_SAMPLES_PER_BATCH // length, 1)
        for first in range(0, len(indices), n_rows):
            rows = slice(first, first + n_rows)
            for start in range(0, length, _SAMPLES_PER_BATCH):
                yield components[rows], indices[rows], start


@contextmanager
def _one_torch_thread() -> Iterator[None]:
    """Batches side by side are half again as quick as one in all of torch's threads."""
    count = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(count)


def as_tensor(network: Classifier, values: Array) -> Tensor:
    """Put an array where the network is, in single precision."""
    return torch.as_tensor(values, dtype=torch.float32).to(network.temperature.device)


@torch.inference_mode()
def sum_evidence(
    network: Classifier,
    pieces: Sequence[Array],
    scaling: Array,
    edges: Sequence[Array] | None = None,
    counted: Sequence[bool] | None = None,
) -> tuple[Array, Array]:
    """Run the trunk once, and sum its evidence in two ways.

    The first, (component, feature), is over the ``counted`` pieces, by default all. The
    second is (component, segment, feature): ``edges`` gives for each piece its
    segments' bounds, in samples of that piece.
    """
    firsts = np.cumsum([0] + [len(bounds) - 1 for bounds in edges or ()])
    weights = [_frame_weights(tuple(bounds / FRAME_SAMPLES)) for bounds in edges or ()]
    whole = segments = np.zeros(0)
    for components, indices, first, frames in frame_evidence(network, pieces, scaling):
        values = frames.cpu().numpy()
        if not whole.size:
            whole = np.zeros((len(scaling), values.shape[2]))
            segments = np.zeros((len(scaling), firsts[-1], values.shape[2]), "f4")
        cuts = np.flatnonzero(np.diff(indices, prepend=-1, append=-1))
        for start, stop in zip(cuts[:-1], cuts[1:], strict=True):
            index, part = indices[start], values[start:stop]
            rows = slice(components[start], components[stop - 1] + 1)
            if counted is None or counted[index]:
                whole[rows] += np.ones(part.shape[1], "f4") @ part
            if weights:
                overlap = weights[index]
                if overlap.shape[1] > part.shape[1]:
                    overlap = overlap[:, first : first + part.shape[1]]
                by_frame = part[:, : overlap.shape[1]].transpose(1, 0, 2)
                sums = overlap @ by_frame.reshape(
                    len(by_frame), len(part) * part.shape[2]
                )
                sums = sums.reshape(len(sums), len(part), -1).transpose(1, 0, 2)
                segments[rows, firsts[index] : firsts[index + 1]] += sums
    return whole, segments


@torch.inference_mode()
def judge_sums(network: Classifier, sums: Array, maps: Array) -> tuple[Tensor, Tensor]:
    """Return each component's calibrated logits, and its context for segments."""
    logits, context = network.judge(as_tensor(network, sums), as_tensor(network, maps))
    return logits / network.temperature, context


@torch.inference_mode()
def judge_segment_sums(network: Classifier, sums: Array, context: Tensor) -> Array:
    """Return probabilities (component, segment, 7)."""
    return network.to_columns(network.judge_segments(as_tensor(network, sums), context))


def judge_components(
    network: Classifier, pieces: Sequence[Array], scaling: Array, maps: Array
) -> tuple[Tensor, Tensor]:
    """Return :func:`judge_sums` of waveforms."""
    return judge_sums(network, sum_evidence(network, pieces, scaling)[0], maps)


def judge_segments(
    network: Classifier,
    pieces: Sequence[Array],
    scaling: Array,
    context: Tensor,
    edges: Sequence[Array],
) -> Array:
    """Return :func:`judge_segment_sums` of waveforms that are cut at ``edges``."""
    sums = sum_evidence(network, pieces, scaling, edges)[1]
    return judge_segment_sums(network, sums, context)


@lru_cache(maxsize=4)
def _frame_weights(edges: tuple[float, ...]) -> csc_array:
    """Return (segment, frame): how much of each frame lies in each segment."""
    bounds = np.array(edges)
    n_frames = int(np.ceil(bounds[-1] - 1e-9))
    cuts = np.union1d(bounds, np.arange(n_frames))
    segments = np.searchsorted(bounds, cuts[:-1], "right") - 1
    frames = np.minimum(cuts[:-1].astype(int), n_frames - 1)
    shares = np.diff(cuts).astype("f4")
    return csc_array((shares, (segments, frames)), (len(bounds) - 1, n_frames))
