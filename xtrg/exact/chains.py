"""Exact results for spin-1/2 chains: free fermions, the Bethe ansatz, and operator entanglement."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from scipy import fft
from scipy.special import expit

from xtrg.exact import dense
from xtrg.exact.clusters import Cluster
from xtrg.exact.records import FreeFermions, Table

GROUND_ENERGY = 0.25 - np.log(2)  # per site, of the infinite Heisenberg chain
TOLERANCE = 1e-14


def xy_chain(sites: int) -> FreeFermions:
    """The open chain H = Σ (SˣSˣ + SʸSʸ), whose Jordan–Wigner fermions hop with amplitude 1/2."""
    provenance = {
        "method": "Jordan-Wigner transformation; the modes are cos(k pi / (L + 1))",
        "citation": "E. Lieb, T. Schultz and D. Mattis, Ann. Phys. 16, 407 (1961)",
        "parameters": Cluster(sites, j_z=0.0).describe(),
    }
    return FreeFermions(np.cos(np.pi * np.arange(1, sites + 1) / (sites + 1)), provenance)


def operator_entanglement(sites: int, betas: Sequence[float]) -> Table:
    """The entropy of exp(−βH/2) across the middle of the open Heisenberg chain."""
    chain = Cluster(sites)
    model = dense.Model(sites, [(i, j, 1, 1, 1) for i, j in chain.bonds])
    rows = [{"T": 1 / beta, "beta": beta, "entanglement": model.entanglement(beta, sites // 2)} for beta in betas]
    method = "Schmidt decomposition of the dense exp(-beta H / 2) at the middle bond"
    return Table(pd.DataFrame(rows), {"method": method, "parameters": chain.describe()})


def bethe_ansatz(temperatures: Sequence[float], points: int = 2**14, step: float = 1 / 16) -> Table:
    """The infinite Heisenberg chain, on `points` rapidities that are `step` apart."""
    table = pd.DataFrame([_kluemper(1 / temperature, points, step) for temperature in temperatures])
    # Half the box and a coarser step, at a few temperatures, bound the error of the discretization.
    sample = table.iloc[np.linspace(0, len(table) - 1, min(len(table), 8)).astype(int)]
    coarse = pd.DataFrame([_kluemper(beta, points * 2 // 5, step * 1.25) for beta in sample["beta"]], sample.index)
    provenance = {
        "method": "nonlinear integral equations of the quantum transfer matrix and their analytic derivatives, by FFT",
        "citation": "A. Klümper, Eur. Phys. J. B 5, 677 (1998)",
        "parameters": {"points": points, "step": step, "tolerance": TOLERANCE},
        "relative_change_on_coarser_grid": (coarse / sample - 1).drop(columns=["T", "beta"]).abs().max().to_dict(),
    }
    return Table(table, provenance)


def _kluemper(beta: float, points: int, step: float) -> dict[str, float]:
    """Solve ln a = −βπρ + βh/2 + κ∗ln(1 + a) − κ(· + i)∗ln(1 + ā) at h = 0, where ā = a*.

    Here ρ(x) = 1 / (2 cosh πx), κ has the Fourier transform 1 / (1 + exp|k|), and
    ln Z / N = −β e₀ + ∫ ρ ln[(1 + a)(1 + ā)] dx.
    """
    decay = np.exp(-np.pi * np.abs(step * (np.arange(points) - points // 2)))
    density = decay / (1 + decay**2)
    k = 2 * np.pi * fft.fftfreq(points, step)
    kernel = expit(-np.abs(k))
    shifted = np.exp(k - np.abs(k)) * (1 - kernel)

    def convolve(values: np.ndarray, parity: int = 1) -> np.ndarray:
        transform = fft.fft(values)
        conjugate = np.roll(transform[::-1], 1).conj()
        return fft.ifft(kernel * transform - parity * shifted * conjugate)

    def integral(values: np.ndarray) -> float:
        return float(2 * step * density @ values.real)

    def second_derivative(first: np.ndarray) -> float:
        source = filling * (1 - filling) * first**2
        return integral(_iterate(lambda y: source + filling * convolve(y), source))

    drive = -np.pi * density
    log_a = _iterate(lambda y: beta * drive + convolve(np.log1p(np.exp(y))), beta * drive)
    filling = np.exp(log_a) / (1 + np.exp(log_a))
    # Derivatives of ln a with respect to ln β and to βh. The field changes a and ā in opposite directions.
    by_beta = _iterate(lambda y: beta * drive + convolve(filling * y), beta * drive)
    by_field = _iterate(lambda y: 0.5 + convolve(filling * y, parity=-1), np.ones(points))
    f = GROUND_ENERGY - integral(np.log1p(np.exp(log_a))) / beta
    u = GROUND_ENERGY - integral(filling * by_beta) / beta
    c_v, chi = second_derivative(by_beta), beta * second_derivative(by_field)
    return {"T": 1 / beta, "beta": beta, "f": f, "u": u, "s": beta * (u - f), "c_v": c_v, "chi": chi}


def _iterate(update: Callable[[np.ndarray], np.ndarray], values: np.ndarray) -> np.ndarray:
    for _ in range(200):
        previous, values = values, update(values)
        if np.abs(values - previous).max() <= TOLERANCE * max(1, np.abs(values).max()):
            return values
    raise RuntimeError("the Bethe-ansatz integral equations did not converge")
