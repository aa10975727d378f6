from dataclasses import replace

import numpy as np
import pytest
from random_models import SYMMETRIES, exact, random_model

from xtrg.errors import InputError
from xtrg.measure.bonds import bond_energies
from xtrg.methods.cooling import cool
from xtrg.methods.parameters import Cooling
from xtrg.models.model import Model


@pytest.mark.parametrize("spin, sites", [(0.5, 5), (1.0, 3)])
@pytest.mark.parametrize("symmetry", SYMMETRIES)
def test_bond_energies_agree_with_dense_matrices(symmetry, spin, sites):
    model = random_model(7, symmetry, spin, sites)
    model = replace(model, bonds=(*model.bonds, (0, 2, 0.0, 0.0, 0.0)))
    *_, state = cool(model, Cooling(500, 0.8, tau0=0.1, shortcuts=False))
    rho = exact(model).density_matrix(0.8)
    terms = [exact(Model(sites, [bond], spin)).hamiltonian() for bond in model.bonds]
    assert bond_energies(state, model) == pytest.approx([np.trace(rho @ h) / np.trace(rho) for h in terms], abs=1e-10)
    with pytest.raises(InputError, match="not one of 9 sites"):
        bond_energies(state, replace(model, sites=9))
