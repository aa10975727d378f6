from functools import reduce

import numpy as np
import pytest
from scipy.linalg import expm

from xtrg.exact import chains, dense, ground_states, sectors
from xtrg.exact.clusters import Cluster

BETAS = [1e-3, 0.3, 2.0, 50.0]


def dense_model(cluster):
    return dense.Model(cluster.sites, [(i, j, cluster.j_xy, cluster.j_xy, cluster.j_z) for i, j in cluster.bonds])


@pytest.mark.parametrize("spin", [0.5, 1, 1.5])
@pytest.mark.parametrize("field_x", [0.0, 0.4])
def test_dense_model_agrees_with_complex_kronecker_products(spin, field_x):
    d = round(2 * spin + 1)
    raising = np.diag([np.sqrt(k * (d - k)) for k in range(1, d)], 1)
    local = [(raising + raising.T) / 2, (raising - raising.T) / 2j, np.diag(spin - np.arange(d))]
    s = [[reduce(np.kron, [op if k == i else np.eye(d) for k in range(3)]) for op in local] for i in range(3)]
    bonds = [(0, 1, 1.0, 0.3, -0.7), (2, 1, 0.2, -0.5, 0.9)]
    h = sum(coupling * s[i][a] @ s[j][a] for i, j, *couplings in bonds for a, coupling in enumerate(couplings))
    h = h + sum(0.6 * z @ z - 0.25 * z - field_x * x for x, _, z in s)
    model = dense.Model(3, bonds, spin, field_z=0.25, field_x=field_x, single_ion=0.6)
    np.testing.assert_allclose(model.hamiltonian(), h, atol=1e-14)

    beta = 1.7
    rho = expm(-beta * h)
    m = sum(z for *_, z in s)
    u, h2, m1, m2, m4 = (np.trace(rho @ op).real / np.trace(rho).real for op in (h, h @ h, m, m @ m, m**4))
    f = -np.log(np.trace(rho).real) / beta
    extensive = np.array([f, u, beta * (u - f), beta**2 * (h2 - u**2), m1, beta * (m2 - m1**2)])
    np.testing.assert_allclose(model.thermodynamics(beta).iloc[0], [1 / beta, beta, *extensive / 3, m2**2 / m4], 1e-11)
    correlations = [[sum(np.trace(rho @ a @ b) for a, b in zip(x, y, strict=True)) for x in s] for y in s]
    np.testing.assert_allclose(model.correlations(beta), correlations / np.trace(rho), atol=1e-13)
    half = expm(-beta * h / 2).reshape(d, d * d, d, d * d).transpose(0, 2, 1, 3).reshape(d * d, -1)
    weights = np.linalg.svd(half, compute_uv=False) ** 2
    np.testing.assert_allclose(model.entanglement_spectrum(beta, 1), weights / weights.sum(), atol=1e-13)


def test_operator_entanglement_of_a_dimer_runs_from_first_order_to_two_singlets():
    dimer = dense_model(Cluster(2))
    np.testing.assert_allclose(dimer.entanglement_spectrum(1e-4, 1)[1:], (1e-4 / 8) ** 2, rtol=1e-4)
    assert dimer.entanglement(1e3, 1) == pytest.approx(np.log(4))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: dense.Model(15, []), "states"),
        (lambda: dense.Model(9, [], spin=1), "states"),
        (lambda: dense.Model(2, [], spin=0.7), "spin"),
        (lambda: dense.Model(2, [(0, 2, 1, 1, 1)]), "bond"),
        (lambda: dense.Model(2, [(1, 1, 1, 1, 1)]), "bond"),
        (lambda: dense.Model(2, [], field_x=np.nan), "finite"),
        (lambda: dense.Model(2, []).thermodynamics([1, 0]), "beta"),
        (lambda: dense.Model(2, []).entanglement(1, 2), "cut"),
        (lambda: Cluster(4, 2, cylinder=True), "width"),
        (lambda: ground_states.lanczos(Cluster(5)), "singlet"),
    ],
)
def test_bad_input_is_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.parametrize(
    "cluster",
    [
        Cluster(7),
        Cluster(1, 8, cylinder=True),
        Cluster(4, 2, j_xy=-1, j_z=-5),
        Cluster(3, 3, cylinder=True, j_xy=-1, j_z=-5),
        Cluster(3, 3, "triangular"),
        Cluster(2, 4, "triangular", cylinder=True),
    ],
    ids=str,
)
def test_symmetry_sectors_give_the_dense_spectrum(cluster):
    spectrum, model = sectors.spectrum(cluster), dense_model(cluster)
    np.testing.assert_allclose(spectrum.levels(), model.energies(), atol=1e-12)
    np.testing.assert_allclose(spectrum.thermodynamics(BETAS), model.thermodynamics(BETAS), rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize("sites", [7, 8])
def test_free_fermions_agree_with_diagonalization(sites):
    fermions, spectrum = chains.xy_chain(sites), sectors.spectrum(Cluster(sites, j_z=0))
    assert fermions.ground_energy == pytest.approx(spectrum.ground_energy, rel=1e-13)
    np.testing.assert_allclose(fermions.thermodynamics(BETAS), spectrum.thermodynamics(BETAS), rtol=1e-10, atol=1e-13)


def test_lanczos_gives_the_cold_limit_of_the_dense_model():
    chain = Cluster(8)
    ground, model = ground_states.lanczos(chain), dense_model(chain)
    assert ground.energy == pytest.approx(model.energies()[0], rel=1e-13)
    np.testing.assert_allclose(ground.correlations, model.correlations(500), atol=1e-11)
    np.testing.assert_allclose(2 * ground.entanglement, [model.entanglement(500, cut) for cut in range(1, 8)], 1e-10)
    # Four spins 1/2 make two singlets, three triplets and a quintet.
    assert ground.schmidt["spin"].value_counts().to_dict() == {0: 2, 1: 9, 2: 5}


def test_dmrg_agrees_with_lanczos():
    pytest.importorskip("tenpy")
    cluster = Cluster(2, 4, "triangular", cylinder=True)
    ours, exact = ground_states.dmrg(cluster, (16,)), ground_states.lanczos(cluster)
    assert ours.energy == pytest.approx(exact.energy, rel=1e-12)
    np.testing.assert_allclose(ours.correlations, exact.correlations, atol=1e-8)
    np.testing.assert_allclose(ours.entanglement, exact.entanglement, atol=1e-8)
    np.testing.assert_allclose(ours.schmidt["weight"], exact.schmidt["weight"], atol=1e-8)
    assert sorted(ours.schmidt["spin"]) == sorted(exact.schmidt["spin"])
