"""What a report says about its runs: their bad channels, and their empty rooms."""

from collections.abc import Mapping
from html import escape

from .outcome import Findings, channel_faults


def runs_table(runs: Mapping[str, Findings], apart: Mapping[str, str]) -> str:
    """Return HTML, with a row per run; ``apart`` says why others have their own ICA."""
    header = [
        "Recording",
        "Length",
        "Power removed",
        "Bad channels found",
        "Empty room",
    ]
    rows = [
        [
            name,
            f"{found.duration:.0f} s",
            f"{found.power_removed:z.0%}",
            channel_faults(found.bad_channels) or "none",
            found.empty_room or "none",
        ]
        for name, found in runs.items()
    ]
    lines = ['<table class="table table-sm">', _row("th", header)]
    lines += [*(_row("td", row) for row in rows), "</table>"]
    if any(found.bad_channels for found in runs.values()):
        lines.append(
            "<p>Bad channels were not used. They are marked bad in the cleaned data, "
            "and otherwise unchanged.</p>"
        )
    if len(runs) > 1:
        lines.append(
            "<p>The runs share the ICA and the labels; each has its own filter. This "
            "report shows them end to end, in this order.</p>"
        )
    lines += [
        f"<p>{escape(name)} has an ICA and a report of its own: {escape(why)}.</p>"
        for name, why in apart.items()
    ]
    return "\n".join(lines).encode(errors="replace").decode()


def _row(tag: str, cells: list[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"
