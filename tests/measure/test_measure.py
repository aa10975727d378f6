import numpy as np
import pytest
from random_models import SIZES, SYMMETRIES, exact, random_model

from xtrg.measure import correlations
from xtrg.measure.entanglement import entropies, spectra
from xtrg.measure.thermodynamics import QUANTITIES, Thermometer
from xtrg.methods.cooling import cool
from xtrg.methods.parameters import Cooling


@pytest.fixture(scope="module", params=[(symmetry, spin) for symmetry in SYMMETRIES for spin in SIZES], ids=str)
def cooled(request):
    model = random_model(7, *request.param)
    return model, exact(model), list(cool(model, Cooling(500, 0.8, tau0=0.05, shortcuts=False)))


def test_thermodynamics_at_and_between_grid_points(cooled):
    model, reference, states = cooled
    thermometer = Thermometer(model)
    measured = [thermometer.measure(states[-1]), thermometer.between(states[-2], states[-1])]
    for values, (_, expected) in zip(measured, reference.thermodynamics([0.8, 0.6]).iterrows(), strict=True):
        assert values == pytest.approx({name: expected[name] for name in QUANTITIES}, abs=1e-11)


def test_entanglement_at_every_bond(cooled):
    model, reference, states = cooled
    rho = states[-1].rho
    assert entropies(rho) == pytest.approx(
        [reference.entanglement(0.8, cut) for cut in range(1, model.sites)], abs=1e-11
    )
    weights = np.concatenate([np.repeat(w, rho.basis.symmetry.dim(q)) for q, w in spectra(rho)[1].items()])
    assert np.sort(weights)[::-1] == pytest.approx(reference.entanglement_spectrum(0.8, 2)[: len(weights)], abs=1e-12)


def test_correlations_and_structure_factor(cooled, monkeypatch):
    monkeypatch.setattr(correlations, "GROUP", 2)
    model, reference, states = cooled
    expected = reference.correlations(0.8)
    matrix = correlations.correlation_matrix(states[-1])
    assert np.allclose(matrix, expected, rtol=0, atol=1e-11)
    for origin in range(model.sites):
        assert np.allclose(correlations.correlations(states[-1], origin), expected[origin], rtol=0, atol=1e-11)
    positions, q = np.random.default_rng(0).normal(size=(model.sites, 2)), np.array([0.7, -2.0])
    terms = np.cos((positions[None] - positions[:, None]) @ q) * expected
    assert correlations.structure_factor(matrix, positions, q, 1) == pytest.approx(terms[1].sum())
    assert correlations.structure_factor(matrix, positions, q) == pytest.approx(terms.sum() / model.sites)
