"""Carry decisions between a cleaning plan and the table that people edit."""

from mne.utils import warn

from .._classes import BRAIN
from .._types import FilePath
from ..cleaning.decisions import DROP, FORCED
from ..cleaning.plan import CleaningPlan
from .tables import read_labels_table, write_components_table


def write_plan_table(
    path: FilePath, plan: CleaningPlan, *, overwrite: bool = False
) -> None:
    """Write the plan's components table; artifacts that the user kept are good."""
    decisions = plan.decisions
    write_components_table(
        path,
        plan.labels,
        plan.proba,
        bad=[
            one.action == DROP
            if one.reason == FORCED
            else one.label not in (BRAIN, *plan.left)
            for one in decisions
        ],
        descriptions=[
            f"{why} ({one.action})"
            for one, why in zip(decisions, plan.reasons, strict=True)
        ],
        review=plan.review_reasons,
        model=plan.model,
        overwrite=overwrite,
    )


def apply_table(plan: CleaningPlan, path: FilePath) -> CleaningPlan:
    """Change the plan in place to what the table says.

    A new label brings that class's treatment. An artifact marked good is left as it is,
    and a brain component marked bad is removed whole.
    """
    rows = read_labels_table(path, n_components=len(plan))
    if [row.component for row in rows] != list(range(len(plan))):
        missing = sorted(set(range(len(plan))) - {row.component for row in rows})
        raise ValueError(
            f"{path} needs one row for each of the {len(plan)} components; missing: "
            f"{', '.join(map(str, missing)) or 'none'}. To keep a component, set its "
            "status to good."
        )
    for row, label in zip(rows, plan.labels, strict=True):
        if row.label is not None and row.label != label:
            plan.relabel(row.component, row.label)
    for row, label, action in zip(rows, plan.labels, plan.actions, strict=True):
        if row.bad and label == BRAIN:
            plan.drop(row.component)
        elif row.bad and label in plan.left:
            warn(f"Component {row.component} is marked bad, but {label} is left in.")
        elif row.bad is False and (action == DROP or label not in (BRAIN, *plan.left)):
            plan.keep(row.component)
        if row.stale_status:
            warn(
                f"Component {row.component} was relabelled {label} and is treated so. "
                f"Set its status to {'bad' if row.bad else 'good'} as well, for tools "
                "that read only the status."
            )
    return plan
