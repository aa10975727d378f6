"""Memory and threads for the kernel. Fresh memory is slower to touch than to multiply, so buffers are kept."""

import tempfile
import threading
from collections.abc import Callable, Hashable, Iterable
from concurrent.futures import ThreadPoolExecutor
from math import inf
from typing import IO, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from xtrg.mpo.tensor import Blocks

Task = TypeVar("Task")
Result = TypeVar("Result")
Shapes = dict[int, tuple[int, int]]

multiplications = 0  # in the matrix products of this process so far; read it as work.multiplications
PARALLEL_FROM = 2e8  # multiplications; below this, threads only fight over the interpreter


def count(number: int) -> None:
    global multiplications
    multiplications += number


def carve(flat: np.ndarray, shapes: Shapes) -> Blocks:
    """Cut a flat array into one matrix per sector."""
    blocks, start = {}, 0
    for sector, (rows, columns) in shapes.items():
        blocks[sector] = flat[start : start + rows * columns].reshape(rows, columns)
        start += rows * columns
    return blocks


def size(shapes: Shapes) -> int:
    return sum(rows * columns for rows, columns in shapes.values())


class Workspace:
    """Reusable buffers, a thread pool, and a store for environments that spills to disk beyond `store_bytes`."""

    def __init__(self, threads: int = 1, store_bytes: float = inf) -> None:
        self._pool = ThreadPoolExecutor(threads) if threads > 1 else None
        self._buffers: dict[Hashable, np.ndarray] = {}
        self._store_bytes = store_bytes
        self._held: dict[int, np.ndarray] = {}
        self._held_bytes = 0
        self._spilled: dict[int, tuple[int, int]] = {}  # bond → (offset, capacity) in the file
        self._stored: dict[int, tuple[Shapes, np.dtype]] = {}
        self._file: IO[bytes] | None = None

    def __enter__(self) -> "Workspace":
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
        if self._file:
            self._file.close()

    def map(self, function: Callable[[Task], Result], tasks: Iterable[Task], cost: float) -> list[Result]:
        """Tasks are cut the same way for any number of threads, so the results are the same too."""
        return list((self._pool.map if self._pool and cost > PARALLEL_FROM else map)(function, tasks))

    def buffer(self, name: Hashable, length: int, dtype: DTypeLike) -> np.ndarray:
        """Uninitialised memory that is valid until the next request under the same name."""
        needed = length * np.dtype(dtype).itemsize
        if name not in self._buffers or self._buffers[name].size < needed:
            self._buffers.pop(name, None)
            # Pages that are never touched cost nothing, and the slack spares a new buffer when sectors shift.
            self._buffers[name] = np.empty(needed + needed // 2, np.uint8)
        return self._buffers[name][:needed].view(dtype)

    def scratch(self, length: int, dtype: DTypeLike) -> np.ndarray:
        return self.buffer(threading.get_ident(), length, dtype)

    def forget(self) -> None:
        """Drop the stored environments, but keep their memory."""
        self._stored.clear()
        self._spilled.clear()

    def store(self, bond: int, flat: np.ndarray, shapes: Shapes) -> None:
        self._stored[bond] = shapes, flat.dtype
        if bond in self._held and self._held[bond].size < flat.nbytes:
            self._held_bytes -= self._held.pop(bond).size
        capacity = flat.nbytes + flat.nbytes // 8
        if bond not in self._held and self._held_bytes + capacity <= self._store_bytes:
            self._held[bond] = np.empty(capacity, np.uint8)
            self._held_bytes += capacity
        if bond in self._held:
            self._held[bond][: flat.nbytes] = flat.view(np.uint8)
            return
        self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115 (closed on exit)
        if self._spilled.get(bond, (0, 0))[1] < flat.nbytes:
            self._spilled[bond] = max(map(sum, self._spilled.values()), default=0), flat.nbytes
        self._file.seek(self._spilled[bond][0])
        self._file.write(flat.data)

    def fetch(self, bond: int) -> Blocks:
        shapes, dtype = self._stored[bond]
        if bond in self._held:
            return carve(self._held[bond][: size(shapes) * dtype.itemsize].view(dtype), shapes)
        assert self._file
        flat = self.buffer("fetched", size(shapes), dtype)
        self._file.seek(self._spilled[bond][0])
        self._file.readinto(flat.data)  # type: ignore[attr-defined]
        return carve(flat, shapes)
