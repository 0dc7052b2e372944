"""The page from which a cohort is reviewed: what needs a look comes first."""

import os
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from jinja2 import Environment, StrictUndefined

from .._classes import CLASSES
from ..io.folders import write_text
from .outcome import Outcome
from .summary import find_flags

_PAGE = """\
<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Cleaning of {{ name }}</title>
<style>
body { font: 15px/1.4 system-ui, sans-serif; margin: 2em; color: #222 }
table { border-collapse: collapse; width: 100% }
th, td { padding: .35em .5em; border-bottom: 1px solid #ddd; text-align: right;
  vertical-align: top }
th { position: sticky; top: 0; background: #f2f2f2; vertical-align: bottom }
.text { text-align: left; overflow-wrap: anywhere; min-width: 11em }
.failed { background: #fde3d8 }
.flagged { background: #fff6d6 }
.bar { white-space: nowrap }
small { display: block; color: #555 }
</style>
</head>
<body>
<h1>Cleaning of {{ name }}</h1>
<p>{{ rows | length - n_failed }} of {{ rows | length }} recordings cleaned:
<strong>{{ n_failed }} failed</strong>, <strong>{{ n_flagged }} flagged</strong> for a
second look. Each name opens its report. The figures are in
<a href="summary.tsv">summary.tsv</a>.</p>
<table>
<thead><tr><th class="text">Recording</th><th class="text">Needs a look</th>
<th>Power removed<small>1&ndash;100 Hz</small></th><th>Length (s)</th>
{% for label in classes %}<th>{{ label | capitalize }}</th>{% endfor %}
<th>Doubtful</th><th>Components</th></tr></thead>
<tbody>
{% for outcome, flags in rows %}
{% set found = outcome.findings %}
{% if found %}
<tr class="{{ 'flagged' if flags }}">
<td class="text"><a href="{{ link(outcome, 'report') }}" title="{{ outcome.job.name }}">
{{- outcome.job.source.name if outcome.job.bids_root else outcome.job.name }}</a></td>
<td class="text"><strong>{{ flags | join('; ') }}</strong>
{% if outcome.warnings %}
<details><summary>warnings: {{ outcome.warnings | length }}</summary>
{% for warning in outcome.warnings %}<small>{{ warning }}</small>{% endfor %}</details>
{% endif %}
</td>
<td class="bar">{{ '%.0f' % (100 * found.power_removed) }}%
<progress value="{{ '%.2f' % found.power_removed }}" style="width: 5em"></progress></td>
<td>{{ '%.0f' % found.duration }}</td>
{% for count in found.counts.values() %}<td>{{ count }}</td>{% endfor %}
<td>{{ found.doubtful | length }}</td>
<td><a href="{{ link(outcome, 'table') }}">{{ 'edited ' if found.edited }}table</a></td>
</tr>
{% else %}
<tr class="failed"><td class="text">{{ outcome.job.name }}</td>
<td class="text" colspan="{{ classes | length + 5 }}"><strong>failed:</strong>
{{ outcome.error }}</td></tr>
{% endif %}
{% endfor %}
</tbody>
</table>
</body>
</html>
"""


def write_index_page(path: Path, outcomes: Sequence[Outcome], name: str) -> None:
    """Write ``index.html``, with failed and flagged recordings at the top."""

    def link(outcome: Outcome, output: str) -> str:
        relative = outcome.job.path(output).relative_to(path.parent)
        return quote(os.fsencode(relative.as_posix()))

    rows = sorted(
        zip(outcomes, find_flags(outcomes), strict=True),
        key=lambda row: (row[0].findings is not None, -len(row[1])),
    )
    n_failed = sum(outcome.findings is None for outcome in outcomes)
    templates = Environment(
        autoescape=True, trim_blocks=True, undefined=StrictUndefined
    )
    page = templates.from_string(_PAGE).render(
        name=name,
        rows=rows,
        classes=CLASSES,
        link=link,
        n_failed=n_failed,
        n_flagged=sum(bool(flags) for _, flags in rows) - n_failed,
    )
    write_text(path, page)
