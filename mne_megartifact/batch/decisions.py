"""The ICA, the plan and the components table, of one recording or of a session."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import mne
import numpy as np
from mne.preprocessing import ICA

from .._files import atomic_write
from .._progress import Progress
from ..cleaning.plan import CleaningPlan, read_cleaning_plan
from ..components.decomposition import Decomposition
from ..io import writing
from ..io.plan_table import apply_table
from ..io.reading import read_ica
from ..io.record import digest, file_digest
from .identity import model_key
from .ledger import Ledger
from .results import Results
from .startup import load_rest
from .steps import make_plan

if TYPE_CHECKING:
    from ..labeling.assessment import Assessment


class Decisions:
    """Makes, or reads back, what says which components are removed.

    A components table that a person has edited is followed, and never replaced.
    """

    def __init__(self, ledger: Ledger, progress: Progress) -> None:
        self.ledger, self.progress = ledger, progress
        self.table_key, self.edited = ledger.table_digest(), ledger.has_edited_table()

    def claim(self, inputs: Collection[Path]) -> None:
        """Claim the outputs' names; a given ICA and an edited table are none."""
        given, own = self.ledger.settings.ica, self.ledger.job.path("ica")
        outputs = ["ica"] * (given is None or given.resolve() != own.resolve())
        self.ledger.claim([*outputs, "plan", *["table"] * (not self.edited)], inputs)

    def has_fit(self, data_key: str) -> bool:
        """Tell whether the saved ICA is that of these data and these options."""
        return self.ledger.is_current("ica", self._ica_key(data_key))

    def find_key(self, data_key: str) -> str:
        """Return the key of the decisions, and so of all that follows from them."""
        ledger, ica_key = self.ledger, self._ica_key(data_key)
        options = dict(ledger.settings.cleaning)
        model = model_key(options.pop("model", None))
        key = digest(ica_key, options, model, self.edited and self.table_key)
        ledger.keys |= {"ica": ica_key} | dict.fromkeys(
            ["plan", "table", "report"], key
        )
        return key

    def _ica_key(self, data_key: str) -> str:
        settings = self.ledger.settings
        if settings.ica:
            ignored = ["ignore_exclude"] * settings.ignore_exclude
            return digest(data_key, file_digest(settings.ica), *ignored)
        # Where no solver is named, a saved fit of the same model by MNE's serves too.
        keys = [
            digest(data_key, {"method": solver} | settings.fitting)
            for solver in ("fast", "infomax")
        ]
        return keys[self.ledger.is_current("ica", keys[1])]

    def ica(self, obtain: Callable[[Path | None], ICA]) -> ICA:
        """Return the ICA; ``obtain`` reads the saved file that it is given, or fits."""
        ledger, record = self.ledger, self.ledger.record
        path, is_saved = ledger.job.path("ica"), ledger.is_current("ica")
        saved = path if is_saved and not ledger.settings.ica else None
        if saved is None:
            record.warnings.pop("gaps", None)
        with ledger.noting_warnings("gaps" if saved else "fitting"):
            ica = obtain(saved)
        signature = Decomposition.from_ica(ica).signature()
        if not self._has_signature(signature):
            ledger.outdate_results()
            if self.edited:
                raise ValueError(self._describe_orphan())
        record.signature = signature.round(6).tolist()
        if "ica" not in ledger.outputs:
            return ica
        if is_saved:
            return ica if saved else read_ica(path)
        # It is written with its labels. A resumed run must see the same numbers.
        record.outdate("plan")
        return ica if ledger.settings.ica else writing.as_saved(ica)

    def _has_signature(self, signature: np.ndarray) -> bool:
        """Tell whether the earlier outputs, and so the table, are about this ICA."""
        known, path = self.ledger.record.signature, self.ledger.job.path("ica")
        if known is None and self.edited and path.exists():
            known = Decomposition.from_ica(read_ica(path)).signature().tolist()
        if known is None:
            return self.ledger.settings.ica is not None
        return len(known) == len(signature) and np.allclose(known, signature, atol=1e-3)

    def _describe_orphan(self) -> str:
        job = self.ledger.job
        return (
            f"{job.path('table')} was edited for another ICA than this input and "
            "these options give, so its component numbers would mean other things. "
            "Nothing was changed. Go back to the earlier input and ICA options (see "
            f"{job.path('record').name}), or move the table away to start afresh."
        )

    def plan(
        self, raw: mne.io.BaseRaw, ica: ICA, runs: Sequence[mne.io.BaseRaw] = ()
    ) -> tuple[CleaningPlan, "Assessment | None"]:
        """Return the saved plan, or label ``raw``, which may join ``runs``, anew."""
        ledger, job = self.ledger, self.ledger.job
        if ledger.is_current("plan"):
            load_rest()
            return read_cleaning_plan(job.path("plan")), None
        with self._keeping_fit(ica), ledger.noting_warnings("labelling"):
            plan, assessment = make_plan(raw, ica, ledger.settings, self.progress, runs)
            if self.edited:
                apply_table(plan, job.path("table"))
        for output in ("ica", "plan"):
            if output in ledger.outputs:
                ledger.write(Results(job, raw, ica, plan), output)
        return plan, assessment

    @contextmanager
    def _keeping_fit(self, ica: ICA) -> Iterator[None]:
        """Save the ICA without labels if labelling fails, so as not to fit it again."""
        ledger = self.ledger
        try:
            yield
        except BaseException:
            if "ica" in ledger.outputs and not ledger.is_current("ica"):
                with ledger.writing("ica"):
                    writing.write_ica(ledger.job.path("ica"), ica)
            raise

    def write_table(self, results: Results) -> None:
        """Write the components table, unless it is current or a person's."""
        ledger, record = self.ledger, self.ledger.record
        if self.edited or ledger.is_current("table"):
            return
        path = ledger.job.path("table")
        with ledger.writing("table"), atomic_write(path, overwrite=True) as scratch:
            results.write("table", scratch)
            # Claimed before it appears, or a kill here would make it look edited.
            record.tables = [*filter(None, [self.table_key]), file_digest(scratch)]
            ledger.save()
            if path.exists() and file_digest(path) != self.table_key:
                raise RuntimeError(f"{path} was edited during this run. Run it again.")
        record.tables = record.tables[-1:]
