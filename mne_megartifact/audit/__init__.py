"""Check a cleaning on the data themselves: what stayed, what is left, what differs."""
