"""Estimates of the truncation error, from a companion run at a smaller bond dimension and the discarded weights.

docs/error-estimates.md gives the reasons, and benchmarks/calibration.py tests the constants.
"""

from dataclasses import replace

import numpy as np

from xtrg.job import Job
from xtrg.user.interpolation import Columns

_COMPANION = 0.7  # its share of the bond dimension, for a quarter of the cost
_DIFFERENCE = 1.2
_WEIGHTS = {"f": 4.0, "u": 12.0}
_FLOOR = 3e-13  # of the energy scale: what the cutoffs leave at any bond dimension
_ROUNDOFF = 2e-15  # in ln Z per site of the first state; each squaring doubles it, like β
_NOISE = 1e-10  # the weight of excited states that rounding and the cutoffs leave


def companion(job: Job) -> Job:
    bond_dim = int(_COMPANION * job.cooling.bond_dim)
    return Job(job.model, replace(job.cooling, bond_dim=bond_dim), ("f", "u"))


def _lost(run: Columns) -> np.ndarray:
    """The sum of w/β so far: a weight w lost at β shifts the free energy of every colder state by about w/β."""
    return np.cumsum(run["truncation"] / run["beta"])


def truncation_errors(ladder: Columns, coarse: Columns, betas: np.ndarray, scale: float) -> Columns:
    """f_err and u_err at `betas`, from a ladder and its companion `coarse`."""
    fine = {name: column[~ladder["between"]] for name, column in ladder.items()}
    lost, coarse_lost = _lost(fine), _lost(coarse)
    # Where the companion lost far more weight, the difference is nearly all its own error.
    share = np.divide(lost, coarse_lost, out=np.ones_like(lost), where=(lost < coarse_lost) & (lost > 0)) ** 0.3
    f, u = (_DIFFERENCE * share * np.abs(fine[name] - coarse[name]) for name in ("f", "u"))
    # A difference can pass through zero, and an error in f stays for good.
    f = np.maximum.accumulate(f) + _WEIGHTS["f"] * lost
    u = np.maximum(u, np.append(0, u[:-1])) + _WEIGHTS["u"] * lost
    f = np.maximum(f, 0.2 * u) + _FLOOR * scale
    u = np.maximum(u, np.minimum(1, fine["beta"] * scale) * f)

    def at_betas(errors: np.ndarray) -> np.ndarray:
        return np.exp(np.interp(np.log(betas), np.log(fine["beta"]), np.log(errors)))

    return {"f_err": at_betas(f) + _ROUNDOFF / fine["beta"][0], "u_err": at_betas(u).clip(_ROUNDOFF * scale)}


def variance_error(beta: float, discarded: float, scale: float, u_err: float = 0.0) -> float:
    """The error of β² var(H)/N, from the states a few couplings higher that truncation mixes in.

    Their weight is about the discarded one, but a bond that is too small can hold on to more, which shows in u.
    """
    return beta**2 * scale * max(3 * scale * (discarded + _NOISE), 0.5 * u_err)
