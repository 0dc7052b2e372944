from .data.dataset import LabelledRecording, write_dataset
from .data.labelled import labelled_recording
from .data.matlab import read_mat_recording
from .data.simulated import simulated_recording
from .explanation import Explanation, explain_component
from .raters import RaterAgreement, compare_raters
from .results import TrainingResults
from .results_file import read_training_results
from .train import train_model

__all__ = [
    "Explanation",
    "LabelledRecording",
    "RaterAgreement",
    "TrainingResults",
    "compare_raters",
    "explain_component",
    "labelled_recording",
    "read_mat_recording",
    "read_training_results",
    "simulated_recording",
    "train_model",
    "write_dataset",
]
