"""Least-squares fits with uncertainties."""

from collections.abc import Callable, Sequence
from math import floor, log10
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares


class Estimate(NamedTuple):
    value: float
    error: float  # NaN if the fit had no point to spare

    def __str__(self) -> str:
        if np.isnan(self.error):
            return f"{self.value:z.2f}".replace("-", "−")
        digits = min(4, max(0, -floor(log10(self.error)))) if self.error else 4
        return f"{self.value:z.{digits}f} ± {max(self.error, 10.0**-digits):.{digits}f}".replace("-", "−")

    def times(self, factor: float) -> "Estimate":
        return Estimate(factor * self.value, abs(factor) * self.error)


def fit(model: Callable[..., np.ndarray], x: ArrayLike, y: ArrayLike, guess: Sequence[float]) -> list[Estimate]:
    """The parameters of y = model(x, *parameters), for points in the order of x.

    Our data are smooth, so what a fit misses is curvature more than noise. The uncertainty therefore adds in
    quadrature the standard error and the larger shift on leaving out either end of the window.
    """
    xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    spare = len(xs) - len(guess)
    if spare < 0:
        raise ValueError(f"a fit of {len(guess)} parameters needs as many points, not {len(xs)}")
    whole, *shorter = (
        least_squares(lambda p, part=part: model(xs[part], *p) - ys[part], guess, xtol=1e-14, ftol=1e-14, gtol=None)
        for part in [slice(None), slice(1, None), slice(None, -1)][: 3 if spare else 1]
    )
    if not spare:
        return [Estimate(float(value), np.nan) for value in whole.x]
    variance = np.diag(np.linalg.inv(whole.jac.T @ whole.jac)) * (whole.fun @ whole.fun) / spare
    shift = np.max([np.abs(other.x - whole.x) for other in shorter], axis=0)
    return [Estimate(*map(float, pair)) for pair in zip(whole.x, np.sqrt(variance + shift**2), strict=True)]


def straight_line(x: ArrayLike, y: ArrayLike) -> list[Estimate]:
    """The slope and the intercept."""
    return fit(lambda x, slope, intercept: slope * x + intercept, x, y, (1.0, 1.0))


def power_law(x: ArrayLike, y: ArrayLike) -> tuple[Estimate, Estimate]:
    """The exponent and the prefactor, from a straight line on a log-log plot."""
    exponent, intercept = straight_line(np.log(np.asarray(x, dtype=float)), np.log(np.asarray(y, dtype=float)))
    return exponent, Estimate(1.0, intercept.error).times(float(np.exp(intercept.value)))
