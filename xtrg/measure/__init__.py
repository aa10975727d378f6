"""Thermodynamics, correlations and entanglement of a thermal state."""
