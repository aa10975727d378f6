"""The baseline: TeNPy's purification, with U(1) symmetry. `python -m benchmarks.purification` scans its settings."""

import time
from typing import NamedTuple

from tenpy.algorithms.purification import PurificationApplyMPO, PurificationTEBD
from tenpy.models.spins import SpinChain, SpinModel
from tenpy.networks.purification_mps import PurificationMPS

from benchmarks.timing import exact, isolated

SVD_MIN = 1e-8


class Settings(NamedTuple):
    steps: int  # from 0 to β/2
    chi: int
    order: int = 2  # of the MPO method; TEBD in imaginary time has only the second


SCAN = {
    "xy": [Settings(256, 64), Settings(400, 80)],
    "square": [Settings(32, 128, order=1), Settings(16, 200), Settings(32, 200)],
}
BEST = {"xy": Settings(400, 80), "square": Settings(32, 200)}  # the quickest of the scan that is accurate enough


def _hot(model: SpinModel) -> PurificationMPS:
    return PurificationMPS.from_infiniteT(model.lat.mps_sites(), unit_cell_width=model.lat.mps_unit_cell_width)


def xy_chain(settings: Settings) -> tuple[float, float]:
    """CPU seconds and u for L = 50 at β = 20.48, by TEBD."""
    begin = time.process_time()
    model = SpinChain({"L": 50, "Jx": 1.0, "Jy": 1.0, "Jz": 0.0, "conserve": "Sz", "bc_MPS": "finite"})
    psi, truncation = _hot(model), {"chi_max": settings.chi, "svd_min": SVD_MIN}
    PurificationTEBD(psi, model, {"dt": 10.24 / settings.steps, "trunc_params": truncation}).run_imaginary(10.24)
    u = sum(model.bond_energies(psi)) / 50
    return time.process_time() - begin, float(u)


def square(settings: Settings) -> tuple[float, float]:
    """CPU seconds and u for the open 4×4 lattice at β = 10.24, by the W_II MPO."""
    begin = time.process_time()
    lattice = {"lattice": "Square", "Lx": 4, "Ly": 4, "bc_x": "open", "bc_y": "ladder", "order": "snake"}
    model = SpinModel({**lattice, "conserve": "Sz", "bc_MPS": "finite"})
    psi, step = _hot(model), 5.12 / settings.steps
    fractions = [1.0] if settings.order == 1 else [0.5 + 0.5j, 0.5 - 0.5j]
    factors = [model.H_MPO.make_U(-fraction * step, "II") for fraction in fractions]
    truncation = {"chi_max": settings.chi, "svd_min": SVD_MIN}
    options = {
        "trunc_params": truncation,
        "min_sweeps": 1,
        "max_sweeps": 1,
        "tol_theta_diff": None,
        "max_trunc_err": 1.0,
    }
    engine = PurificationApplyMPO(psi, factors[0], options)
    for factor in factors * settings.steps:
        engine.init_env(factor)
        engine.run()
    u = model.H_MPO.expectation_value(psi).real / 16
    return time.process_time() - begin, float(u)


CASES = {"xy": (xy_chain, "xy50.json", 20.48), "square": (square, "square4x4.npz", 10.24)}


def measure(case: str, settings: Settings) -> tuple[float, float]:
    """CPU seconds, and the absolute error of u: for TeNPy the more lenient reading of a target."""
    function, reference, beta = CASES[case]
    seconds, u = isolated(function, settings)
    return seconds, abs(u - exact(reference, beta, "u"))


def scan() -> None:
    print("| Case | Steps | χ | Order | CPU seconds | Error of u |\n|---|---|---|---|---|---|")
    for case, candidates in SCAN.items():
        for settings in candidates:
            seconds, wrong = measure(case, settings)
            print(f"| {case} | {settings.steps} | {settings.chi} | {settings.order} | {seconds:.0f} | {wrong:.1e} |")


if __name__ == "__main__":
    scan()
