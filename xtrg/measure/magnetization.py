"""MPOs for the powers of M = Σ Sᶻ."""

from math import comb, log, sqrt

import numpy as np

from xtrg.models.spins import exchange, spin_matrices
from xtrg.mpo.algebra import direct_sum, product
from xtrg.mpo.automaton import States, Transition, automaton_site
from xtrg.mpo.basis import Basis
from xtrg.mpo.canonical import compress_svd
from xtrg.mpo.tensor import Mpo
from xtrg.mpo.truncation import Truncation


def _uniform(basis: Basis, length: int, states: States, transitions: list[Transition]) -> Mpo:
    """The same transitions on every site, from the first state to the last."""
    first, *_, last = states
    bonds = [{first: 0}, *[states] * (length - 1), {last: 0}]
    sites = [automaton_site(basis, bonds[i], bonds[i + 1], transitions) for i in range(length)]
    return compress_svd(Mpo(tuple(sites), length * log(basis.states) / 2), Truncation())


def _total_spin_squared(basis: Basis, length: int) -> Mpo:
    pair = basis.reduce_pair(2 * exchange(basis.spin)) / basis.states
    vector = basis.sectors.index(2)
    transitions: list[Transition] = [(state, state, basis.unit) for state in ("start", "open", "stop")]
    transitions += [("start", "open", np.eye(len(pair))[vector]), ("open", "stop", pair[vector])]
    transitions += [("start", "stop", basis.spin * (basis.spin + 1) * basis.unit)]
    return _uniform(basis, length, {"start": 0, "open": 2, "stop": 0}, transitions)


def magnetization_power(basis: Basis, length: int, power: int) -> Mpo:
    """An operator with the mean of M to this power in every state that has the basis's symmetry."""
    if len(basis.multiplets) == basis.states:
        # State k has the k-th power of the magnetization to its left: the binomial theorem.
        z = spin_matrices(basis.spin)[2]
        transitions: list[Transition] = [
            (j, k, comb(k, j) * basis.reduce(np.linalg.matrix_power(z, k - j)) / sqrt(basis.states))
            for k in range(power + 1)
            for j in range(k + 1)
        ]
        return _uniform(basis, length, dict.fromkeys(range(power + 1), 0), transitions)
    # Sᶻ is no scalar. Over a multiplet with X = S(S + 1), M² averages to X/3 and M⁴ to X²/5 − X/15.
    x = _total_spin_squared(basis, length)
    if power == 2:
        return x.scaled(-log(3))
    if power == 4:
        terms = [product(x, x, Truncation(cutoff=1e-14)).mpo.scaled(-log(5)), x.scaled(-log(15), -1)]
        return compress_svd(direct_sum(terms), Truncation())
    raise ValueError(f"no SU(2) scalar is built for M^{power}")
