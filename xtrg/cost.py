"""What a cooling run will take in time and memory. docs/performance.md compares it with real runs.

The numerics do not import this file, so that a better estimate repeats no run.
"""

from itertools import pairwise
from math import log2, sqrt
from typing import NamedTuple

from xtrg.methods.grids import grid_taus, linear_step
from xtrg.methods.parameters import Cooling
from xtrg.models.model import Model
from xtrg.models.spins import spectral_bounds
from xtrg.sizes import GB, Sizes

RATE = 14e9  # float64 multiplications per second that the kernel reaches on one core; float32 doubles it
OVERHEAD = {"su2": 4e-3, "u1": 3e-3, "none": 7e-4}  # interpreter seconds per site and product
THREADS_FROM = 2e10  # multiplications per site at which a second thread pays


class Cost(NamedTuple):
    seconds: float  # on one core, and up to four times too low
    memory_gb: float  # the peak, which is at most the run's own memory_gb
    least_memory_gb: float  # with every stored environment on disk
    threads: int  # how many it can use well


class _Work(Sizes):
    def multiplications(self, dim: float, other: float) -> float:
        """Per site of a product."""
        d, (filling, sector, _) = self.states, self.profile
        return 2.3 * self.packing * filling * sector * dim**2 * other * (2.2 * d**2 * dim + d**3 * other)

    def product_seconds(self, limit: float, other: float, speed: float = 1.0) -> float:
        seconds = 0.0
        for dim in self.bond_dims(limit):
            decompositions = 8e-9 * self.profile.sector**2 * self.states**2 * dim**3 / sqrt(1 + dim / 100)
            seconds += OVERHEAD[self.symmetry] * min(1, dim / 60) ** 0.6 + decompositions
            seconds += self.multiplications(dim, min(dim, other)) / (RATE * speed)
        return self.cooling.sweeps * seconds

    def seconds(self) -> float:
        cooling, taus = self.cooling, grid_taus(self.cooling)
        energy = max(map(abs, spectral_bounds(self.model)))
        early = cooling.start_bond_dim or cooling.bond_dim
        start = min(self.needed(cooling.tau0), 1.5 * early)
        seconds = (10 + log2(1 + cooling.tau0 * energy)) * self.product_seconds(start, self.thin() / 2)
        for before, tau in pairwise(taus):
            dim = min(self.needed(tau), early if tau <= cooling.start_until else cooling.bond_dim)
            if cooling.method == "xtrg":
                is_single = cooling.shortcuts and tau * self.model.energy_scale > (0.3 if cooling.accurate_from else 3)
                seconds += self.product_seconds(dim, dim, 2 if is_single else 1)
                continue
            step = linear_step(cooling) or tau - before
            peak = 0.6 * step * energy
            products = 1 if cooling.method == "ltrg" else 1.6 * (peak + 9 * sqrt(peak) + 6)
            seconds += (tau - before) / step * products * self.product_seconds(dim, self.thin())
        return seconds


def estimate(model: Model, cooling: Cooling) -> Cost:
    sizes = _Work(model, cooling)
    least = (sizes.fixed_bytes() + sizes.working_bytes()) / GB
    memory = max(least, min(cooling.memory_gb, least + sum(sizes.environments()) / GB))
    dim = max(sizes.bond_dims(cooling.bond_dim))
    is_heavy = cooling.method == "xtrg" and sizes.multiplications(dim, dim) > THREADS_FROM
    return Cost(sizes.seconds(), memory, least, 2 if is_heavy else 1)
