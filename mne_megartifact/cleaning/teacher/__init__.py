"""The teacher, which learns the fixed filter from a run and never touches the data."""
