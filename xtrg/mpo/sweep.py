"""The variational compression of a product (Appendix D of the paper), as a zip-up and one-site sweeps."""

from dataclasses import replace
from math import ceil, inf, log

import numpy as np

from xtrg.mpo import work
from xtrg.mpo.environment import Environment, meet
from xtrg.mpo.kernel import grow
from xtrg.mpo.tensor import EDGE, Blocks, Bond, Mpo, Site
from xtrg.mpo.truncation import Truncation, discarded_weight, svd

MARGIN = 0.25
SPARE = 2
MODE = "sel"
SEL = 6
EXTRA = 0


def _widen(kept: Bond, values: Blocks) -> Bond:
    return {
        c: min(len(s), ceil((1 + MARGIN) * kept.get(c, 0)) + SPARE)
        for c, s in values.items()
        if c in kept or s[0] > 0.1 * min(values[k][n - 1] for k, n in kept.items())
    }


def _sketch(grown, truncation, rng, space):
    out = {}
    for c, t in grown.items():
        if MODE == "exact":
            out[c] = np.linalg.qr(t.T.astype(float), mode="r").T
        elif MODE == "rand":
            k = min(t.shape[1], int(len(t) * SEL / 10) + 4)
            out[c] = (t @ rng.standard_normal((t.shape[1], k), dtype=t.dtype)).astype(float)
        elif MODE == "sel":
            w = np.einsum("ij,ij->j", t, t)
            k = int(SEL * len(t))
            if k < len(w):
                t = t[:, np.sort(np.argpartition(-w, k)[:k])]
            out[c] = np.linalg.qr(t.T.astype(float), mode="r").T
    return out


def _pass(a: Mpo, b: Mpo, truncation: Truncation, space: work.Workspace, first: bool, last: bool) -> tuple[Mpo, float]:
    dual = a.basis.symmetry.dual
    rng = np.random.default_rng(0)
    env, left, sites, discarded = Environment.edge(truncation.dtype), EDGE, [], 0.0
    for index, (a_site, b_site) in enumerate(zip(a.sites, b.sites, strict=True), 1):
        bond = len(a) - index if a_site.is_mirrored else index
        if first or index == len(a):
            grown = grow(env.blocks, a_site, b_site, space)
            matrices = _sketch(grown, truncation, rng, space)
        else:
            opposite = {dual(c): block for c, block in space.fetch(bond).items()}
            grown = grow(env.blocks, a_site, b_site, space, opposite)
            matrices = meet(grown, opposite, space)
        parts = {c: svd(m) for c, m in matrices.items()}
        values = {c: s for c, (_, s, _) in parts.items()}
        kept = truncation.kept(values)
        if last:
            discarded = max(discarded, discarded_weight(values, kept))
        else:
            kept = _widen(kept, values)
        isometries = {c: parts[c][0][:, : kept[c]] for c in sorted(kept)}
        sites.append(Site.from_matrices(a.basis, left, isometries, a_site.is_mirrored))
        left = sites[-1].right
        env = env.advance(grown, isometries, space)
        if not last and index < len(a):
            space.store(bond, env.flat, env.shapes)
    value = env.flat.item()
    log_norm = a.log_norm + b.log_norm + env.log_scale + (log(abs(value)) if value else -inf)
    return Mpo(tuple(sites), log_norm).scaled(0.0, value), discarded


def compress_product(a: Mpo, b: Mpo, truncation: Truncation, space: work.Workspace) -> tuple[Mpo, float]:
    a_mirrored = a.mirror()
    b_mirrored = a_mirrored if b is a else b.mirrored
    space.forget()
    for sweep in range(truncation.sweeps):
        _pass(a_mirrored, b_mirrored, truncation, space, first=sweep == 0, last=False)
        result = _pass(a, b, truncation, space, first=False, last=sweep == truncation.sweeps - 1)
    return result
