"""The references' own bond lists. Site (x, y) has the index x * width + y."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

Permutation = tuple[int, ...]


@dataclass(frozen=True)
class Cluster:
    """Spins 1/2 with H = Σ j_xy (SˣSˣ + SʸSʸ) + j_z SᶻSᶻ over nearest neighbours.

    A chain has width 1. A ring is a cylinder of length 1.
    """

    length: int
    width: int = 1
    lattice: Literal["square", "triangular"] = "square"
    cylinder: bool = False
    j_xy: float = 1.0
    j_z: float = 1.0

    def __post_init__(self) -> None:
        if self.cylinder and self.width < 3:
            raise ValueError(f"a cylinder needs a width of at least 3, not {self.width}")

    @property
    def sites(self) -> int:
        return self.length * self.width

    @property
    def coordinates(self) -> list[tuple[int, int]]:
        return [divmod(site, self.width) for site in range(self.sites)]

    @property
    def bonds(self) -> list[tuple[int, int]]:
        steps = [(0, 1), (1, 0)] + ([(1, -1)] if self.lattice == "triangular" else [])
        bonds = []
        for site, (x, y) in enumerate(self.coordinates):
            for dx, dy in steps:
                to_y = (y + dy) % self.width if self.cylinder else y + dy
                if x + dx < self.length and 0 <= to_y < self.width:
                    other = (x + dx) * self.width + to_y
                    bonds.append((min(site, other), max(site, other)))
        return bonds

    @property
    def symmetries(self) -> list[Permutation]:
        """Independent, commuting permutations of the sites that map the bonds onto themselves."""
        length, width, points = self.length, self.width, self.coordinates
        if self.cylinder:
            images = [[(x, (y + 1) % width) for x, y in points]]
        elif self.lattice == "square":
            images = [[(length - 1 - x, y) for x, y in points], [(x, width - 1 - y) for x, y in points]]
        else:
            images = [[(length - 1 - x, width - 1 - y) for x, y in points]]
            if length == width:
                images.append([(y, x) for x, y in points])
        return [tuple(x * width + y for x, y in image) for image in images if image != points]

    def describe(self) -> dict[str, Any]:
        """The cluster as plain data, for a provenance record."""
        return {**asdict(self), "sites": self.sites, "bonds": len(self.bonds), "spin": 0.5}
