"""One file per physical source."""
