"""The HTML: a recording's report, and a cohort's index page."""
