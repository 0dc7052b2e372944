"""The choice of cleaning method and of its options."""

from dataclasses import replace
from math import floor

from qtpy.QtCore import Signal

from ..cleaning.methods import METHODS
from ..cleaning.options import SMOOTHING_WIDTHS
from ..cleaning.plan import CleaningPlan
from .document import State
from .fields import Choice, Form, Number
from .language import Language

METHOD_NAMES = {
    "subtract": "Subtract the artifact",
    "gate": "Gate by segment",
    "exclude": "Exclude whole",
    "lowpass": "Low-pass muscle",
    "emd": "Drop modes (EMD)",
}
SMOOTHING_NAMES = {"gaussian": "Gaussian", "moving_average": "Moving average"}
NYQUIST = "The data hold nothing from half their sampling rate up."


def highest_frequency(sfreq: float) -> float:
    """Return the highest cut-off, in tenths of a hertz, that is below Nyquist."""
    return floor(5 * sfreq - 1e-6) / 10


class CleaningForm(Form):
    """Shows only the options that the chosen method uses."""

    edited = Signal()
    finished = Signal()

    def __init__(self, tr: Language) -> None:
        super().__init__(tr)
        names = {name: METHOD_NAMES.get(name, name) for name in METHODS}
        self.method = self.add("Method", Choice(tr, names))
        self.duration = self.add("Segment (s)", Number(tr, 1, 0.1, 60))
        self.smoothing = self.add("Smoothing", Choice(tr, SMOOTHING_NAMES))
        self.smoothing_width = self.add("Width (s)", Number(tr, 2.5, 0.01, 60))
        self.cutoff = self.add("Cut-off (Hz)", Number(tr, 30, 1, 100))
        self.method.activated.connect(self._changed)
        self.smoothing.activated.connect(self._smoothing_changed)
        for number in (self.duration, self.smoothing_width, self.cutoff):
            number.edited.connect(self._changed)
            number.line.returnPressed.connect(self._finish)
        for choice in (self.method, self.smoothing):
            choice.activated.connect(self._finish)
        self._reveal()

    def show_state(self, state: State) -> None:
        """Fill in the plan's options, and the ranges that the data allow."""
        raw, options = state.raw, state.plan.options
        seconds = floor(10 * raw.n_times / raw.info["sfreq"]) / 10
        self.duration.limit(0.1, seconds, "A segment must fit in the recording.")
        self.cutoff.limit(1, highest_frequency(raw.info["sfreq"]), NYQUIST)
        self.method.value, self.smoothing.value = state.plan.method, options.smoothing
        self.duration.value, self.cutoff.value = options.duration, options.cutoff
        self.smoothing_width.value = options.smoothing_width
        self._reveal()

    def write_to(self, plan: CleaningPlan) -> None:
        """Give a plan the method and options of a valid form."""
        names = ("duration", "smoothing", "smoothing_width", "cutoff")
        fields = {name: getattr(self, name) for name in names}
        chosen = {name: f.value for name, f in fields.items() if not f.isHidden()}
        plan.method, plan.options = self.method.value, replace(plan.options, **chosen)

    def _smoothing_changed(self) -> None:
        self.smoothing_width.value = SMOOTHING_WIDTHS[self.smoothing.value]
        self._changed()

    def _changed(self) -> None:
        self._reveal()
        if self.is_valid:
            self.edited.emit()

    def _finish(self) -> None:
        if self.is_valid:
            self.finished.emit()

    def _reveal(self) -> None:
        for name in ("smoothing", "smoothing_width", "cutoff"):
            self.reveal(getattr(self, name), name in METHODS[self.method.value].options)
