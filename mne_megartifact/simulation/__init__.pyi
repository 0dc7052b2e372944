from .contaminated import ContaminationTruth, simulate_contaminated_sources
from .eeg import simulate_eeg
from .eeg_patch import PatchTruth, simulate_eeg_patch
from .recording import simulate_recording
from .systems import SYSTEMS
from .truth import GroundTruth

__all__ = [
    "SYSTEMS",
    "ContaminationTruth",
    "GroundTruth",
    "PatchTruth",
    "simulate_contaminated_sources",
    "simulate_eeg",
    "simulate_eeg_patch",
    "simulate_recording",
]
