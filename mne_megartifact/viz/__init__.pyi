from .component import plot_component
from .overview import plot_components
from .report.page import add_to_report, make_report
from .spectra import plot_spectra

__all__ = [
    "add_to_report",
    "make_report",
    "plot_component",
    "plot_components",
    "plot_spectra",
]
