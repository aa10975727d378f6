"""Provisional."""

from dataclasses import dataclass

from xtrg.mpo.truncation import ROUNDOFF, Truncation


@dataclass(frozen=True)
class Precision:
    tolerance: float = 0.0

    def truncation(self, tau: float, bond_dim: int, sweeps: int) -> Truncation:
        return Truncation(bond_dim, max(ROUNDOFF, self.tolerance * tau), sweeps)


def precision(model, cooling, run):
    return Precision(1e-11 if cooling.shortcuts else 0.0)
