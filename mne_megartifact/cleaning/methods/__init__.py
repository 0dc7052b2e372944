"""One file per cleaning method."""
