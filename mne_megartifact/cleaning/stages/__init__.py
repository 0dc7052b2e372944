"""One file per stage of subtraction."""
