"""The MPO of H, and of other sums of one- and two-site terms."""

from collections import defaultdict
from collections.abc import Hashable
from math import inf, log, sqrt

import numpy as np

from xtrg.models.model import Model
from xtrg.models.spins import exchange, on_site
from xtrg.mpo.automaton import Transition, automaton_site
from xtrg.mpo.basis import Basis, local_basis
from xtrg.mpo.canonical import compress_svd
from xtrg.mpo.tensor import Mpo, identity
from xtrg.mpo.truncation import Truncation

EXACT = Truncation(cutoff=1e-13)  # drops the states that are redundant, and nothing else


def sum_of_terms(basis: Basis, length: int, single: np.ndarray, pairs: dict[tuple[int, int], np.ndarray]) -> Mpo:
    """Σ single + Σ pairs[i, j] with i < j, from reduced coefficients, at the smallest bond dimension."""
    # The automaton starts, may carry operator p of site i for a while, and stops. Identities have norm 1.
    pure = np.eye(len(basis.sectors))
    closings: dict[int, list[Transition]] = defaultdict(list)
    reach: dict[int, dict[int, int]] = defaultdict(dict)
    for (i, j), pair in pairs.items():
        for p in np.flatnonzero(pair.any(axis=1)).tolist():
            closings[j].append(((i, p), "stop", pair[p] / basis.states))
            reach[i][p] = max(j, reach[i].get(p, j))
    left: dict[Hashable, int] = {"start": 0}
    carried: list[tuple[int, int]] = []
    sites = []
    for site in range(length):
        carried = [(i, p) for i, p in carried if reach[i][p] > site] + [(site, p) for p in reach[site]]
        right: dict[Hashable, int] = {"start": 0, "stop": 0} if site < length - 1 else {"stop": 0}
        right.update({(i, p): basis.sectors[p] for i, p in carried})
        transitions = [(state, state, basis.unit) for state in left] + closings[site]
        transitions += [("start", (site, p), pure[p]) for p in reach[site]]
        transitions += [("start", "stop", single / sqrt(basis.states))]
        sites.append(automaton_site(basis, left, right, transitions))
        left = right
    return compress_svd(Mpo(tuple(sites), length * log(basis.states) / 2), EXACT)


def hamiltonian(model: Model, symmetry: str = "auto", shift: float = 0.0) -> Mpo:
    """H − shift. Bonds between the same two sites add up."""
    basis, scale = local_basis(model.symmetry(symmetry), model.spin), model.energy_scale
    couplings = {bond[2:] for bond in model.bonds}
    reduced = {js: basis.reduce_pair(exchange(model.spin, *js) / scale) for js in couplings}
    pairs: dict[tuple[int, int], np.ndarray] = {}
    for bond in model.bonds:
        ends = min(bond.i, bond.j), max(bond.i, bond.j)
        pairs[ends] = pairs.get(ends, 0.0) + reduced[bond[2:]]
    single = basis.reduce((on_site(model) - shift / model.sites * np.eye(basis.states)) / scale)
    if not (single.any() or any(pair.any() for pair in pairs.values())):
        return identity(basis, model.sites).scaled(-inf)
    return sum_of_terms(basis, model.sites, single, pairs).scaled(log(scale))
