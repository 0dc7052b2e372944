"""What is done to a component, who decided so, and a code for why."""

from dataclasses import dataclass

# Actions that any method may give. A method may add its own.
KEEP, LEAKS, SUBTRACT, GATE, DROP = "keep", "subtract leaks", "subtract", "gate", "drop"
LOWPASS, EMD = "lowpass", "emd"
MODEL, USER, EXCLUDE, EVIDENCE = "model", "user", "ica.exclude", "witness"

# Reasons. A method decides from the first four; ``FORCED`` overrules every method.
IS_BRAIN, IS_LEFT, IS_DOUBTFUL, IS_ARTIFACT = "brain", "left", "doubtful", "artifact"
FORCED = "forced"

# What cleaning may find once it has the data: an artifact with a brain's topography, a
# failed estimate, or a field from outside the brain in a brain component.
VETOED, FELL_BACK, FROM_OUTSIDE = "sheltered", "fell back", "from outside"


@dataclass(frozen=True)
class Decision:
    """One component's ``label``, its ``action``, who chose it, and the ``reason`` code.

    ``by`` is ``"model"``, ``"user"``, ``"ica.exclude"`` or ``"witness"``. ``reason``
    is ``"brain"``, ``"left"``, ``"doubtful"``, ``"artifact"`` or ``"forced"``.
    """

    label: str
    action: str
    by: str
    reason: str
