"""Simulate: add a known artifact to a component, clean it, and see what is left."""

from functools import partial
from math import isnan

from qtpy.QtWidgets import QHBoxLayout, QStackedWidget, QVBoxLayout, QWidget

from .._classes import ARTIFACTS, BRAIN, EYE
from ..viz.verdicts import ACTION_WORDS, read_verdicts
from . import trial
from .cleaning_form import CleaningForm
from .details import NumberTable
from .fields import (
    Choice,
    Form,
    Number,
    Problem,
    button,
    heading_label,
    placeholder,
    plain_label,
    side_panel,
)
from .language import Language
from .session import Session
from .trace_view import TraceView

SIMULATING = "Simulating…"
ROWS = ("Contaminated", "Cleaned", "Truth")
MASKS = {"published": "Published schedule", "always": "Always on"}
FRAGMENTS = {"found": "Found by the model", "given": "From start to stop"}
TREATMENTS = {True: "The artifact's class", False: "The model's label"}
RESULTS = (
    "Error reduced by (dB)",
    "Correlation before",
    "Correlation after",
    "Artifact segments found",
    "Clean segments kept",
)


class SimulateTab(QWidget):
    """Works on a copy: nothing done here reaches the data that are saved."""

    def __init__(self, session: Session, tr: Language) -> None:
        super().__init__()
        self.session, self._tr = session, tr
        self.contamination: trial.Contamination | None = None
        self.outcome: trial.Outcome | None = None
        self.form = form = Form(tr)
        self.artifact = form.add("Artifact", Choice(tr, {}))
        self.fragment = form.add("Fragment", Choice(tr, FRAGMENTS))
        self.start = form.add("Start (s)", Number(tr, 0, 0, 1))
        self.stop = form.add("Stop (s)", Number(tr, 10, 0, 10))
        self.seed = form.add("Seed", Number(tr, 0, 0, 99999, whole=True))
        self.schedule = form.add("Mask", Choice(tr, MASKS))
        self.power = form.add("Power (%)", Number(tr, 100, 10, 400))
        self.target = form.add("Add to", Choice(tr, {}))
        self.add_button = button(tr, "Add the artifact", self.add)
        self.cleaning = CleaningForm(tr)
        self.relabel = self.cleaning.add("Treat as", Choice(tr, TREATMENTS))
        self.clean_button = button(tr, "Clean and compare", self.clean)
        self.problem, self.heading, self.note = (
            Problem(),
            heading_label(),
            plain_label(),
        )
        self.results = NumberTable(tr, RESULTS, ("Against the truth", ""))
        self.view = TraceView(tr, ROWS)
        self._lay_out()
        self.artifact.activated.connect(self._reveal)
        self.fragment.activated.connect(self._reveal)
        self.start.line.textChanged.connect(self._reveal)
        session.opened.connect(self._opened)
        session.changed.connect(self._offer_components)
        tr.changed.connect(self._draw)

    def _lay_out(self) -> None:
        shown = QWidget()
        column = QVBoxLayout(shown)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.heading)
        column.addWidget(self.note)
        column.addWidget(self.view, 1)
        self._pages = QStackedWidget()
        hint = (
            "Add an artifact of known timing and power to a brain component, clean it, "
            "and compare the result with the component as it was. The recording itself "
            "is not changed."
        )
        self._pages.addWidget(placeholder(self._tr, hint))
        self._pages.addWidget(shown)
        layout = QHBoxLayout(self)
        steps = [self.form, self.add_button], [self.cleaning, self.clean_button]
        layout.addWidget(side_panel(*steps, [self.problem, self.results]))
        layout.addWidget(self._pages, 1)

    def add(self) -> None:
        """Contaminate the chosen component."""
        if not self._is_ready(self.form):
            return
        given = not self.start.isHidden()
        work = partial(
            trial.contaminate,
            self.session.document,
            self.session.state,
            self.target.value,
            artifact=self.artifact.value,
            power=self.power.value / 100,
            span=(self.start.value, self.stop.value) if given else None,
            mask=self.schedule.value,
            seed=self.seed.value,
        )
        self.clean_button.setEnabled(False)
        self.session.worker.submit(SIMULATING, work, self._added, self._failed)

    def clean(self) -> None:
        """Clean the contaminated component, and measure the result."""
        if self.contamination is None or not self._is_ready(self.cleaning):
            return
        plan = self.session.state.plan.copy()
        self.cleaning.write_to(plan)
        work = partial(
            trial.clean,
            self.session.document,
            self.contamination,
            plan,
            self.relabel.value,
        )
        self.session.worker.submit(SIMULATING, work, self._cleaned, self._failed)

    def _is_ready(self, form: Form) -> bool:
        problem = None if form.is_valid else self._tr("Correct the marked value first.")
        self.problem.explain(problem)
        return form.is_valid

    def _opened(self) -> None:
        self.session.worker.cancel(SIMULATING)
        self.contamination = self.outcome = None
        self.problem.explain(None)
        self.cleaning.show_state(self.session.state)
        self._offer_components()
        verdicts = read_verdicts(self.session.state.plan)
        self.target.value = max(verdicts, key=lambda v: v.brain_probability).pick
        self.artifact.value = EYE
        self.start.value, self.stop.value = 0, min(10, int(self._duration))
        self._reveal()
        self._draw()

    @property
    def _duration(self) -> float:
        raw = self.session.state.raw
        return raw.n_times / raw.info["sfreq"]

    def _offer_components(self) -> None:
        verdicts = read_verdicts(self.session.state.plan)
        names = {v.pick: f"{v.name}: {v.label}" for v in verdicts}
        own = {v.pick: names[v.pick] for v in verdicts if v.label != BRAIN}
        simulated = {label: f"Simulated: {label}" for label in ARTIFACTS}
        self.artifact.offer(simulated | own)
        self.target.offer(names)
        self._reveal()

    def _reveal(self) -> None:
        own = not isinstance(self.artifact.value, str)
        self.form.reveal(self.fragment, own)
        self.form.reveal(self.seed, not own)
        for number in (self.start, self.stop):
            self.form.reveal(number, own and self.fragment.value == "given")
        why = "The fragment must lie within the recording, and last 0.1 s or more."
        self.start.limit(0, self._duration - 0.1, why)
        self.stop.limit((self.start.value or 0) + 0.1, self._duration, why)

    def _added(self, contamination: trial.Contamination) -> None:
        self.contamination, self.outcome = contamination, None
        mixed, truth = contamination.contaminated, contamination.truth
        self._draw(mixed.busiest_start(truth, contamination.pick, self.view.span.value))

    def _cleaned(self, outcome: trial.Outcome) -> None:
        self.outcome = outcome
        self._draw()

    def _failed(self, error: Exception) -> None:
        self.problem.explain(self._tr.message(str(error)))
        self._draw()

    def _draw(self, start: float | None = None) -> None:
        added, outcome, tr = self.contamination, self.outcome, self._tr
        self._pages.setCurrentIndex(int(added is not None))
        self.clean_button.setEnabled(added is not None)
        self.results.setHidden(outcome is None)
        if added is None:
            return
        name = f"ICA{added.pick:03d}"
        self.heading.setText(tr("{name} with the artifact added", name=name))
        note = tr(
            "The artifact is on for {share:.0%} of the time.", share=added.mask.mean()
        )
        if added.span is not None:
            fragment = "Its fragment runs from {start:.1f} to {stop:.1f} s."
            note += f" {tr(fragment, start=added.span[0], stop=added.span[1])}"
        if outcome is not None:
            verdict = outcome.by_model
            note += " " + tr(
                "The model says {label} ({probability:.2f}). Result: {action}.",
                label=tr(verdict.label),
                probability=verdict.probability,
                action=tr(ACTION_WORDS[outcome.action]),
            )
            formats = ("z.1f", ".2f", ".2f", ".0%", ".0%")
            pairs = zip(outcome.recovery, formats, strict=True)
            self.results.fill([["–" if isnan(v) else format(v, f) for v, f in pairs]])
        self.note.setText(note)
        parts = (added.contaminated, outcome.cleaned if outcome else None, added.truth)
        rows = [part.values[added.pick] if part else None for part in parts]
        scores = outcome.scores if outcome else added.scores
        self.view.show_rows(rows, added.contaminated, scores, added.pick, start)
