"""Provisional."""

from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    memory_gb: float
    least_memory_gb: float
    threads: int


def estimate(model, cooling) -> Cost:
    return Cost(model.sites * (cooling.bond_dim / 100) ** 4, 1.0, 1.0, 1)


def environment_budget(model, cooling) -> float:
    return cooling.memory_gb * 1e9 / 2
