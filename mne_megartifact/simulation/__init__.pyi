from .contaminated import simulate_contaminated_sources
from .eeg import simulate_eeg
from .eeg_patch import simulate_eeg_patch
from .recording import simulate_recording
from .systems import SYSTEMS
from .truth import GroundTruth

__all__ = [
    "SYSTEMS",
    "GroundTruth",
    "simulate_contaminated_sources",
    "simulate_eeg",
    "simulate_eeg_patch",
    "simulate_recording",
]
