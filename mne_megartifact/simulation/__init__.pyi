from .contaminated import ContaminationTruth, simulate_contaminated_sources
from .eeg.patch import PatchTruth, simulate_eeg_patch
from .eeg.recording import simulate_eeg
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
