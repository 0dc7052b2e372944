"""Argument checks whose errors name the value and the remedy."""

from collections.abc import Callable, Collection, Hashable, Iterable
from dataclasses import fields
from difflib import get_close_matches
from functools import wraps
from importlib import import_module
from math import isfinite
from numbers import Integral, Real
from types import ModuleType, UnionType
from typing import Any, TypeVar, cast, get_args, get_origin

Function = TypeVar("Function", bound=Callable[..., Any])
Instance = TypeVar("Instance")


def old_spellings(**new_names: str) -> Callable[[Function], Function]:
    """Let a function take renamed arguments by their old names too.

    ``@old_spellings(seed="rng")`` hands ``seed=`` on as ``rng=``. The new name must
    stand where the old one stood, so that calls by position keep working.
    """

    def decorate(function: Function) -> Function:
        @wraps(function)
        def respelt(*args: Any, **kwargs: Any) -> Any:
            for old in new_names.keys() & kwargs.keys():
                if new_names[old] in kwargs:
                    raise TypeError(
                        f"{old} is the old name of {new_names[old]}, and both were "
                        f"given. Pass {new_names[old]} alone."
                    )
                kwargs[new_names[old]] = kwargs.pop(old)
            return function(*args, **kwargs)

        respelt.__dict__["old_spellings"] = new_names
        return cast(Function, respelt)

    return decorate


def check_option(name: str, value: object, options: Collection[object]) -> None:
    """Raise unless ``value`` is one of ``options``."""
    if isinstance(value, Hashable) and value in options:
        return
    near = get_close_matches(str(value), [str(option) for option in options], n=1)
    hint = f" Did you mean {near[0]!r}?" if near else ""
    listed = ", ".join(map(repr, options))
    raise ValueError(f"{name} must be one of {listed}; got {value!r}.{hint}")


def check_positive(name: str, value: object) -> float:
    """Return ``value`` as a float, if it is a finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, got {value!r}.")
    if not (isfinite(value) and float(value) > 0):
        raise ValueError(f"{name} must be a finite number above 0, got {value!r}.")
    return float(value)


def check_components(picks: int | Iterable[int] | None, n_components: int) -> list[int]:
    """Return component indices as plain ints; ``None`` means all."""
    if picks is None:
        return list(range(n_components))
    indices = list(picks) if isinstance(picks, Iterable) else [picks]
    for index in indices:
        if isinstance(index, bool) or not isinstance(index, Integral):
            raise TypeError(f"Components are picked by integer index, got {index!r}.")
        if not 0 <= index < n_components:
            raise ValueError(
                f"There is no component {index}: this ICA has components 0 to "
                f"{n_components - 1}."
            )
    return [int(index) for index in indices]


def check_fields(instance: Instance) -> Instance:
    """Return a dataclass that was filled from JSON, if each field has its type."""
    for field in fields(cast(Any, instance)):
        if not has_type(getattr(instance, field.name), field.type):
            raise ValueError(f"{field.name!r} holds a wrong value")
    return instance


def has_type(value: Any, kind: Any) -> bool:
    """Tell whether parsed JSON fits an annotation such as ``list[int] | None``."""
    origin, inner = get_origin(kind), get_args(kind)
    if origin is UnionType:
        return any(has_type(value, one) for one in inner)
    if origin is None:
        return kind is Any or isinstance(value, int | float if kind is float else kind)
    if not isinstance(value, origin):
        return False
    items = value.values() if origin is dict else value
    return all(has_type(item, inner[-1]) for item in items)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or name the command that installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This feature needs {module}, which could not be imported ({error}). "
            f'In the mne-megartifact checkout, run: pip install ".[{extra}]"'
        ) from error
