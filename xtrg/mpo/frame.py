"""How a sweep reads the rows of T: as they are, or packed in pairs when the product is a square.

Let θ be an involution that reverses products and keeps sectors (`Basis.reversal`). In A·θ(A), each bond state of C can
be given a parity under θ, and its row of E is then symmetric or antisymmetric under the exchange a ↔ b. The sum of an
even and an odd row holds both. The kernel is linear and never mixes rows, so it does half the work on such sums, as a
complex Fourier transform does two real ones.
"""

from functools import lru_cache

import numpy as np

from xtrg.mpo import work
from xtrg.mpo.basis import Basis
from xtrg.mpo.environment import HEAVY, Environment, Sampler, meet, project
from xtrg.mpo.kernel import SLICE, columns_of
from xtrg.mpo.tensor import Blocks, Bond, Rows, Site

Parts = dict[tuple[int, int], np.ndarray]  # (sector, parity) → matrix; the parity is 0 where there is none
Counts = dict[tuple[int, int], int]


class Frame:
    """One site of one pass. Its matrices, by sector and parity, are the ones to decompose."""

    EDGE: Counts = {(0, 0): 1}  # noqa: RUF012

    def __init__(self, grown: Blocks, left: Counts, a: Site, space: work.Workspace) -> None:
        self.grown, self.space = grown, space

    def samples(self) -> Parts:
        """Narrow matrices with the range of T."""
        samples = self.space.map_blocks(lambda block: Sampler(block)(block), self.grown)
        return {(c, 0): sample for c, sample in samples.items()}

    def meet(self, opposite: Blocks) -> Parts:
        return {(c, 0): matrix for c, matrix in meet(self.grown, opposite, self.space).items()}

    def advance(self, env: Environment, isometries: Parts) -> tuple[Blocks, Environment]:
        """The matrices of C's site, and the next environment."""
        site = {c: matrix for (c, _), matrix in isometries.items()}
        return site, env.advance(self.grown, site, self.space)


@lru_cache(8)
def _embeddings(basis: Basis, left: tuple[tuple[tuple[int, int], int], ...]) -> tuple[Parts, Parts]:
    """Orthonormal columns for the rows of each parity: among the packed rows of T, and among the rows of C's site."""
    counts = dict(left)
    even, odd = ({c: counts.get((c, parity), 0) for c, _ in counts} for parity in (1, -1))
    packed = Rows(basis, {c: max(even[c], odd[c]) for c in even})
    full = Rows(basis, {c: even[c] + odd[c] for c in even})
    parities, vectors = basis.reversal_eigenvectors
    widths: Counts = {}
    entries = []
    for c, p, c2 in packed.span:
        for parity, number, offset in ((1, even[c], 0), (-1, odd[c], even[c])):
            if number:
                key = c2, parity * parities[p]
                entries.append((key, c, p, widths.get(key, 0), number, offset))
                widths[key] = widths.get(key, 0) + number
    among_packed = {key: np.zeros((packed.size[key[0]], width)) for key, width in widths.items()}
    among_full = {key: np.zeros((full.size[key[0]], width)) for key, width in widths.items()}
    for key, c, p, column, number, offset in entries:
        for r, weight in vectors[p]:
            for matrix, row in (
                (among_packed[key], packed.span[c, r, key[0]].start),
                (among_full[key], full.span[c, r, key[0]].start + offset),
            ):
                np.fill_diagonal(matrix[row : row + number, column : column + number], weight)
    return among_packed, among_full


class PackedFrame(Frame):
    """Row k of an environment is the sum of the k-th even and the k-th odd state of its sector."""

    EDGE: Counts = {(0, 1): 1}  # noqa: RUF012

    def __init__(self, grown: Blocks, left: Counts, a: Site, space: work.Workspace) -> None:
        super().__init__(grown, left, a, space)
        self.packed, self.full = _embeddings(a.basis, tuple(left.items()))
        self.symmetry, self.bond = a.basis.symmetry, a.right

    def _exchange(self, c: int, rows: np.ndarray, out: np.ndarray) -> np.ndarray:
        """Write the rows with their columns (a, b) and (b, a) exchanged."""
        sectors = tuple(self.bond.items())
        blocks = columns_of(self.symmetry, sectors, sectors, c).block
        for (a, b), span in blocks.items():
            source = rows[:, blocks[b, a]].reshape(-1, self.bond[a], self.bond[b]).transpose(0, 2, 1)
            target = out[:, span].reshape(source.shape)
            if self.symmetry.swap(a, b, c) > 0:
                target[:] = source
            else:
                np.negative(source, target)
        return out

    def _split(self, direct: Blocks, exchanged: Blocks) -> Parts:
        """Twice the even and twice the odd rows; only ratios of singular values are used."""

        def part(key: tuple[int, int]) -> np.ndarray:
            c, parity = key
            return self.packed[key].T @ (direct[c] + exchanged[c] if parity > 0 else direct[c] - exchanged[c])

        keys = sorted(key for key in self.packed if key[0] in direct)
        cost = sum(block.size * len(block) for block in direct.values())
        return dict(zip(keys, self.space.map(part, keys, cost), strict=True))

    def _row_tasks(self, blocks: Blocks) -> tuple[list[tuple[int, slice]], float]:
        steps = {c: max(1, SLICE // block.shape[1]) for c, block in blocks.items()}
        tasks = [(c, slice(i, i + steps[c])) for c, block in blocks.items() for i in range(0, len(block), steps[c])]
        return tasks, work.PASS * sum(block.size for block in blocks.values())

    def samples(self) -> Parts:
        samplers = self.space.map_blocks(lambda block: Sampler(block, 2 * HEAVY), self.grown)

        def sample(task: tuple[int, slice]) -> tuple[np.ndarray, np.ndarray]:
            c, span = task
            block = self.grown[c][span]
            exchanged = self._exchange(c, block, self.space.scratch(block.size, block.dtype).reshape(block.shape))
            return samplers[c](block), samplers[c](exchanged).copy()

        tasks, cost = self._row_tasks(self.grown)
        results = list(zip(tasks, self.space.map(sample, tasks, cost), strict=True))
        direct, exchanged = (
            {c: np.vstack([pair[which] for (sector, _), pair in results if sector == c]) for c in self.grown}
            for which in (0, 1)
        )
        return self._split(direct, exchanged)

    def _both(self, rows: Bond) -> Blocks:
        """Room for an environment above its exchanged copy."""
        shapes = {c: (2 * n, self.grown[c].shape[1]) for c, n in rows.items()}
        return work.carve(self.space.buffer("both", work.size(shapes), next(iter(self.grown.values())).dtype), shapes)

    def meet(self, opposite: Blocks) -> Parts:
        opposite = {c: opposite[c] for c in self.grown}
        both = self._both({c: len(block) for c, block in opposite.items()})

        def fill(task: tuple[int, slice]) -> None:
            c, span = task
            upper, lower = np.split(both[c], 2)
            upper[span] = opposite[c][span]
            self._exchange(c, upper[span], lower[span])

        self.space.map(fill, *self._row_tasks(opposite))
        halves = {c: np.hsplit(matrix, 2) for c, matrix in meet(self.grown, both, self.space).items()}
        return self._split({c: pair[0] for c, pair in halves.items()}, {c: pair[1] for c, pair in halves.items()})

    def advance(self, env: Environment, isometries: Parts) -> tuple[Blocks, Environment]:
        site, combined, rows = {}, {}, {}
        for c in dict.fromkeys(c for c, _ in isometries):
            keys = [key for key in ((c, 1), (c, -1)) if key in isometries]
            site[c] = np.hstack([self.full[key] @ isometries[key] for key in keys])
            rows[c] = max(isometries[key].shape[1] for key in keys)
            # Even states take (T + exchanged T)/2 and odd ones the difference; the exchange can wait until after.
            combined[c] = np.zeros((len(self.grown[c]), 2 * rows[c]))
            for key in keys:
                half = self.packed[key] @ isometries[key] / 2
                combined[c][:, : half.shape[1]] += half
                combined[c][:, rows[c] : rows[c] + half.shape[1]] += key[1] * half
        both = self._both(rows)
        project(self.grown, combined, both, self.space)
        env = env.successor({c: (n, both[c].shape[1]) for c, n in rows.items()}, self.space)
        blocks = env.blocks

        def fill(task: tuple[int, slice]) -> None:
            c, span = task
            upper, lower = np.split(both[c], 2)
            np.add(self._exchange(c, lower[span], blocks[c][span]), upper[span], blocks[c][span])

        self.space.map(fill, *self._row_tasks(blocks))
        return site, env.rescaled()
