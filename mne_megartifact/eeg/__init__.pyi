from .filters import FilterComparison, compare_filters

__all__ = ["FilterComparison", "compare_filters"]
