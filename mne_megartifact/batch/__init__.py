"""One file or a cohort: read, fit, clean, write."""
