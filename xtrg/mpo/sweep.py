"""The variational compression of a product (Appendix D of the paper).

The zip-up, from the right, finds a basis for each bond that is somewhat wider than the one to keep. A sweep from the
left then solves the variational equation site by site against that basis, and truncates by SVD. The margin does the
work of the paper's two-site update, at half the cost. Starting from ρ itself instead would stall at small τ: the τ²
terms of a long bond would never enter.
"""

from math import ceil, inf, log

import numpy as np
from scipy.linalg.lapack import dpstrf

from xtrg.mpo.environment import Environment
from xtrg.mpo.frame import Counts, Frame, Parts
from xtrg.mpo.kernel import grow
from xtrg.mpo.tensor import EDGE, Mpo, Site
from xtrg.mpo.truncation import Truncation, discarded_weight, orthonormal, svd
from xtrg.mpo.work import Workspace

MARGIN = 0.2  # a search basis has this fraction more multiplets in each sector,
SPARE = 2  # and this many on top
NEARLY = 0.1  # a sector that comes within this factor of being kept is searched too


def _widen(kept: Counts, values: Parts) -> Counts:
    smallest = min(values[key][n - 1] for key, n in kept.items())
    return {
        key: min(len(s), ceil((1 + MARGIN) * kept.get(key, 0)) + SPARE)
        for key, s in values.items()
        if key in kept or s[0] > NEARLY * smallest
    }


def _dominant_range(sample: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Columns that span the sample's range, the important ones first, and estimates of its singular values.

    Pivoted Cholesky of the Gram matrix is accurate relative to each row's norm. The rows are graded like the Schmidt
    values, so small values survive the squaring.
    """
    rows, columns = sample.shape
    gram = sample @ sample.T
    # A row whose remainder is lost in rounding gets a direction of its own.
    gram.flat[:: rows + 1] *= 1 + 1e-14
    factor, pivots, rank, _ = dpstrf(gram.T, tol=0.0, lower=1, overwrite_a=1)
    if not rank:
        return np.eye(rows, 1), np.zeros(1)
    lower = np.tril(factor[:, : min(rank, columns)])
    return lower[np.argsort(pivots)], np.sort(np.linalg.norm(lower, axis=0))[::-1]


def _zip_up(frame: Frame, truncation: Truncation) -> Parts:
    """A and B are orthonormal on the side not yet visited, so the range of T is the one that matters."""
    ranges = frame.space.map_blocks(_dominant_range, frame.samples(), cubic=True)
    values = {key: s for key, (_, s) in ranges.items()}
    isometries = {}
    for key, n in _widen(truncation.kept(values), values).items():
        factor = ranges[key][0]
        # One step of power iteration turns the leading columns towards the leading singular vectors.
        isometries[key] = orthonormal(factor @ (factor.T @ orthonormal(factor[:, :n])))
    return isometries


def _pass(
    a: Mpo, b: Mpo, truncation: Truncation, space: Workspace, framing: type[Frame], first: bool, last: bool
) -> tuple[Mpo, float]:
    """Go once along the chain, leaving the environments in `space` for the way back."""
    dual = a.basis.symmetry.dual
    env, left, counts, sites, discarded = Environment.edge(truncation.dtype), EDGE, framing.EDGE, [], 0.0
    for index, (a_site, b_site) in enumerate(zip(a.sites, b.sites, strict=True), 1):
        bond = len(a) - index if a_site.is_mirrored else index
        stored = Environment.edge(truncation.dtype).blocks if index == len(a) else {} if first else space.fetch(bond)
        opposite = {dual(c): block for c, block in stored.items()}
        frame = framing(grow(env.blocks, a_site, b_site, space, opposite), counts, a_site, space)
        if opposite:
            parts = space.map_blocks(svd, frame.meet(opposite), cubic=True)
            values = {key: s for key, (_, s, _) in parts.items()}
            kept = truncation.kept(values)
            discarded = max(discarded, discarded_weight(values, kept))
            kept = kept if last or index == len(a) else _widen(kept, values)
            isometries = {key: parts[key][0][:, :n].copy() for key, n in kept.items()}
        else:
            isometries = _zip_up(frame, truncation)
        matrices, env = frame.advance(env, isometries)
        sites.append(Site.from_matrices(a.basis, left, matrices, a_site.is_mirrored))
        left, counts = sites[-1].right, {key: matrix.shape[1] for key, matrix in isometries.items()}
        if not last and index < len(a):
            space.store(bond, env.flat, env.shapes)
    value = env.flat.item()
    log_norm = a.log_norm + b.log_norm + env.log_scale + (log(abs(value)) if value else -inf)
    return Mpo(tuple(sites), log_norm).scaled(0.0, value), discarded


def compress_product(
    a: Mpo, b: Mpo, truncation: Truncation, space: Workspace, framing: type[Frame] = Frame
) -> tuple[Mpo, float]:
    """The exact projection of A·B on the basis found, and the largest weight that an SVD discarded."""
    a_mirrored = a.mirror()
    b_mirrored = a_mirrored if b is a else b.mirrored
    space.forget()
    for sweep in range(truncation.sweeps):
        _pass(a_mirrored, b_mirrored, truncation, space, framing, first=sweep == 0, last=False)
        result = _pass(a, b, truncation, space, framing, first=False, last=sweep == truncation.sweeps - 1)
    return result
