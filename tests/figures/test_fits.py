import numpy as np
import pytest
from scipy.stats import linregress

from figures.fits import Estimate, power_law, straight_line


def test_an_exact_power_law_has_no_uncertainty():
    x = np.geomspace(0.01, 3, 6)
    exponent, prefactor = power_law(x, 0.7 * x**-2.5)
    assert (exponent.value, prefactor.value) == pytest.approx((-2.5, 0.7))
    assert exponent.error < 1e-7


def test_the_uncertainty_joins_the_standard_error_and_the_window():
    x = np.arange(7.0)
    y = x + 0.1 * x**3
    whole = linregress(x, y)
    shift = max(abs(linregress(x[part], y[part]).slope - whole.slope) for part in (slice(1, None), slice(-1)))
    assert straight_line(x, y)[0] == pytest.approx((whole.slope, np.hypot(whole.stderr, shift)))


def test_too_few_points():
    assert np.isnan(straight_line([0, 1], [1, 3])[0].error)
    with pytest.raises(ValueError, match="needs as many points"):
        straight_line([0], [1])


def test_an_estimate_shows_the_digits_that_it_has():
    assert [str(Estimate(-2.01234, error)) for error in (0.0031, 0.2, np.nan)] == [
        "−2.012 ± 0.003",
        "−2.0 ± 0.2",
        "−2.01",
    ]
