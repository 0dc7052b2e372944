from . import cleaning, eeg, simulation, training, viz
from ._classes import CLASSES
from .audit.entry import audit_cleaning
from .audit.result import Audit
from .batch.files import clean_files
from .cleaning.clean import clean_components, plan_cleaning
from .cleaning.cleaner import Cleaner, read_cleaner
from .cleaning.live.cleaner import OnlineCleaner, read_online_cleaner
from .cleaning.plan import CleaningPlan, read_cleaning_plan
from .components.arrays import ica_from_arrays
from .components.dipoles import ComponentDipoles, locate_components
from .components.fitting import fit_ica
from .labeling.components import (
    label_components,
    megartifact_label_components,
    register_with_icalabel,
)
from .labeling.segments import SegmentScores, score_segments
from .network.registry import fetch_model

__version__: str

__all__ = [
    "CLASSES",
    "Audit",
    "Cleaner",
    "CleaningPlan",
    "ComponentDipoles",
    "OnlineCleaner",
    "SegmentScores",
    "audit_cleaning",
    "clean_components",
    "clean_files",
    "cleaning",
    "eeg",
    "fetch_model",
    "fit_ica",
    "ica_from_arrays",
    "label_components",
    "locate_components",
    "megartifact_label_components",
    "plan_cleaning",
    "read_cleaner",
    "read_cleaning_plan",
    "read_online_cleaner",
    "register_with_icalabel",
    "score_segments",
    "simulation",
    "training",
    "viz",
]
