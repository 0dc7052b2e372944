"""Class probabilities per component and per segment."""
