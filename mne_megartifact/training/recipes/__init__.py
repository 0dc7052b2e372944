"""One recipe for every shipped weight."""
