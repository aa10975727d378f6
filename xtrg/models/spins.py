"""Dense one- and two-site terms of a model. All are real."""

import numpy as np

from xtrg.models.model import Model


def spin_matrices(spin: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sˣ, iSʸ and Sᶻ on the states m = +S … −S."""
    m = np.arange(spin, -spin - 1, -1)
    raising = np.diag(np.sqrt(spin * (spin + 1) - m[1:] * (m[1:] + 1)), 1)
    return (raising + raising.T) / 2, (raising - raising.T) / 2, np.diag(m)


def exchange(spin: float, jx: float = 1.0, jy: float = 1.0, jz: float = 1.0) -> np.ndarray:
    x, iy, z = spin_matrices(spin)
    return jx * np.kron(x, x) - jy * np.kron(iy, iy) + jz * np.kron(z, z)


def on_site(model: Model) -> np.ndarray:
    x, _, z = spin_matrices(model.spin)
    return model.single_ion * z @ z - model.field_z * z - model.field_x * x


def spectral_bounds(model: Model) -> tuple[float, float]:
    """Bounds on the spectrum of H: the sums of its terms' extreme eigenvalues."""
    edges = {js: np.linalg.eigvalsh(exchange(model.spin, *js))[[0, -1]] for js in {bond[2:] for bond in model.bonds}}
    low, high = sum(
        (edges[bond[2:]] for bond in model.bonds), model.sites * np.linalg.eigvalsh(on_site(model))[[0, -1]]
    )
    return float(low), float(high)
