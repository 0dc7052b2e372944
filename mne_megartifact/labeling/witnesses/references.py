"""The reference channels: what follows the ECG, EOG or EMG is an artifact."""

from collections.abc import Sequence
from typing import TypeAlias

References: TypeAlias = str | Sequence[str] | None
