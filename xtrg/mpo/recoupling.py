"""The coefficients of one step of a product A·B ≈ C, which depend on sectors alone.

Left bonds are a, b, c, right bonds a2, b2, c2, and the site's operators p, q, r. The coefficient of a term is a 9j
symbol. It splits into three factors when B is read as a map between the site's states rather than as a sum of
operators, which halves the multiplications:

    (a, p) ──enter──▶ channel (s, total, j), from (b, m) ──B──▶ (b2, t) ──leave──▶ (r, c2)

Here s, m and t are the site's multiplets above A, between A and B, and below B; j ∈ b ⊗ m, and total ∈ c ⊗ s.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache, cached_property
from math import sqrt
from typing import NamedTuple

import numpy as np

from xtrg.mpo.basis import Basis

ZERO = 1e-13  # sums of recoupling coefficients below this have cancelled


class Channel(NamedTuple):
    s: int
    total: int
    j: int
    sources: dict[tuple[int, int], np.ndarray]  # (b, m) → weights of the route's inputs[b]


class Term(NamedTuple):
    """weight · B[b, q, b2] takes input (a, p, b) to output b2."""

    a: int
    p: int
    b: int
    q: int
    b2: int
    weight: float


@dataclass(frozen=True, eq=False)
class Route:
    """Everything that happens to one pair of sectors (c, a2)."""

    basis: Basis
    inputs: dict[int, list[tuple[int, int]]]  # b → (a, p)
    channels: list[Channel]
    exits: dict[int, list[tuple[int, int]]]  # b2 → (index of the channel, t)
    outputs: dict[int, list[tuple[int, int, np.ndarray]]]  # b2 → (r, c2, weights of exits[b2])

    @cached_property
    def terms(self) -> dict[tuple[int, int], list[Term]]:
        """The three factors multiplied out, for each (r, c2)."""
        sums: dict[tuple[int, int], dict] = defaultdict(lambda: defaultdict(float))
        for b2, outputs in self.outputs.items():
            for r, c2, leave in outputs:
                terms = sums[r, c2]
                for (index, t), x in zip(self.exits[b2], leave.tolist(), strict=True):
                    channel = self.channels[index]
                    for (b, m), enter in channel.sources.items() if x else ():
                        for q, y in actions(self.basis, b, m, b2, t, channel.j):
                            for (a, p), z in zip(self.inputs[b], enter.tolist(), strict=True):
                                terms[a, p, b, q, b2] += x * y * z
        return {key: [Term(*k, w) for k, w in terms.items() if abs(w) > ZERO] for key, terms in sums.items()}


@cache
def actions(basis: Basis, b: int, m: int, b2: int, t: int, j: int) -> list[tuple[int, float]]:
    """The blocks [b, q, b2] that take (b2 ⊗ t)j to (b ⊗ m)j, and their weights."""
    weights = [(q, basis.action(b, q, b2, j)) for q, op in enumerate(basis.operators) if (op.bra, op.ket) == (m, t)]
    return [(q, weight) for q, weight in weights if weight]


def _pairing(basis: Basis, a: int, b: int, c: int, mirrored: bool) -> float:
    """Environments from the right carry this weight, so that they meet those from the left in a plain product."""
    dim = basis.symmetry.dim
    return sqrt(dim(c) / (dim(a) * dim(b))) if mirrored else 1.0


def _enter(basis: Basis, a: int, p: int, a2: int, b: int, c: int, total: int, j: int) -> float:
    symmetry, (sector, _, m) = basis.symmetry, basis.operators[p]
    return symmetry.swap(a, sector, a2) * sum(
        symmetry.recouple(a2, b, basis.multiplets[m], x, j, total)
        * symmetry.recouple(sector, a, b, a2, c, x)
        * symmetry.swap(c, sector, x)
        * basis.action(c, p, x, total)
        for x in symmetry.fuse(c, sector)
    )


def _leave(basis: Basis, a2: int, b2: int, c: int, r: int, c2: int, total: int, j: int) -> float:
    symmetry, t = basis.symmetry, basis.multiplets[basis.operators[r].ket]
    weight = symmetry.dim(total) / symmetry.dim(c2)
    return weight * symmetry.recouple(a2, b2, t, c2, j, total) * basis.action(c, r, c2, total)


@cache
def route(basis: Basis, c: int, a2: int, lifts: tuple[tuple[int, int], ...], mirrored: bool) -> Route:
    """The route of (c, a2), given the blocks (a, p) of A that end in a2. It covers every sector that B could have."""
    fuse, dual = basis.symmetry.fuse, basis.symmetry.dual
    inputs = defaultdict(list)
    for a, p in lifts:
        for b in fuse(dual(a), c):
            inputs[b].append((a, p))

    channels, exits = [], defaultdict(list)
    for s, total in ((s, total) for s, sector in enumerate(basis.multiplets) for total in fuse(c, sector)):
        for j in fuse(dual(a2), total):
            sources = {}
            for m, sector in enumerate(basis.multiplets):
                for b in fuse(j, dual(sector)):
                    exits[b].append((len(channels), m))
                    enter = [
                        _enter(basis, a, p, a2, b, c, total, j) / _pairing(basis, a, b, c, mirrored)
                        if basis.operators[p][1:] == (s, m)
                        else 0.0
                        for a, p in inputs.get(b, ())
                    ]
                    if any(abs(x) > ZERO for x in enter):
                        sources[b, m] = np.array(enter)
            channels.append(Channel(s, total, j, sources))

    outputs = defaultdict(list)
    for r, (sector, s, t) in enumerate(basis.operators):
        for c2 in fuse(c, sector):
            for b2 in fuse(dual(a2), c2):
                leave = [
                    _leave(basis, a2, b2, c, r, c2, channels[index].total, channels[index].j)
                    if (channels[index].s, ket) == (s, t)
                    else 0.0
                    for index, ket in exits[b2]
                ]
                outputs[b2].append((r, c2, np.array(leave) * _pairing(basis, a2, b2, c2, mirrored)))
    return Route(basis, dict(inputs), channels, dict(exits), dict(outputs))
