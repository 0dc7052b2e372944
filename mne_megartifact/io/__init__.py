"""Find, read and write recordings, BIDS and component tables."""
