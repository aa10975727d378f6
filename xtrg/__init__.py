"""Thermal tensor networks for spin models."""
