"""Type names shared across the package."""

from os import PathLike
from typing import Any, TypeAlias

from numpy.random import Generator
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
FilePath: TypeAlias = str | PathLike[str]
Seed: TypeAlias = int | Generator | None
Verbose: TypeAlias = bool | str | int | None
