"""Entanglement of the purified state |ρ(β/2)⟩ (Eq. 11 of the paper)."""

import numpy as np
from scipy.special import xlogy

from xtrg.mpo.canonical import schmidt_values
from xtrg.mpo.tensor import Blocks, Mpo


def spectra(rho: Mpo) -> list[Blocks]:
    """For each inner bond and sector (2S or 2Sᶻ), the weight of one state of each multiplet, largest first."""
    dim = rho.basis.symmetry.dim
    bonds = []
    for values in schmidt_values(rho):
        total = sum(s @ s for s in values.values())
        bonds.append({sector: values[sector] ** 2 / (total * dim(sector)) for sector in sorted(values)})
    return bonds


def entropies(rho: Mpo) -> np.ndarray:
    """The von Neumann entropy at each inner bond."""
    dim = rho.basis.symmetry.dim
    return np.array([-sum(dim(q) * xlogy(w, w).sum() for q, w in weights.items()) for weights in spectra(rho)])
