"""U(1), with sectors 2Sᶻ, and no symmetry, with the single sector 0."""

import numpy as np

from xtrg.symmetry.base import Symmetry


class U1(Symmetry):
    name = "u1"

    def multiplets(self, spin: float) -> tuple[int, ...]:
        return tuple(range(round(2 * spin), -round(2 * spin) - 1, -2))

    def fuse(self, a: int, b: int) -> tuple[int]:
        return (a + b,)

    def dim(self, a: int) -> int:
        return 1

    def dual(self, a: int) -> int:
        return -a

    def swap(self, a: int, b: int, c: int) -> int:
        return 1

    def recouple(self, a: int, b: int, c: int, ab: int, bc: int, total: int) -> float:
        return float(ab == a + b and bc == b + c and total == ab + c)

    def clebsch(self, a: int, b: int, c: int) -> np.ndarray:
        return np.ones((1, 1, 1))


class NoSymmetry(U1):
    name = "none"

    def multiplets(self, spin: float) -> tuple[int, ...]:
        return (0,) * round(2 * spin + 1)
