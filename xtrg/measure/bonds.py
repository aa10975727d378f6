"""The energy of each bond."""

import numpy as np

from xtrg.errors import InputError
from xtrg.measure.correlations import correlation_matrix
from xtrg.measure.thermodynamics import Thermometer
from xtrg.methods.state import ThermalState
from xtrg.models.model import Model


def bond_energies(state: ThermalState, model: Model) -> np.ndarray:
    """⟨Jx SˣSˣ + Jy SʸSʸ + Jz SᶻSᶻ⟩ for each of `model.bonds`. Fields and single-ion terms are not included."""
    basis = state.rho.basis
    if (len(state.rho), basis.spin) != (model.sites, model.spin):
        raise InputError(f"the state is not one of {model.sites} sites with spin {model.spin:g}")
    if all(bond.jx == bond.jy == bond.jz for bond in model.bonds):
        matrix = correlation_matrix(state)
        return np.array([bond.jx * matrix[bond.i, bond.j] for bond in model.bonds])
    energies = np.zeros(len(model.bonds))
    for index, bond in enumerate(model.bonds):
        if any(bond[2:]):
            thermometer = Thermometer(Model(model.sites, (bond,), model.spin), basis.symmetry.name)
            energies[index] = model.sites * thermometer.measure(state, ("u",))["u"]
    return energies
