"""Thermodynamics, correlations and entanglement of a thermal state."""

# Here, so that a job can be checked without loading the numerics.
QUANTITIES = ("f", "u", "s", "c_v", "m_z", "chi", "binder")
