"""Random labs: an array, a person, a preprocessing, and the ICA that results."""

import warnings

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.preprocessing import ICA, infomax
from picard import picard
from scipy import signal
from sklearn.decomposition import fastica

from ..._classes import CHANNEL, CLASSES, EYE, HEART, LINE, MUSCLE, OTHER
from ..._mne_compat import set_band
from ..._types import Array
from ...components.arrays import assemble_ica, type_scales
from ...components.sensors import unit
from ...simulation.catalogue import PATTERNS, SOURCES
from ...simulation.head import QuickHead
from ...simulation.recording import Scene, prepare_info, simulate_truth
from ...simulation.systems import info_from_sensors, sensors_on_helmet, system_info
from ...simulation.truth import GroundTruth, Source
from .people import People

_SYSTEMS = {"neuromag306": 0.28, "ctf275": 0.09, "ctf151": 0.03}
_HELMETS = ("KIT", "KIT", "CTF_275", "Magnes_2500wh", "Magnes_3600wh", "306m", "122m")
_AXIAL = (
    FIFF.FIFFV_COIL_KIT_GRAD,
    FIFF.FIFFV_COIL_CTF_GRAD,
    FIFF.FIFFV_COIL_MAGNES_GRAD,
)
_PRESENCE = {MUSCLE: 0.65, EYE: 0.75, HEART: 0.68, LINE: 0.7, CHANNEL: 0.6, OTHER: 0.6}
# Solvers see at most this many samples, as with ICA.fit(decim=...).
_FIT_SAMPLES = 7000


def random_array(rng: np.random.Generator) -> mne.Info:
    """Return a vendor's array, or coils of one kind on a helmet or a scalp."""
    if rng.random() < sum(_SYSTEMS.values()):
        weights = np.array(list(_SYSTEMS.values()))
        return system_info(str(rng.choice(list(_SYSTEMS), p=weights / weights.sum())))
    kind = rng.choice(["axial", "mag", "planar", "opm"], p=[0.38, 0.24, 0.1, 0.28])
    helmet, count = str(rng.choice(_HELMETS)), int(rng.integers(90, 250))
    if kind == "opm":
        axes = int(rng.integers(1, 4))
        count = int(rng.integers(24, 130 if axes == 1 else 70))
        layout = (None, count, FIFF.FIFFV_COIL_QUSPIN_ZFOPM_MAG2, axes)
        return info_from_sensors(sensors_on_helmet(*layout, rng))
    if kind == "planar":
        sensors = sensors_on_helmet(
            helmet, count // 3 + 20, FIFF.FIFFV_COIL_NM_122, 2, rng
        )
    else:
        coil = FIFF.FIFFV_COIL_MAGNES_MAG if kind == "mag" else rng.choice(_AXIAL)
        sensors = sensors_on_helmet(helmet, count, coil, 1, rng)
    # Children's systems are smaller.
    scale = rng.uniform(0.86, 1.02) if rng.random() < 0.3 else 1.0
    return info_from_sensors(sensors.moved(np.zeros(3), np.eye(3), scale))


def random_recording(
    rng: np.random.Generator,
    info: mne.Info | str | None = None,
    people: People | None = None,
) -> GroundTruth:
    """Simulate a recording and filter it as some lab would before its ICA."""
    info = random_array(rng) if info is None else info
    array: mne.Info = system_info(info) if isinstance(info, str) else info
    lengths = np.array([(4, 15), (30, 60), (60, 125)])
    duration = rng.uniform(*rng.choice(lengths, p=[0.16, 0.69, 0.15]))
    rates = np.array([90, 128, 160, 200, 250, 300, 500])
    sfreq = rng.choice(rates, p=[0.03, 0.04, 0.03, 0.55, 0.28, 0.04, 0.03])
    artifacts: dict[str, float] = {
        label: rng.lognormal(0.15, 0.55)
        for label, probability in _PRESENCE.items()
        if rng.random() < probability
    }
    for label in (LINE, OTHER):
        # Without noise reduction, the room can be far stronger than the person.
        if label in artifacts and rng.random() < 0.2:
            artifacts[label] *= rng.uniform(2, 10)
    # A kind that is not trained on draws nothing, so that old seeds keep their meaning.
    for name, source in sorted(SOURCES.items()):
        if source.frequency and rng.random() < source.frequency:
            artifacts[name] = rng.lognormal(0, 0.55)
    brain: list[str] | None = [
        name
        for name, pattern in sorted(PATTERNS.items())
        if pattern.frequency and rng.random() < pattern.frequency
    ]
    if rng.random() < 0.05:
        artifacts = {}
    elif rng.random() < 0.05:
        brain = None
        artifacts = {label: rng.lognormal(0, 1) for label in (LINE, CHANNEL)}
        artifacts[OTHER] = rng.lognormal(1.5, 1)
    methods = [None, None, None, "ssp", "reference", "reference"]
    if len(array["ch_names"]) >= 100:
        methods += ["sss"] * (5 if len(array["ch_names"]) == 306 else 1)
    scene = Scene(
        artifacts,
        brain,
        methods[rng.integers(len(methods))],
        ecg=people.ecg(rng) if people and rng.random() < 0.7 else None,
        eeg=people.eeg(rng) if people and rng.random() < 0.5 else None,
    )
    array = prepare_info(array, float(sfreq))
    return filter_at_random(simulate_truth(array, duration, scene, rng, QuickHead), rng)


def quick_filter(values: Array, kernel: Array) -> Array:
    """Apply one of MNE's FIR filters with MNE's edges, in single precision."""
    margin = len(kernel) // 2
    values = (values - values.mean(axis=1, keepdims=True)).astype(np.float32)
    mirrored = min(margin, values.shape[1] - 1)
    padded = np.pad(values, ((0, 0), (mirrored,) * 2), "reflect", reflect_type="odd")
    padded = np.pad(padded, ((0, 0), (margin - mirrored,) * 2))
    return signal.fftconvolve(padded, kernel[None].astype(np.float32), "valid", axes=1)


def filter_at_random(truth: GroundTruth, rng: np.random.Generator) -> GroundTruth:
    """Filter as some lab would before its ICA."""
    nyquist, mains = truth.info["sfreq"] / 2, truth.info["line_freq"]
    highpass = rng.choice(
        [0.1, 0.5, 1, 1.5, 2, 3], p=[0.04, 0.09, 0.75, 0.04, 0.06, 0.02]
    )
    lowpass = rng.choice([30, 35, 40, 45, 55, 70, 70, 80, 90, 100, 100, 100, 500, 500])
    band = float(highpass), float(lowpass) if lowpass < nyquist - 2 else None
    if rng.random() < 0.08:
        return truth.filter(*band, method="iir")
    kernel = mne.filter.create_filter(None, 2 * nyquist, *band, verbose="error")
    if mains < (band[1] or nyquist) - 5 and rng.random() < 0.3:
        # The stop bands of mne.filter.notch_filter.
        for tone in np.arange(mains, nyquist - 2, mains):
            edges = tone + np.array([1, -1]) * (tone / 400 + 0.5)
            widths = {"l_trans_bandwidth": 0.5, "h_trans_bandwidth": 0.5}
            notch = mne.filter.create_filter(
                None, 2 * nyquist, *edges, **widths, verbose="error"
            )
            kernel = np.convolve(kernel, notch)
    parts = {
        label: [Source(s.maps, quick_filter(s.waveforms, kernel)) for s in sources]
        for label, sources in truth.parts.items()
    }
    set_band(truth.info, band[0], band[1] or nyquist)
    return GroundTruth(truth.info, parts, truth.events)


def random_fit(
    truth: GroundTruth,
    rng: np.random.Generator,
    *,
    all_channels: bool = False,
    most_components: int = 160,
) -> tuple[mne.io.RawArray, ICA]:
    """Choose channels, a number of components and a solver, and decompose."""
    raw = truth.to_raw(CLASSES)
    types = np.array(raw.get_channel_types())
    keep = np.ones(len(types), dtype=bool)
    if not all_channels:
        if len(set(types)) > 1 and rng.random() < 0.4:
            keep = types == rng.choice(["mag", "grad"])
        keep &= rng.random(len(types)) >= rng.choice([0, 0, 0.02, 0.05, 0.1, 0.25])
        raw.pick(np.flatnonzero(keep), verbose="error")
    data = raw.get_data()
    scales = type_scales(data, raw.info)
    data = (data - data.mean(axis=1, keepdims=True)) / scales
    variances, vectors = np.linalg.eigh(data @ data.T / data.shape[1])
    variances, basis = variances[::-1], vectors.T[::-1]
    counts = np.array([(10, 20), (20, 42), (42, 65), (65, 161)])
    count = int(rng.integers(*rng.choice(counts, p=[0.2, 0.71, 0.075, 0.015])))
    rank = int((variances > 1e-6 * variances[0]).sum())
    count = min(count, most_components, rank, data.shape[1] // 30)
    whitening = variances[:count] ** -0.5
    samples = rng.permutation(data.shape[1])[:_FIT_SAMPLES]
    white = ((basis[:count] * whitening[:, None]) @ data)[:, samples]
    unmixing = _solve(white, rng) * whitening
    return raw, assemble_ica(raw, scales, basis, variances, unmixing)


def _solve(white: Array, rng: np.random.Generator) -> Array:
    """Run FastICA, and mostly refine it with Picard or Extended Infomax.

    Starting from FastICA's answer saves most of the slower solvers' iterations.
    """
    seed = int(rng.integers(2**31))
    solver = rng.choice(["fastica", "picard", "infomax"], p=[0.45, 0.45, 0.1])
    with warnings.catch_warnings():
        # Labs also use fits that stopped before they converged.
        warnings.simplefilter("ignore")
        options = {"whiten": False, "max_iter": 35, "tol": 1e-3, "random_state": seed}
        start = fastica(white.T.astype(np.float32), **options)[1].astype(float)
        if _collapsed(start):
            # Single precision is faster, but fails about once in fifty fits.
            start = fastica(white.T, **options)[1]
        if solver == "fastica" or len(white) > 64:
            return start
        try:
            refined = _refine(white, start, solver, seed, rng)
        except ValueError:
            return start
        return start if _collapsed(refined) else refined


def _collapsed(unmixing: Array) -> bool:
    """Tell whether a fit diverged, which makes its components nearly one."""
    rows = unit(unmixing)
    overlap = np.abs(rows @ rows.T - np.eye(len(rows))).mean()
    return not (overlap < 0.2 and 1e-6 < np.abs(unmixing).max() < 1e6)


def _refine(
    white: Array, start: Array, solver: str, seed: int, rng: np.random.Generator
) -> Array:
    if solver == "infomax":
        options = {"extended": True, "max_iter": 10, "l_rate": 5e-4, "ext_blocks": 50}
        with mne.use_log_level("error"):
            return infomax(white.T, start, random_state=seed, **options)
    extended = bool(rng.random() < 0.8)
    return picard(
        white, ortho=False, extended=extended, whiten=False, w_init=start, max_iter=9
    )[1]
