from .blinks import find_blinks
from .filters import FilterComparison, compare_filters

__all__ = ["FilterComparison", "compare_filters", "find_blinks"]
