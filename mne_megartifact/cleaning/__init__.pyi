from .modes import find_modes, remove_modes

__all__ = ["find_modes", "remove_modes"]
