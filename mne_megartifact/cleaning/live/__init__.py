"""Causal cleaning: small followers, taught by the offline stages on a calibration."""
