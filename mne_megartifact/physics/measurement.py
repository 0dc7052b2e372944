"""What stands between a field and the data: coils, compensation and projectors."""

from dataclasses import dataclass

import mne
import numpy as np
from mne.io.constants import FIFF

from .._mne_compat import active_projector
from .._types import Array
from ..components.sensors import Sensors, meg_picks


@dataclass(frozen=True)
class Measurement:
    """The MEG ``sensors``, followed by any reference coils that compensate them.

    ``compensation`` is (MEG channel, reference), and ``projector`` holds the active
    projectors. ``is_inexact`` says that the data were compensated by unknown weights,
    and ``is_separated`` that they went through signal space separation.
    """

    sensors: Sensors
    compensation: Array
    projector: Array | None
    is_inexact: bool
    is_separated: bool

    @classmethod
    def of(cls, info: mne.Info, recorded: mne.Info | None = None) -> "Measurement":
        """Read ``info``; the reference coils may be in ``recorded`` alone."""
        picks, sensors = meg_picks(info), Sensors.from_info(info)
        projector, weights = None, np.zeros((len(picks), 0))
        if any(one["active"] for one in info["projs"]):
            projector = active_projector(info)[np.ix_(picks, picks)]
        grade = info.compensation_grade
        names = [info["ch_names"][pick] for pick in picks]
        if grade and (found := _compensation(recorded or info, names, grade)):
            coils, weights = found
            sensors = Sensors(
                np.vstack([sensors.locs, coils.locs]),
                np.r_[sensors.coil_types, coils.coil_types],
            )
        sss = any(
            step.get("max_info", {}).get("sss_info") for step in info["proc_history"]
        )
        return cls(sensors, weights, projector, bool(grade) and not weights.size, sss)

    @property
    def helmet(self) -> Sensors:
        """The MEG sensors alone."""
        return self.sensors[np.arange(len(self.compensation))]

    def read(self, gain: Array) -> Array:
        """Take fields (..., coil) to what the MEG channels hold."""
        count = len(self.compensation)
        rows = gain.reshape(-1, gain.shape[-1]).astype("f4")
        if self.compensation.size:
            rows = rows[:, :count] - rows[:, count:] @ self.compensation.T.astype("f4")
        return self.project(rows).reshape(*gain.shape[:-1], count)

    def project(self, rows: Array) -> Array:
        """Apply the active projectors to (..., channel)."""
        if self.projector is None:
            return rows
        flat = rows.reshape(-1, rows.shape[-1])
        return (flat @ self.projector.T.astype(rows.dtype)).reshape(rows.shape)


def _compensation(
    info: mne.Info, names: list[str], grade: int
) -> tuple[Sensors, Array] | None:
    """Return the reference coils and their weights, if ``info`` has them all."""
    table = next((one["data"] for one in info["comps"] if one["kind"] == grade), None)
    if table is None:
        return None
    rows, columns = list(table["row_names"]), list(table["col_names"])
    channels = {one["ch_name"]: one for one in info["chs"]}
    if not (set(names) <= set(rows) and set(columns) <= set(channels)):
        return None
    coils = [channels[name] for name in columns]
    is_placed = all(
        one["coord_frame"] == FIFF.FIFFV_COORD_DEVICE and np.isfinite(one["loc"]).all()
        for one in coils
    )
    if not is_placed:
        return None
    sensors = Sensors(
        np.array([one["loc"] for one in coils]),
        np.array([int(one["coil_type"]) & 0xFFFF for one in coils]),
    )
    return sensors, table["data"][[rows.index(name) for name in names]]
