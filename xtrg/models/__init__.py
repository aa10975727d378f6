"""Lattices, spin Hamiltonians and their MPOs."""
