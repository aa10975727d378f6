"""Exact diagonalization of spin-1/2 clusters in sectors of Sᶻ, spin flip and lattice symmetries.

A basis state is an integer; site 0 is its highest bit, and a set bit is a spin down.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy import linalg, sparse

from xtrg.exact.clusters import Cluster, Permutation
from xtrg.exact.records import Spectrum


def basis(sites: int, down: int) -> np.ndarray:
    """The states with `down` spins down, ascending."""
    states = np.arange(2**sites)
    return states[np.bitwise_count(states) == down]


def exchange(states: np.ndarray, sites: int, bond: tuple[int, int], j_xy: float, j_z: float) -> sparse.csr_array:
    """One bond's term of H among `states`."""
    mask = sum(1 << (sites - 1 - site) for site in bond)
    opposite = np.bitwise_count(states & mask) == 1
    flipped = np.searchsorted(states, states[opposite] ^ mask)
    hops = (np.full(len(flipped), j_xy / 2), (flipped, np.flatnonzero(opposite)))
    return sparse.csr_array(hops, shape=(len(states),) * 2) + sparse.diags_array(np.where(opposite, -j_z, j_z) / 4)


def hamiltonian(cluster: Cluster, states: np.ndarray) -> sparse.csr_array:
    """H among `states`, which share one Sᶻ."""
    return sum(exchange(states, cluster.sites, bond, cluster.j_xy, cluster.j_z) for bond in cluster.bonds)


def spectrum(cluster: Cluster) -> Spectrum:
    """Every level of `cluster`, labelled by |Sᶻ|."""
    sites = cluster.sites
    energies, sz, counts = [], [], []
    for down in range(sites // 2 + 1):
        states = basis(sites, down)
        images = [_permute(states, permutation) for permutation in cluster.symmetries]
        if 2 * down == sites:
            images.append(states ^ (2**sites - 1))
        matrix = hamiltonian(cluster, states)
        for isometry, copies in _sectors([np.searchsorted(states, image) for image in images], len(states)):
            block = (isometry.conj().T @ matrix @ isometry).toarray(order="F")
            energies.append(linalg.eigvalsh(block, overwrite_a=True, driver="evd"))
            sz.append(np.full(len(block), sites / 2 - down))
            counts.append(np.full(len(block), copies * (1 if 2 * down == sites else 2), dtype=np.int8))
    method = "full diagonalization in sectors of Sz, spin flip and lattice symmetries"
    provenance = {"method": method, "parameters": cluster.describe()}
    return Spectrum(sites, np.concatenate(energies), np.concatenate(sz), np.concatenate(counts), provenance)


def _permute(states: np.ndarray, permutation: Permutation) -> np.ndarray:
    top = len(permutation) - 1
    return np.sum([(states >> (top - site) & 1) << (top - image) for site, image in enumerate(permutation)], axis=0)


def _sectors(generators: list[np.ndarray], size: int) -> Iterator[tuple[sparse.csr_array, int]]:
    """Yield an isometry onto each sector of the abelian group, and how many sectors share its levels.

    A generator is given as the index of the image of each state.
    """
    identity = np.arange(size)
    elements, orders = [identity], []
    for generator in generators:
        powers = [identity]
        while not np.array_equal(following := generator[powers[-1]], identity):
            powers.append(following)
        elements = [power[element] for element in elements for power in powers]
        orders.append(len(powers))
    orbits = np.array(elements)
    orbits = orbits[:, orbits.min(axis=0) == identity]
    columns = np.broadcast_to(np.arange(orbits.shape[1]), orbits.shape).ravel()
    exponents = list(product(*map(range, orders)))
    for momentum in exponents:
        # H is real, so opposite momenta have the same levels.
        opposite = tuple(-k % order for k, order in zip(momentum, orders, strict=True))
        if opposite < momentum:
            continue
        characters = np.exp(2j * np.pi * (np.array(exponents) * momentum % orders / orders).sum(axis=1))
        if opposite == momentum:
            characters = characters.real
        entries = (np.repeat(characters, orbits.shape[1]), (orbits.ravel(), columns))
        vectors = sparse.csc_array(entries, shape=(size, orbits.shape[1]))
        # A squared norm is a whole number, and zero where the orbit has no state of this momentum.
        norms = np.sqrt(np.rint((abs(vectors) ** 2).sum(axis=0)))
        if (kept := np.flatnonzero(norms)).size:
            yield (vectors[:, kept] @ sparse.diags_array(1 / norms[kept])).tocsr(), 1 if opposite == momentum else 2
