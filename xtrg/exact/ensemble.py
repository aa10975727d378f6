"""Canonical averages over a complete list of levels, in extended precision."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

COLUMNS = ["T", "beta", "f", "u", "s", "c_v", "m_z", "chi", "binder"]


def inverse_temperatures(betas: ArrayLike) -> np.ndarray:
    """Return `betas` as a one-dimensional array of positive, finite numbers."""
    values = np.atleast_1d(np.asarray(betas, dtype=float))
    if values.ndim != 1 or not np.all(np.isfinite(values) & (values > 0)):
        raise ValueError(f"beta must be a positive, finite number or a list of them, not {betas!r}")
    return values


def per_site_table(sites: int, rows: Iterable[tuple]) -> pd.DataFrame:
    """Tabulate rows of (β, ln Z, ⟨H⟩, entropy, var H, ⟨M⟩, ⟨M²⟩, ⟨M⁴⟩) of the whole system."""
    table = []
    for beta, log_z, energy, entropy, variance, m1, m2, m4 in rows:
        extensive = (-log_z / beta, energy, entropy, beta**2 * variance, m1, beta * (m2 - m1**2))
        # Above a gapped singlet ⟨M²⟩ and ⟨M⁴⟩ vanish together, so the ratio goes to zero.
        table.append((1 / beta, beta, *(value / sites for value in extensive), m2**2 / m4 if m4 > 0 else 0))
    return pd.DataFrame(np.array(table, dtype=float).reshape(-1, len(COLUMNS)), columns=COLUMNS)


def thermodynamics(
    sites: int, energies: np.ndarray, counts: np.ndarray, moments: np.ndarray, betas: ArrayLike
) -> pd.DataFrame:
    """Thermodynamics of levels that occur `counts` times, with ⟨M⟩, ⟨M²⟩ and ⟨M⁴⟩ of each in the rows of `moments`."""
    levels = energies.astype(np.longdouble)
    states = np.longdouble(counts.sum())
    ground = levels.min()
    above = levels - ground

    def averages(beta: np.longdouble) -> tuple:
        weights = counts * np.exp(-beta * above)
        total = weights.sum()
        weights /= total
        if beta * np.abs(energies).max() < 1:
            # Near infinite temperature the physics is a small correction to the number of states.
            log_z = np.log(states) + np.log1p((counts * np.expm1(-beta * levels)).sum() / states)
        else:
            log_z = np.log(total) - beta * ground
        excitation = (weights * above).sum()
        variance = (weights * (above - excitation) ** 2).sum()
        entropy = np.log(total) + beta * excitation
        return beta, log_z, ground + excitation, entropy, variance, *(moments * weights).sum(axis=1)

    return per_site_table(sites, map(averages, inverse_temperatures(betas).astype(np.longdouble)))
