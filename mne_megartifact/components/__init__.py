"""The only code that knows ICA internals: sources, maps and usable spans."""
