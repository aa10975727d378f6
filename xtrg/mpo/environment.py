"""The environment of A·B against C, and the matrix products that close a step of the kernel."""

from dataclasses import dataclass
from math import frexp, log, sqrt

import numpy as np

from xtrg.mpo import work
from xtrg.mpo.tensor import Blocks

CHUNK = 1 << 12  # columns in one task


def _chunks(grown: Blocks, sectors: Blocks) -> list[tuple[int, slice]]:
    return [(c, slice(i, i + CHUNK)) for c in sectors if c in grown for i in range(0, grown[c].shape[1], CHUNK)]


@dataclass(frozen=True)
class Environment:
    """2**exponent times the blocks, which are kept near norm 1: the true ones overflow on long chains."""

    flat: np.ndarray
    shapes: work.Shapes
    exponent: int = 0

    @classmethod
    def edge(cls, dtype: type = np.float64) -> "Environment":
        return cls(np.ones(1, dtype), {0: (1, 1)})

    @property
    def log_scale(self) -> float:
        return self.exponent * log(2)

    @property
    def blocks(self) -> Blocks:
        return work.carve(self.flat, self.shapes)

    def advance(self, grown: Blocks, site: Blocks, space: work.Workspace) -> "Environment":
        """E′ = Cᵀ T. It takes over this environment's memory."""
        dtype = self.flat.dtype
        shapes = {c: (matrix.shape[1], grown[c].shape[1] if c in grown else 0) for c, matrix in site.items()}
        flat = space.buffer("environment", work.size(shapes), dtype)
        blocks = work.carve(flat, shapes)
        rows = {c: np.ascontiguousarray(matrix.T, dtype) for c, matrix in site.items()}

        def project(task: tuple[int, slice]) -> None:
            c, span = task
            np.matmul(rows[c], grown[c][:, span], blocks[c][:, span])

        cost = sum(matrix.size * shapes[c][1] for c, matrix in site.items())
        work.count(cost)
        space.map(project, _chunks(grown, site), cost)
        # Only when the norm has drifted, and by a power of two, which adds no rounding.
        exponent = frexp(sqrt(flat @ flat))[1]
        if abs(exponent) < 8:
            return Environment(flat, shapes, self.exponent)
        flat *= 2.0**-exponent
        return Environment(flat, shapes, self.exponent + exponent)


def meet(grown: Blocks, opposite: Blocks, space: work.Workspace) -> Blocks:
    """T times the transpose of an environment from the other side, summed in float64."""

    def multiply(task: tuple[int, slice]) -> np.ndarray:
        c, span = task
        return grown[c][:, span] @ opposite[c][:, span].T

    tasks = _chunks(grown, opposite)
    cost = sum(block.size * len(opposite[c]) for c, block in grown.items())
    work.count(cost)
    matrices = {c: np.zeros((len(block), len(opposite[c]))) for c, block in grown.items()}
    for (c, _), part in zip(tasks, space.map(multiply, tasks, cost), strict=True):
        matrices[c] += part
    return matrices
