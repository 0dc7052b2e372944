"""MEG systems by name, built from the geometry that ships with MNE."""

from functools import cache
from importlib.resources import as_file, files

import mne
import numpy as np
from mne.io.constants import FIFF

from .._checks import check_option
from .._types import Array
from ..components.sensors import Sensors, meg_picks, sphere_points, unit

_CANONICAL = {"neuromag306": "neuromag", "ctf151": "ctf151", "ctf275": "ctf275"}
# Helmet surface, sensor sites, coil type, and channels at each site.
_ON_HELMETS = {
    "neuromag122": ("122m", 61, FIFF.FIFFV_COIL_NM_122, 2),
    "kit160": ("KIT", 160, FIFF.FIFFV_COIL_KIT_GRAD, 1),
    "4d148": ("Magnes_2500wh", 148, FIFF.FIFFV_COIL_MAGNES_MAG, 1),
    "4d248": ("Magnes_3600wh", 248, FIFF.FIFFV_COIL_MAGNES_MAG, 1),
    "opm": (None, 80, FIFF.FIFFV_COIL_QUSPIN_ZFOPM_MAG2, 1),
    "opm-dual": (None, 48, FIFF.FIFFV_COIL_QUSPIN_ZFOPM_MAG2, 2),
    "opm-triaxial": (None, 50, FIFF.FIFFV_COIL_QUSPIN_ZFOPM_MAG2, 3),
}
SYSTEMS = (*_CANONICAL, *_ON_HELMETS)


def system_sensors(name: str) -> Sensors:
    """Return the sensors of a named system."""
    check_option("The system", name, SYSTEMS)
    if name in _CANONICAL:
        return Sensors.from_info(system_info(name))
    return sensors_on_helmet(*_ON_HELMETS[name], np.random.default_rng(0))


def system_info(name: str) -> mne.Info:
    """Return the Info of a named system."""
    if name in _CANONICAL:
        return _canonical_info(name).copy()
    return info_from_sensors(system_sensors(name))


@cache
def _canonical_info(name: str) -> mne.Info:
    info = mne.channels.read_meg_canonical_info(_CANONICAL[name], verbose=False)
    names = [info["ch_names"][pick] for pick in meg_picks(info)]
    return info_from_sensors(Sensors.from_info(info), names)


def info_from_sensors(sensors: Sensors, names: list[str] | None = None) -> mne.Info:
    """Describe sensors as MNE channels."""
    names = names or [f"MEG {index + 1:03d}" for index in range(len(sensors))]
    types = np.where(sensors.planar, "grad", "mag").tolist()
    info = mne.create_info(names, 1000.0, types)
    for channel, loc, coil in zip(
        info["chs"], sensors.locs, sensors.coil_types, strict=True
    ):
        channel.update(loc=loc.copy(), coil_type=int(coil))
    info["dev_head_t"] = mne.Transform("meg", "head")
    return info


def sensors_on_helmet(
    helmet: str | None,
    n_sites: int,
    coil_type: int,
    per_site: int,
    rng: np.random.Generator,
) -> Sensors:
    """Spread sensors evenly over one of MNE's helmets, or over a scalp for None."""
    points, normals = _scalp() if helmet is None else _helmet(helmet)
    chosen = [int(rng.integers(len(points)))]
    distances = np.full(len(points), np.inf)
    while len(chosen) < n_sites:
        latest = np.linalg.norm(points - points[chosen[-1]], axis=1)
        distances = np.minimum(distances, latest)
        chosen.append(int(distances.argmax()))
    chosen.sort(key=lambda index: -points[index, 1])
    sites = Sensors.from_normals(points[chosen], normals[chosen], coil_type)
    # Rows are position, x, y and normal. A planar pair turns about the normal;
    # the further axes of an OPM point along the surface.
    frames = sites.locs.reshape(-1, 4, 3)
    turned = frames[:, [0, 2, 1, 3]] * np.array([1, 1, -1, 1])[:, None]
    others = [frames[:, [0, 2, 3, 1]], frames[:, [0, 3, 1, 2]]]
    axes = [frames, *([turned] if sites.planar.any() else others)][:per_site]
    locs = np.stack(axes, axis=1).reshape(-1, 12)
    return Sensors(locs, np.full(len(locs), coil_type))


@cache
def _helmet(name: str) -> tuple[Array, Array]:
    """Return many points on the helmet, with outward normals."""
    with as_file(files("mne") / "data" / "helmets" / f"{name}.fif.gz") as path:
        surface = mne.read_bem_surfaces(path, verbose=False)[0]
    blend = np.random.default_rng(0).dirichlet(np.ones(3), 8)
    points, normals = (
        np.einsum("bv,tvk->tbk", blend, surface[key][surface["tris"]]).reshape(-1, 3)
        for key in ("rr", "nn")
    )
    outward = np.sign(((points - points.mean(axis=0)) * normals).sum())
    return points, unit(normals) * outward


def _scalp() -> tuple[Array, Array]:
    """Return points just above an adult scalp, leaving the face and ears free."""
    directions = sphere_points(3000, lowest=-0.5)
    hairline = -0.22 + 0.3 * directions[:, 1]
    directions = directions[directions[:, 2] > hairline]
    radii = np.array([0.087, 0.106, 0.098])
    return directions * radii, unit(directions / radii)
