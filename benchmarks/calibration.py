"""Compare f_err, u_err, c_v and interpolated rows with exact results, for docs/error-estimates.md.

python benchmarks/calibration.py [tuning] [unseen] [temperatures]
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from xtrg import AccuracyWarning, exact, lattice, thermodynamics
from xtrg.models.model import Model
from xtrg.mpo import work

REFERENCES = Path(__file__).resolve().parent.parent / "reference_data"
Case = tuple[Model, int, str | None]


def random_graph(seed: int, sites: int, kind: str, **terms: float) -> Model:
    """A chain with as many random bonds again, all with random couplings."""
    rng = np.random.default_rng(seed)
    pairs = [(i, i + 1) for i in range(sites - 1)] + [rng.choice(sites, 2, replace=False) for _ in range(sites // 2)]
    axes = {"heisenberg": [0, 0, 0], "xxz": [0, 0, 1], "xyz": [0, 1, 2]}[kind]
    return Model(sites, tuple((int(i), int(j), *rng.uniform(-1, 1, 3)[axes].tolist()) for i, j in pairs), **terms)


def kitaev(length: int, boundary: str, **terms: float) -> Model:
    honeycomb = lattice("honeycomb", length, 2, boundary)
    bonds = []
    for i, j in honeycomb.bonds:
        (x1, y1), (x2, y2) = honeycomb.cells[i], honeycomb.cells[j]
        bonds.append((i, j, float(x1 != x2), float(y1 != y2), float((x1, y1) == (x2, y2))))
    return Model(honeycomb.sites, tuple(bonds), **terms)


# Each is (model, bond dimension, stored reference or None for dense matrices).
# The constants of xtrg/user/uncertainty.py were chosen on these.
TUNING: dict[str, Case] = {
    "chain 12": (lattice("chain", 12).model(), 24, "chain12"),
    "chain 16": (lattice("chain", 16).model(), 10, "chain16"),
    "ring 10": (lattice("chain", 10, 1, "periodic").model(), 40, "ring10"),
    "ring 18": (lattice("chain", 18, 1, "periodic").model(), 24, "ring18"),
    "square 4x3": (lattice("square", 4, 3).model(), 48, "square4x3"),
    "square 4x4": (lattice("square", 4, 4).model(), 30, "square4x4"),
    "triangular 3x3": (lattice("triangular", 3, 3).model(), 32, None),
    "YC4 3": (lattice("triangular", 3, 4, "cylinder").model(), 40, "yc4x3"),
    "J1-J2 chain 10": (lattice("chain", 10).model(J2=0.5), 16, None),
    "ferromagnetic chain 10": (lattice("chain", 10).model(-1), 12, None),
    "kagome 2x2": (lattice("kagome", 2, 2).model(), 20, None),
    "XY chain 10": (lattice("chain", 10).model(delta=0), 32, None),
    "XXZ ladder 4x2": (lattice("square", 4, 2).model(-1, 5), 20, None),
    "chain 10 in a field": (lattice("chain", 10).model(field_z=1.2), 16, None),
    "spin-1 chain 6": (lattice("chain", 6).model(spin=1), 20, None),
    "spin-1 chain 6, anisotropy": (lattice("chain", 6).model(spin=1, single_ion=0.5, field_z=0.7), 32, None),
    "spin-3/2 chain 4": (lattice("chain", 4).model(spin=1.5), 10, None),
    "critical Ising chain 10": (lattice("chain", 10).model(Jx=0, Jy=0, Jz=-1, field_x=0.5), 10, None),
    "XYZ chain 8": (lattice("chain", 8).model(Jx=1, Jy=0.6, Jz=-0.3, field_z=0.2), 24, None),
    "Kitaev cylinder 2x2": (kitaev(2, "cylinder"), 40, None),
    "random Heisenberg 10": (random_graph(1, 10, "heisenberg"), 24, None),
    "random XXZ 8": (random_graph(2, 8, "xxz"), 48, None),
}
# These played no part in that choice.
UNSEEN: dict[str, Case] = {
    "XY chain 50": (lattice("chain", 50).model(delta=0), 24, "xy50"),
    "triangular 4x4": (lattice("triangular", 4, 4).model(), 36, "triangular4x4"),
    "XXZ cylinder 4x3": (lattice("square", 4, 3, "cylinder").model(-1, 5), 40, "xxz_cylinder4x3"),
    "square 4x3, large bond": (lattice("square", 4, 3).model(), 100, "square4x3"),
    "honeycomb cylinder 2x3": (lattice("honeycomb", 2, 3, "cylinder").model(), 28, None),
    "J1-J2 cylinder 3x3": (lattice("square", 3, 3, "cylinder").model(J2=0.55), 50, None),
    "kagome 1x3 in a field": (lattice("kagome", 1, 3, "cylinder").model(field_z=0.8), 30, None),
    "ladder 5x2, J = 120 K": (lattice("square", 5, 2).model(120), 18, None),
    "spin-1 ring 5": (lattice("chain", 5, 1, "periodic").model(spin=1), 14, None),
    "spin-3/2 XXZ chain 4": (lattice("chain", 4).model(delta=0.5, spin=1.5, single_ion=-0.3), 40, None),
    "Ising 3x3, transverse field": (lattice("square", 3, 3).model(Jx=0, Jy=0, Jz=1, field_x=1.2), 32, None),
    "Kitaev torus 2x2 in a field": (kitaev(2, "periodic", field_z=0.1), 48, None),
    "random XYZ 8": (random_graph(3, 8, "xyz", field_x=0.3), 20, None),
    "random spin-1 XXZ 5": (random_graph(4, 5, "xxz", spin=1), 36, None),
}


def compare(case: Case, temperatures: np.ndarray) -> pd.DataFrame:
    """The table at these temperatures, in units of the energy scale, with the true error of x as x_true."""
    model, bond_dim, stored = case
    if stored:
        reference = exact.load(next(REFERENCES.glob(f"{stored}.*")))
    else:
        terms = model.spin, model.field_z, model.field_x, model.single_ion
        reference = exact.dense.Model(model.sites, model.bonds, *terms)
    seconds, multiplications = time.process_time(), work.multiplications
    table = thermodynamics(model, temperatures * model.energy_scale, bond_dim=bond_dim, quiet=True)
    table.attrs = {}
    table["seconds"], table["work"] = time.process_time() - seconds, work.multiplications - multiplications
    expected = reference.thermodynamics(table.beta)
    return table.join((table[expected.columns] - expected).abs().add_suffix("_true"))


def summary(rows: pd.DataFrame) -> dict[str, str]:
    line = {"rows": str(len(rows))}
    for name in ("f", "u"):
        ratios = rows[f"{name}_err"] / rows[f"{name}_true"]
        line[f"{name}: largest error"] = f"{rows[f'{name}_true'].max():.0e}"
        line[f"{name}: covered"] = f"{(ratios >= 1).mean():.1%}"
        line[f"{name}: median ratio"] = f"{ratios.median():.1f}"
        line[f"{name}: least ratio"] = f"{ratios.min():.2f}"
    return line | {"c_v: largest error": f"{rows.c_v_true.max():.0e}"}


def calibrate(cases: dict[str, Case]) -> pd.DataFrame:
    """Every other model gets 8 temperatures on one ladder; the rest get 8 that have to be interpolated."""
    lists = 0.04 * 2.0 ** np.arange(8), np.geomspace(0.045, 4, 8)
    tables = {f"{name}, D = {case[1]}": compare(case, lists[n % 2]) for n, (name, case) in enumerate(cases.items())}
    tables["all"] = pd.concat(tables.values())
    return pd.DataFrame({name: summary(rows) for name, rows in tables.items()}).T


def temperatures() -> pd.DataFrame:
    """Fifty listed temperatures against the points of three ladders over the same range, and against one."""
    cases = {
        "chain 6 in a field, untruncated": (lattice("chain", 6).model(field_z=0.4), 100, None),
        "chain 12, D = 40": (lattice("chain", 12).model(), 40, "chain12"),
        "square 4x3, D = 60": (lattice("square", 4, 3).model(), 60, "square4x3"),
    }
    lines = {}
    for name, case in cases.items():
        grid, one = compare(case, 0.1 * 2 ** (np.arange(16) / 3)), compare(case, np.array([0.1]))
        fifty = compare(case, np.geomspace(0.1, 3.2, 50))
        for kind, table in (("grid", grid), ("fifty", fifty)):
            errors = {q: table[f"{q}_true"] for q in ("f", "u", "c_v", "chi", "binder")}
            lines[f"{name}, {kind}"] = {q: f"{e.median():.0e} / {e.max():.0e}" for q, e in errors.items()} | {
                f"{cost} / one": f"{table[cost][0] / one[cost][0]:.1f}" for cost in ("seconds", "work")
            }
    return pd.DataFrame(lines).T


def main() -> None:
    parts = {"tuning": lambda: calibrate(TUNING), "unseen": lambda: calibrate(UNSEEN), "temperatures": temperatures}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    warnings.simplefilter("ignore", AccuracyWarning)
    for part in parser.parse_args().parts:
        print(f"{part}\n{parts[part]().to_string()}\n", flush=True)


if __name__ == "__main__":
    main()
