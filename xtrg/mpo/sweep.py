"""The variational compression of a product (Appendix D of the paper).

The zip-up, from the right, finds a basis for each bond that is somewhat wider than the one to keep. A sweep from the
left then solves the variational equation site by site against that basis, and truncates by SVD. The margin does the
work of the paper's two-site update, at half the cost. Starting from ρ itself instead would stall at small τ: the τ²
terms of a long bond would never enter.
"""

from collections.abc import Callable
from functools import cache
from math import ceil, inf, log

import numpy as np
from scipy.linalg.lapack import dpstrf

from xtrg.mpo.environment import Environment, meet
from xtrg.mpo.kernel import grow
from xtrg.mpo.tensor import EDGE, Blocks, Bond, Mpo, Site
from xtrg.mpo.truncation import Truncation, discarded_weight, orthonormal, svd
from xtrg.mpo.work import Workspace

MARGIN = 0.2  # a search basis has this fraction more multiplets in each sector,
SPARE = 2  # and this many on top
NEARLY = 0.1  # a sector that comes within this factor of being kept is searched too
HEAVY = 2  # columns of T that the zip-up takes as they are, per row


@cache
def _probes(length: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal(length)


def _widen(kept: Bond, values: Blocks) -> Bond:
    smallest = min(values[c][n - 1] for c, n in kept.items())
    return {
        c: min(len(s), ceil((1 + MARGIN) * kept.get(c, 0)) + SPARE)
        for c, s in values.items()
        if c in kept or s[0] > NEARLY * smallest
    }


def _sample(grown: np.ndarray) -> np.ndarray:
    """T's heavy columns, and random sums of all the others so that no direction is lost."""
    rows, columns = grown.shape
    if columns <= (HEAVY + 2) * rows:
        return grown
    heavy = np.sort(np.argpartition(np.einsum("ij,ij->j", grown, grown), -HEAVY * rows)[-HEAVY * rows :])
    weights = _probes(1 << columns.bit_length())[:columns].astype(grown.dtype)
    weights[heavy] = 0.0
    whole = columns - columns % rows
    sums = np.einsum("ikj,kj->ij", grown[:, :whole].reshape(rows, -1, rows), weights[:whole].reshape(-1, rows))
    sums[:, : columns - whole] += grown[:, whole:] * weights[whole:]
    return np.hstack([grown.take(heavy, axis=1), sums])


def _dominant_range(grown: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Columns that span T's range, the important ones first, and estimates of its singular values.

    A and B are orthonormal on the side not yet visited, so the range of T is the one that matters. Pivoted
    Cholesky of its Gram matrix is accurate relative to each row's norm, and the rows are graded like the Schmidt
    values, so small values survive the squaring.
    """
    rows, columns = grown.shape
    sample = _sample(grown).astype(float, copy=False)
    gram = sample @ sample.T
    # A row whose remainder is lost in rounding gets a direction of its own.
    gram.flat[:: rows + 1] *= 1 + 1e-14
    factor, pivots, rank, _ = dpstrf(gram.T, tol=0.0, lower=1, overwrite_a=1)
    if not rank:
        return np.eye(rows, 1), np.zeros(1)
    lower = np.tril(factor[:, : min(rank, columns)])
    return lower[np.argsort(pivots)], np.sort(np.linalg.norm(lower, axis=0))[::-1]


def _per_sector(function: Callable, matrices: Blocks, space: Workspace) -> dict:
    order = sorted(matrices, key=lambda c: -matrices[c].size)
    cost = 50 * sum(matrix.size * min(matrix.shape) for matrix in matrices.values())
    return dict(sorted(zip(order, space.map(function, [matrices[c] for c in order], cost), strict=True)))


def _zip_up(grown: Blocks, truncation: Truncation, space: Workspace) -> Blocks:
    ranges = _per_sector(_dominant_range, grown, space)
    values = {c: s for c, (_, s) in ranges.items()}
    isometries = {}
    for c, n in _widen(truncation.kept(values), values).items():
        factor = ranges[c][0]
        # One step of power iteration turns the leading columns towards the leading singular vectors.
        isometries[c] = orthonormal(factor @ (factor.T @ orthonormal(factor[:, :n])))
    return isometries


def _pass(a: Mpo, b: Mpo, truncation: Truncation, space: Workspace, first: bool, last: bool) -> tuple[Mpo, float]:
    """Go once along the chain, leaving the environments in `space` for the way back."""
    dual = a.basis.symmetry.dual
    env, left, sites, discarded = Environment.edge(truncation.dtype), EDGE, [], 0.0
    for index, (a_site, b_site) in enumerate(zip(a.sites, b.sites, strict=True), 1):
        bond = len(a) - index if a_site.is_mirrored else index
        if first:
            grown = grow(env.blocks, a_site, b_site, space)
            isometries = _zip_up(grown, truncation, space)
        else:
            stored = space.fetch(bond) if index < len(a) else Environment.edge(truncation.dtype).blocks
            opposite = {dual(c): block for c, block in stored.items()}
            grown = grow(env.blocks, a_site, b_site, space, opposite)
            parts = _per_sector(svd, meet(grown, opposite, space), space)
            values = {c: s for c, (_, s, _) in parts.items()}
            kept = truncation.kept(values) if last else _widen(truncation.kept(values), values)
            discarded = max(discarded, discarded_weight(values, kept))
            isometries = {c: parts[c][0][:, :n].copy() for c, n in kept.items()}
        sites.append(Site.from_matrices(a.basis, left, isometries, a_site.is_mirrored))
        left = sites[-1].right
        env = env.advance(grown, isometries, space)
        if not last and index < len(a):
            space.store(bond, env.flat, env.shapes)
    value = env.flat.item()
    log_norm = a.log_norm + b.log_norm + env.log_scale + (log(abs(value)) if value else -inf)
    return Mpo(tuple(sites), log_norm).scaled(0.0, value), discarded


def compress_product(a: Mpo, b: Mpo, truncation: Truncation, space: Workspace) -> tuple[Mpo, float]:
    """The exact projection of A·B on the basis found, and the largest weight that an SVD discarded."""
    a_mirrored = a.mirror()
    b_mirrored = a_mirrored if b is a else b.mirrored
    space.forget()
    for sweep in range(truncation.sweeps):
        _pass(a_mirrored, b_mirrored, truncation, space, first=sweep == 0, last=False)
        result = _pass(a, b, truncation, space, first=False, last=sweep == truncation.sweeps - 1)
    return result
