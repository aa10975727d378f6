"""Three ways to ρ(τ₀) (Appendix C of the paper)."""

from collections.abc import Hashable
from math import ceil, log, log2, sqrt

import numpy as np
from scipy.linalg import expm

from xtrg.methods.series import taylor
from xtrg.models.hamiltonian import hamiltonian
from xtrg.models.model import Bond, Model
from xtrg.models.spins import exchange, on_site, spectral_bounds
from xtrg.mpo.algebra import direct_sum, product
from xtrg.mpo.automaton import automaton_site
from xtrg.mpo.basis import Basis
from xtrg.mpo.canonical import compress_svd
from xtrg.mpo.tensor import Mpo, identity
from xtrg.mpo.truncation import Truncation
from xtrg.mpo.work import Workspace

REACH = 1.0  # the largest τ‖H‖ that a series is asked for


def series(model: Model, basis: Basis, tau: float, truncation: Truncation, space: Workspace) -> Mpo:
    """The Maclaurin series, at a fraction of τ on a large lattice so that its order does not grow with the size."""
    halvings = max(0, ceil(log2(tau * max(map(abs, spectral_bounds(model))) / REACH)))
    h = hamiltonian(model, basis.symmetry.name)
    rho = next(taylor(identity(basis, model.sites), h, [tau / 2**halvings], truncation.finer(2**halvings), space)).mpo
    for remaining in reversed(range(halvings)):
        rho = product(rho, rho, truncation.finer(2**remaining), space).mpo
    return rho


def linear(model: Model, basis: Basis, tau: float, truncation: Truncation, space: Workspace) -> Mpo:
    """1 − τH, which leaves a relative error of about τ|E|/2 in the free energy."""
    first_order = hamiltonian(model, basis.symmetry.name).scaled(log(tau), -1)
    return compress_svd(direct_sum([identity(basis, model.sites), first_order]), truncation)


def _layers(bonds: tuple[Bond, ...]) -> list[list[Bond]]:
    """Groups of bonds whose stretches of the MPO do not overlap: the even and the odd bonds, for a chain."""
    layers: list[list[Bond]] = []
    for bond in sorted(bond._replace(i=min(bond[:2]), j=max(bond[:2])) for bond in bonds):
        for layer in layers:
            if layer[-1].j < bond.i:
                layer.append(bond)
                break
        else:
            layers.append([bond])
    return layers


def _gates(model: Model, basis: Basis, tau: float, layer: list[Bond], single: np.ndarray) -> Mpo:
    """exp(−τh) on each bond of the layer, and the operator `single` on the sites that no bond covers."""
    idle: dict[Hashable, int] = {"idle": 0}
    busy: dict[Hashable, int] = dict(enumerate(basis.sectors))
    sites = [automaton_site(basis, idle, idle, [("idle", "idle", basis.reduce(single) / sqrt(basis.states))])]
    sites *= model.sites
    for i, j, *couplings in layer:
        gate = basis.reduce_pair(expm(-tau * exchange(model.spin, *couplings))) / basis.states
        sites[i] = automaton_site(basis, idle, busy, [("idle", p, row) for p, row in enumerate(np.eye(len(gate)))])
        sites[i + 1 : j] = [automaton_site(basis, busy, busy, [(p, p, basis.unit) for p in busy])] * (j - i - 1)
        sites[j] = automaton_site(basis, busy, idle, [(p, "idle", row) for p, row in enumerate(gate)])
    return compress_svd(Mpo(tuple(sites), model.sites * log(basis.states) / 2), Truncation())


def trotter(model: Model, basis: Basis, tau: float, truncation: Truncation, space: Workspace) -> Mpo:
    """The first-order Trotter–Suzuki product of one- and two-site gates."""
    rho = _gates(model, basis, tau, [], expm(-tau * on_site(model)))
    for layer in _layers(model.bonds):
        rho = product(rho, _gates(model, basis, tau, layer, np.eye(basis.states)), truncation, space).mpo
    return rho


STARTS = {"series": series, "linear": linear, "trotter": trotter}
