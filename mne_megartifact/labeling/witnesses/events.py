"""The events: what repeats across trials with a brain's field is brain."""

from collections.abc import Sequence
from typing import TypeAlias

from ..._types import Array

Events: TypeAlias = Array | str | Sequence[str] | None
