"""Evidence for and against a label that does not come from the network."""
