"""EEG from one bell-shaped patch of cortex in concentric spheres."""

from dataclasses import dataclass

import mne
import numpy as np
from numpy.typing import ArrayLike

from ..._checks import check_positive, old_spellings
from ..._types import Array, Seed, Verbose
from ...components.head import dipole_gain, eeg_head
from ...components.sensors import sphere_points, unit
from .cap import cap_info

_PEAK_POTENTIAL = 20e-6


@dataclass(frozen=True, repr=False, eq=False)
class PatchTruth:
    """The source behind a recording from :func:`simulate_eeg_patch`.

    Attributes
    ----------
    pos : array, shape (3,)
        The centre of the patch in head coordinates, in metres.
    ori : array, shape (3,)
        The direction of its current there.
    map : array, shape (n_channels,)
        Its scalp potentials in volts, against the average reference.
    waveform : array, shape (n_times,)
        Its time course. ``np.outer(map, waveform)`` is the recording without noise.

    See Also
    --------
    simulate_eeg_patch

    Examples
    --------
    >>> from mne_megartifact.simulation import simulate_eeg_patch
    >>> raw, truth = simulate_eeg_patch("biosemi32", 2, freq=11, rng=0)
    >>> truth.map.shape, truth.waveform.shape
    ((32,), (500,))
    """

    pos: Array
    ori: Array
    map: Array
    waveform: Array

    def __repr__(self) -> str:
        return f"<PatchTruth | at {np.round(1e3 * self.pos).tolist()} mm>"


@old_spellings(seed="rng")
@mne.verbose
def simulate_eeg_patch(
    info: mne.Info | str = "biosemi64",
    duration: float = 10.0,
    *,
    freq: float = 11.0,
    pos: ArrayLike | None = None,
    width: float = 0.005,
    snr: float = 1.0,
    sfreq: float | None = None,
    rng: Seed = None,
    verbose: Verbose = None,
) -> tuple[mne.io.RawArray, PatchTruth]:
    """Simulate EEG from an oscillating patch of radial dipoles, plus noise.

    The head is MNE's four concentric spheres, fitted to the electrodes.

    Parameters
    ----------
    info : mne.Info | str
        EEG channels with positions, or the name of one of MNE's built-in montages.
    duration : float
        The length in seconds.
    freq : float
        The source's frequency in Hz. The published ones are 3.5, 11 and 60.
    pos : array-like, shape (3,) | None
        The centre of the patch in head coordinates, in metres. ``None`` draws a
        place in the upper half of the brain.
    width : float
        The standard deviation of the bell along the cortex, in metres. A wide patch
        looks from the scalp like one deeper dipole.
    snr : float
        The power of the source over that of the noise, across all electrodes. Half
        of the noise comes from all over the brain, and half from the electrodes.
    sfreq : float | None
        The sampling rate in Hz: by default that of ``info``, or 250.
    rng : int | numpy.random.Generator | None
        Makes the result repeatable.
        Also accepted as ``seed``.
    verbose : bool | str | int | None
        How much to log, as in MNE.

    Returns
    -------
    raw : mne.io.RawArray
        The EEG, against the average reference.
    truth : PatchTruth
        The source's position, map and time course.

    See Also
    --------
    simulate_eeg, PatchTruth

    Examples
    --------
    >>> from mne_megartifact.simulation import simulate_eeg_patch
    >>> raw, truth = simulate_eeg_patch("biosemi32", 2, freq=11, rng=0)
    >>> truth.map.shape, truth.waveform.shape
    ((32,), (500,))
    """
    info, n_times = cap_info(info, duration, sfreq)
    width, snr = check_positive("width", width), check_positive("snr", snr)
    if check_positive("freq", freq) >= info["sfreq"] / 2:
        raise ValueError(
            f"freq={freq} Hz is not below the Nyquist frequency of "
            f"{info['sfreq'] / 2:g} Hz. Raise sfreq."
        )
    rng = np.random.default_rng(rng)
    head = eeg_head(info)
    origin, brain = head["r0"], head["layers"][0]["rad"]
    if pos is None:
        direction = rng.choice(sphere_points(1000, lowest=0.2))
        pos = origin + rng.uniform(0.6, 0.9) * brain * direction
    pos = _check_position(pos, origin, brain)
    depth = float(np.linalg.norm(pos - origin))
    normals, weights = _bell(unit(pos - origin), width / depth)
    gain = dipole_gain(info, head, origin + depth * normals)
    field = np.einsum("csk,sk,s->c", gain, normals, weights)
    field -= field.mean()
    field *= _PEAK_POTENTIAL / np.abs(field).max()
    waveform = np.sin(
        2 * np.pi * (freq * np.arange(n_times) / info["sfreq"] + rng.random())
    )
    data = np.outer(field, waveform)
    data += np.sqrt(np.mean(data**2) / snr) * _noise(info, head, n_times, rng)
    raw = mne.io.RawArray(data, info, verbose=False)
    return raw, PatchTruth(pos, unit(pos - origin), field, waveform)


def _check_position(pos: ArrayLike, origin: Array, brain: float) -> Array:
    point = np.array(pos, dtype=float)
    if point.shape != (3,) or not 0 < np.linalg.norm(point - origin) < 0.99 * brain:
        raise ValueError(
            f"pos must be (x, y, z) in metres, off the centre of the brain at "
            f"{np.round(origin, 3).tolist()} and under {0.99 * brain:.3f} m from it; "
            f"got {pos!r}."
        )
    return point


def _bell(axis: Array, angle: float) -> tuple[Array, Array]:
    """Return even directions around ``axis``, and a Gaussian weight for each."""
    cap = sphere_points(200, lowest=np.cos(min(3.5 * angle, np.pi)))
    weights = np.exp(-0.5 * (np.arccos(cap[:, 2]) / angle) ** 2)
    across = np.linalg.svd(axis[None])[2][1:]
    return cap @ np.vstack([across, axis]), weights


def _noise(
    info: mne.Info, head: mne.bem.ConductorModel, n_times: int, rng: np.random.Generator
) -> Array:
    """Return average-referenced white noise of unit power."""
    places = head["r0"] + 0.8 * head["layers"][0]["rad"] * sphere_points(100, -0.3)
    gain = dipole_gain(info, head, places).reshape(len(info["ch_names"]), -1)
    noise = np.zeros((len(gain), n_times))
    for mixing in (gain, np.eye(len(gain))):
        part = (mixing - mixing.mean(axis=0)) @ rng.standard_normal(
            (mixing.shape[1], n_times)
        )
        noise += part / part.std()
    return noise / noise.std()
