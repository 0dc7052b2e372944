"""What an audit found."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._types import Array
from ..cleaning.occurrences import Occurrences
from . import words
from .kept import KeptMap, Loss
from .locked import LockedAverage
from .residual import Stretch
from .rows import Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Audit:
    """What a cleaning kept, what it left, and whether the conditions can be compared.

    Get one from :func:`audit_cleaning`. Printing it gives the verdict in five lines.

    Attributes
    ----------
    method : str
        The cleaning method.
    ch_names : list of str
        The channels that the ICA was fitted on.

    See Also
    --------
    audit_cleaning : Make an audit.

    Examples
    --------
    >>> from mne_megartifact import audit_cleaning
    >>> table = audit_cleaning(raw, ica).to_data_frame()
    >>> list(table.check.unique())
    ['kept', 'residual', 'confound', 'references']
    """

    method: str
    ch_names: list[str]
    _rows: list[Row]
    _loss: Loss
    _weights: Array
    _nyquist: float
    _map: KeptMap | None
    _averages: list[LockedAverage]
    _stretch: Stretch | None
    _trials: dict[str, Array]
    _occurrences: Occurrences

    def __repr__(self) -> str:
        failed = sum(row.failed for row in self._rows)
        made = sum(not row.obstacle for row in self._rows)
        return (
            f"<Audit | {self.method}: {self.verdict}; {failed} of {made} tests failed>"
        )

    def __str__(self) -> str:
        return "\n  ".join(words.summary(self._rows))

    @property
    def verdict(self) -> str:
        """The worst that holds, of six.

        They are ``"confounded"``, ``"brain lost"``, ``"artifacts left"``,
        ``"not tested"`` (what was kept or what is left is unknown), ``"limited"``
        (brain signal was lost in places) and ``"usable"``.
        """
        return words.verdict(self._rows)

    @property
    def trials(self) -> "DataFrame":
        """A row per trial, with a value of each artifact for use as a covariate.

        ``sample`` is the first column of MNE's events. :doc:`/audit` has the others.
        """
        from pandas import DataFrame

        return DataFrame(self._trials)

    @property
    def places(self) -> "DataFrame":
        """A row per place in the brain and band, with the share that is ``kept``.

        That is at the worst orientation and part of the band, ``low`` to ``high`` Hz.
        ``source`` counts as a forward solution does, and ``x``, ``y`` and ``z`` are
        head coordinates. Without sensor positions there are no rows.
        """
        from pandas import DataFrame

        columns = ["source", "x", "y", "z", "region", "low", "high", "kept"]
        if (found := self._map) is None:
            return DataFrame(columns=columns)
        bands, sources = np.indices(found.shares.shape).reshape(2, -1)
        values = [
            sources,
            *found.positions[sources].T,
            np.array(found.regions)[sources],
        ]
        values += [*np.array(found.bands)[bands].T, found.shares.ravel()]
        return DataFrame(dict(zip(columns, values, strict=True)))

    def kept(self, pattern: ArrayLike, band: Sequence[float]) -> float:
        """Return the share of a weak source's amplitude that stays.

        Parameters
        ----------
        pattern : array, shape (n_channels,)
            The source's topography over ``ch_names``, in the data's units, such as a
            column of a forward solution or a response at its peak.
        band : tuple of float
            The source's lowest and highest frequency in Hz.

        Returns
        -------
        share : float
            The size of that topography in the cleaned data, against its size before,
            with the channel types scaled alike.

        Notes
        -----
        An artifact that follows the events may leave a trace that adds to an evoked
        response, which this share does not show. The verdict warns if the eyes do.
        """
        pattern = self._check_pattern(pattern)
        fields, filters = self._loss(*self._check_band(band))
        lost = fields @ (filters @ pattern)
        reader = pattern * self._weights**2
        return float(1 - reader @ lost / (reader @ pattern))

    def _check_pattern(self, pattern: ArrayLike) -> Array:
        values = np.asarray(pattern, float).squeeze()
        if values.shape != (len(self.ch_names),):
            raise ValueError(
                "pattern must hold one value for each of the ICA's "
                f"{len(self.ch_names)} channels (.ch_names), got {np.shape(pattern)}."
            )
        if not (np.isfinite(values).all() and values[self._weights > 0].any()):
            raise ValueError("pattern must be finite, and not zero everywhere.")
        return values / np.abs(values).max()

    def _check_band(self, band: Sequence[float]) -> tuple[float, float]:
        problem = (
            f"band must be (low, high) in Hz with 0 <= low <= high, and low under "
            f"{self._nyquist:g} Hz, where the data end; got {band!r}."
        )
        try:
            low, high = map(float, band)
        except (TypeError, ValueError):
            raise ValueError(problem) from None
        if not (0 <= low <= high and low < self._nyquist):
            raise ValueError(problem)
        return low, min(high, self._nyquist)

    def to_data_frame(self) -> "DataFrame":
        """Return the tests as a table.

        Returns
        -------
        table : pandas.DataFrame
            A row per test: its ``check`` (``"kept"``, ``"residual"``, ``"confound"``
            or ``"references"``), ``subject``, ``value`` and ``limit``, whether it
            ``passed``, the ``advice``, whether it was ``tested``, and the ``finding``
            in words. A check that could not be made has one row, which has no value,
            has not passed, and gives the reason.
        """
        from pandas import DataFrame

        return DataFrame(self._tests)

    @property
    def _tests(self) -> dict[str, list[Any]]:
        """The table's columns, which the commands write without loading pandas."""
        rows = self._rows
        return {
            "check": [row.check for row in rows],
            "subject": [words.subject(row) for row in rows],
            "value": [row.value for row in rows],
            "limit": [row.limit for row in rows],
            "passed": [row.passed for row in rows],
            "advice": [words.advice(row) for row in rows],
            "tested": [row.obstacle is None for row in rows],
            "finding": [words.finding(row) for row in rows],
        }

    def plot(self, *, show: bool = True) -> "Figure":
        """Plot the verdict, the brain signal that stays, and the artifacts that do.

        Parameters
        ----------
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from ..viz.audit import plot_audit

        return plot_audit(self, show)
