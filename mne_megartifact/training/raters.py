"""How far several raters agree, and the labels that most of them give."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import numpy as np

from .._classes import CLASSES
from .._types import Array, FilePath
from ..io.spreadsheet import write_table
from ..io.tables import TABLE_VERSION, read_labels_table
from .audit import as_paths, name_key
from .data.dataset import UNLABELLED
from .data.labelled import label_column, row_label
from .metrics import kappa, text_table


@dataclass(frozen=True, eq=False, repr=False)
class RaterAgreement:
    r"""Several raters' labels side by side. ``print`` gives their agreement.

    :func:`compare_raters` returns this object: there is no need to build one.

    Attributes
    ----------
    raters : list of str
        The tables' names.
    components : list of tuple
        Each component's recording and index.
    votes : array, shape (n_components, n_raters)
        Indices into :data:`mne_megartifact.CLASSES`; -1 where a rater gave no label.

    See Also
    --------
    compare_raters

    Examples
    --------
    >>> from mne_megartifact import training
    >>> for name, second in (("ana.tsv", "eye"), ("ben.tsv", "heart")):
    ...     with open(name, "w") as table:
    ...         print(f"component\tic_type\n0\tbrain\n1\t{second}", file=table)
    >>> training.compare_raters(["ana.tsv", "ben.tsv"]).consensus
    ['brain', None]
    """

    raters: list[str]
    components: list[tuple[str, int]]
    votes: Array

    def __repr__(self) -> str:
        return f"<RaterAgreement | {len(self.raters)} raters, kappa {self.kappa:.3f}>"

    def __str__(self) -> str:
        rows: list[list[object]] = [["", "components", "agreement", "Cohen's kappa"]]
        for (one, other), votes in self._pairs().items():
            same = votes[0] == votes[1]
            agreement = same.mean() if len(same) else np.nan
            rows.append([f"{one} / {other}", len(same), agreement, kappa(*votes)])
        shared = self._counts.sum(axis=1) > 1
        disputed = (self._counts > 0).sum(axis=1) > 1
        tied = disputed & [label is None for label in self.consensus]
        return (
            f"{text_table(rows)}\n\nFleiss' kappa {self.kappa:z.3f} over "
            f"{shared.sum()} components with two or more labels.\nDisputed: "
            f"{disputed.sum()}, of which tied and left without a label: {tied.sum()}."
        )

    @property
    def _counts(self) -> Array:
        return (self.votes[..., None] == np.arange(len(CLASSES))).sum(axis=1)

    def _pairs(self) -> dict[tuple[str, str], Array]:
        shared = {}
        for one, other in combinations(range(len(self.raters)), 2):
            votes = self.votes[:, [one, other]]
            pair = self.raters[one], self.raters[other]
            shared[pair] = votes[(votes != UNLABELLED).all(axis=1)].T
        return shared

    @property
    def pairwise_kappa(self) -> dict[tuple[str, str], float]:
        """Cohen's kappa of each pair of raters, on the components both labelled."""
        return {pair: kappa(*votes) for pair, votes in self._pairs().items()}

    @property
    def kappa(self) -> float:
        """Fleiss' kappa, over the components that two or more raters labelled."""
        counts = self._counts[self._counts.sum(axis=1) > 1]
        sizes = counts.sum(axis=1)
        observed = np.mean((counts * (counts - 1)).sum(axis=1) / (sizes * (sizes - 1)))
        by_chance = np.sum((counts / sizes[:, None]).mean(axis=0) ** 2)
        return (
            float((observed - by_chance) / (1 - by_chance)) if by_chance < 1 else np.nan
        )

    @property
    def consensus(self) -> list[str | None]:
        """Each component's commonest label, or None where the vote is tied."""
        return [
            CLASSES[row.argmax()] if np.sum(row == row.max()) == 1 else None
            for row in self._counts
        ]

    def save(self, fname: FilePath, *, overwrite: bool = False) -> None:
        """Write the consensus and every vote as a table, the most disputed first.

        Parameters
        ----------
        fname : path-like
            The ``.tsv`` file, which :func:`train_model` takes as ``labels``.
        overwrite : bool
            Whether to replace an existing file.
        """
        counts, consensus = self._counts, self.consensus
        support = counts.max(axis=1) / np.maximum(counts.sum(axis=1), 1)
        rows = []
        for index in np.argsort(support, kind="stable"):
            recording, component = self.components[index]
            row = {"recording": recording, "component": component}
            row |= {"label": consensus[index], "support": f"{support[index]:.2f}"}
            for number, vote in enumerate(self.votes[index]):
                given = None if vote == UNLABELLED else CLASSES[vote]
                row[f"rater {number + 1}: {self.raters[number]}"] = given
            rows.append(row | {"format_version": TABLE_VERSION})
        write_table(fname, rows, overwrite=overwrite)


def compare_raters(tables: Iterable[FilePath]) -> RaterAgreement:
    r"""Measure the agreement between raters, and find their consensus.

    Parameters
    ----------
    tables : list of path-like
        One table per rater: components tables of one recording, or copies of an
        audit. A rater need not have labelled every component.

    Returns
    -------
    agreement : RaterAgreement
        The votes, with Cohen's and Fleiss' kappa and the consensus.

    See Also
    --------
    RaterAgreement, train_model

    References
    ----------
    Cohen (1960). A coefficient of agreement for nominal scales. *Educational and
    Psychological Measurement* 20, 37-46.

    Fleiss (1971). Measuring nominal scale agreement among many raters. *Psychological
    Bulletin* 76, 378-382.

    Examples
    --------
    >>> from mne_megartifact import training
    >>> for name, second in (("ana.tsv", "eye"), ("ben.tsv", "heart")):
    ...     with open(name, "w") as table:
    ...         print(f"component\tic_type\n0\tbrain\n1\t{second}", file=table)
    >>> training.compare_raters(["ana.tsv", "ben.tsv"]).consensus
    ['brain', None]
    """
    paths = [Path(table).expanduser() for table in as_paths(tables)]
    if len(paths) < 2 or len({path.resolve() for path in paths}) < len(paths):
        raise ValueError("Give two or more different tables, one for each rater.")
    spelling: dict[str, str] = {}
    votes: dict[tuple[str, int], Array] = {}
    for rater, path in enumerate(paths):
        for row in read_labels_table(path):
            name = row.cells.get("recording", "")
            key = spelling.setdefault(name_key(name), name), row.component
            votes.setdefault(key, np.full(len(paths), UNLABELLED))
            votes[key][rater] = label_column(row_label(row, path))
    components = sorted(votes)
    table = np.array([votes[key] for key in components])
    if (table != UNLABELLED).sum(axis=1).max() < 2:
        raise ValueError(
            f"No component is labelled in two of {', '.join(map(str, paths))}. Check "
            "that the tables name the same recordings."
        )
    stems = Counter(path.stem for path in paths)
    raters = [path.stem if stems[path.stem] == 1 else str(path) for path in paths]
    return RaterAgreement(raters, components, table)
