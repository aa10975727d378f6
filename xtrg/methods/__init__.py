"""Initial states and the three cooling methods."""
