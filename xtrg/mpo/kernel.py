"""The one O(D⁴) contraction: carry the environment of A·B ≈ C across a site of A and B.

    ┌───┐─ a ─ A ─ a2           ┌───┐─ a2
    │ E │─ b ─ B ─ b2     →     │ T │─ b2
    └───┘─ c   └ r              └───┘─ (c r) c2

E[c] is a matrix with rows c and columns (a, b); T[c2] has rows (c, r) and columns (a2, b2). Each block of columns is
stored with a running fastest, so that A multiplies it from the right, B from the left, and nothing is transposed.
"""

from collections.abc import Container
from typing import Any, NamedTuple

import numpy as np

from xtrg.mpo import work
from xtrg.mpo.basis import Basis
from xtrg.mpo.recoupling import Route, actions, route
from xtrg.mpo.tensor import Blocks, Bond, Rows, Site

THIN = 32  # multiplets; up to here B and the recoupling are cheaper as one matrix than as three
SLICE = 1 << 20  # numbers in one task's intermediate results


class Columns:
    """Where the blocks (a, b) lie among the columns of sector c."""

    def __init__(self, basis: Basis, a_bond: Bond, b_bond: Bond, c: int) -> None:
        self.block: dict[tuple[int, int], slice] = {}
        self.slab: dict[int, slice] = {}  # all b of one a
        self.size = 0
        for a, n in a_bond.items():
            first = self.size
            for b in basis.symmetry.fuse(basis.symmetry.dual(a), c):
                if b in b_bond:
                    self.block[a, b] = slice(self.size, self.size + n * b_bond[b])
                    self.size += n * b_bond[b]
            if self.size > first:
                self.slab[a] = slice(first, self.size)


class Task(NamedTuple):
    c: int
    a2: int
    start: int  # the rows of E[c] that it works on
    stop: int
    route: Route


class Merged(NamedTuple):
    """A route with B multiplied in: T[(r, c2)] = matrix · X[span], where X stacks the products E·A[a, p, a2]."""

    lifts: list[tuple[int, int, slice]]
    height: int
    outputs: list[tuple[int, int, np.ndarray, slice]]


def _merge(path: Route, c: int, a2: int, b: Site, dtype: np.dtype) -> Merged:
    fuse, dual = b.basis.symmetry.fuse, b.basis.symmetry.dual
    lifts, starts, height = [], {}, 0
    for p, a in sorted({(p, a) for inputs in path.inputs.values() for a, p in inputs}):
        first = height
        for sector in fuse(dual(a), c):
            starts[a, p, sector] = height
            height += b.left.get(sector, 0)
        if height > first:
            lifts.append((a, p, slice(first, height)))
    outputs = []
    for (r, c2), terms in path.terms.items():
        rows, size = {}, 0
        for b2 in fuse(dual(a2), c2):
            rows[b2] = size
            size += b.right.get(b2, 0)
        if size:
            placed = [
                (rows[term.b2], starts[term[:3]], b.blocks[term[2:5]], term.weight)  # type: ignore[index]
                for term in terms
                if term[2:5] in b.blocks
            ]
            low = min((start for _, start, _, _ in placed), default=0)
            high = max((start + len(block) for _, start, block, _ in placed), default=0)
            matrix = np.zeros((size, high - low), dtype)
            for row, start, block, weight in placed:
                matrix[row : row + block.shape[1], start - low : start - low + len(block)] += weight * block.T
            outputs.append((r, c2, matrix, slice(low, high)))
    return Merged(lifts, height, outputs)


class _Step:
    def __init__(self, env: Blocks, a: Site, b: Site, wanted: Container[int] | None, space: work.Workspace) -> None:
        basis = a.basis
        self.env, self.b, self.space = env, b, space
        self.dtype = next(iter(env.values())).dtype
        self.a_blocks = {key: np.ascontiguousarray(block, self.dtype) for key, block in a.blocks.items()}
        self.a_right = a.right
        self.rows = Rows(basis, {c: len(block) for c, block in env.items()})
        self.before = {c: Columns(basis, a.left, b.left, c) for c in env}
        self.after = {c2: Columns(basis, a.right, b.right, c2) for c2 in self.rows.size if not wanted or c2 in wanted}
        shapes = {c2: (self.rows.size[c2], columns.size) for c2, columns in self.after.items() if columns.size}
        self.grown = work.carve(space.buffer("grown", work.size(shapes), self.dtype), shapes)
        thin = sum(b.left.values()) + sum(b.right.values()) <= 2 * THIN
        self.plans: dict[Any, Any] = b.plans if thin and b is not a else {}
        # Where sectors fuse uniquely the recoupling only relabels, and merging it into B is free.
        self.is_merged = thin or all(len(basis.symmetry.fuse(q, q)) == 1 for q in basis.sectors)

    def merged(self, task: Task) -> int:
        c, a2, start, stop, path = task
        if (path, self.dtype) not in self.plans:
            self.plans[path, self.dtype] = _merge(path, c, a2, self.b, self.dtype)
        lifts, height, outputs = self.plans[path, self.dtype]
        env, slabs, batch, width = self.env[c][start:stop], self.before[c].slab, stop - start, self.a_right[a2]
        lifted = self.space.scratch(batch * height * width, self.dtype).reshape(batch, height, width)
        cost = 0
        for a, p, span in lifts:
            block = self.a_blocks[a, p, a2]
            np.matmul(env[:, slabs[a]].reshape(batch, -1, len(block)), block, lifted[:, span])
            cost += (span.stop - span.start) * len(block)
        for r, c2, matrix, span in outputs:
            if c2 in self.grown:
                first = self.rows.span[c, r, c2].start
                target = self.grown[c2][first + start : first + stop, self.after[c2].slab[a2]]
                np.matmul(matrix, lifted[:, span], target.reshape(batch, -1, width))
                cost += matrix.size
        return cost * batch * width

    def _b_matrix(self, j: int, sources: tuple[tuple[int, int], ...], b2: int, t: int) -> np.ndarray:
        """B as a map from the stacked sources (b, m) to (b2, t), at total spin j."""
        key = j, sources, b2, t
        if key not in self.plans:
            parts = [np.zeros((0, self.b.right[b2]))]
            for b, m in sources:
                part = np.zeros((self.b.left[b], self.b.right[b2]))
                for q, weight in actions(self.b.basis, b, m, b2, t, j):
                    part += weight * self.b.blocks[b, q, b2]
                parts.append(part)
            self.plans[key] = np.ascontiguousarray(np.concatenate(parts).T, self.dtype)
        return self.plans[key]

    def factored(self, task: Task) -> int:
        c, a2, start, stop, path = task
        left, right, dtype = self.b.left, self.b.right, self.dtype
        env, columns, batch, width = self.env[c][start:stop], self.before[c].block, stop - start, self.a_right[a2]
        sources = [tuple(key for key in channel.sources if key[0] in left) for channel in path.channels]
        heights = [sum(left[b] for b, _ in keys) for keys in sources]
        tallest = max(
            max(len(inputs) * left.get(b, 0) for b, inputs in path.inputs.items()),
            max(len(exits) * right.get(b2, 0) for b2, exits in path.exits.items()),
        )
        scratch = self.space.scratch((tallest + sum(heights)) * batch * width, dtype)
        offset, stacks, entries = tallest * batch * width, [], []
        for channel, keys, height in zip(path.channels, sources, heights, strict=True):
            stack = scratch[offset : offset + batch * height * width].reshape(batch, height * width)
            stacks.append(stack.reshape(batch, height, width))
            offset, first = offset + stack.size, 0
            for key in keys:
                entries.append((key[0], channel.sources[key], stack[:, first : first + left[key[0]] * width]))
                first += left[key[0]] * width

        cost = 0
        for b, inputs in path.inputs.items():
            if b in left:
                group = scratch[: len(inputs) * batch * left[b] * width].reshape(-1, batch, left[b], width)
                for index, (a, p) in enumerate(inputs):
                    block = self.a_blocks[a, p, a2]
                    np.matmul(env[:, columns[a, b]].reshape(batch, left[b], -1), block, group[index])
                    cost += left[b] * len(block)
                group = group.reshape(len(inputs), batch, -1).transpose(1, 0, 2)
                for sector, weights, target in entries:
                    if sector == b:
                        np.matmul(weights.astype(dtype), group, target)
        for b2, outputs in path.outputs.items():
            if b2 in right:
                exits = path.exits[b2]
                group = scratch[: len(exits) * batch * right[b2] * width].reshape(-1, batch, right[b2], width)
                for index, (channel_index, t) in enumerate(exits):
                    matrix = self._b_matrix(path.channels[channel_index].j, sources[channel_index], b2, t)
                    np.matmul(matrix, stacks[channel_index], group[index])
                    cost += matrix.size
                group = group.reshape(len(exits), batch, -1).transpose(1, 0, 2)
                for r, c2, weights in outputs:
                    if c2 in self.grown:
                        first = self.rows.span[c, r, c2].start
                        target = self.grown[c2][first + start : first + stop, self.after[c2].block[a2, b2]]
                        np.matmul(weights.astype(dtype), group, target)
        return cost * batch * width


def grow(env: Blocks, a: Site, b: Site, space: work.Workspace, wanted: Container[int] | None = None) -> Blocks:
    """T from E, for the sectors c2 in `wanted` (default: all). T is valid until the next call on this workspace."""
    step = _Step(env, a, b, wanted, space)
    lifts: dict[int, tuple[tuple[int, int], ...]] = dict.fromkeys(a.right, ())
    for l, p, r in sorted(a.blocks):
        lifts[r] += ((l, p),)
    reach = {
        c: {a2 for (l, _, c2) in step.rows.span if l == c and c2 in step.grown for a2 in step.after[c2].slab}
        for c in env
    }
    tasks = []
    height = len(a.basis.sectors) * max(b.left.values()) * 3
    for c, block in env.items():
        for a2 in reach[c]:
            path = route(a.basis, c, a2, lifts[a2], a.is_mirrored)
            batch = max(1, SLICE // (height * a.right[a2]))
            tasks += [Task(c, a2, i, min(i + batch, len(block)), path) for i in range(0, len(block), batch)]
    cost = sum(block.size for block in step.grown.values()) * max(a.right.values())
    work.count(sum(space.map(step.merged if step.is_merged else step.factored, tasks, cost)))
    return step.grown
