import numpy as np
import pytest

from xtrg.user.interpolation import hermite

NODES = np.arange(-12, 4) * 0.23


@pytest.mark.parametrize(("order", "accuracy"), [(1, 1e-8), (2, 1e-13), (3, 1e-13)])
def test_derivatives_raise_the_order(order, accuracy):
    data = [np.sin(NODES), np.cos(NODES), -np.sin(NODES)][:order]
    assert hermite(NODES, data, 0.1).value == pytest.approx(np.sin(0.1), abs=accuracy)
    assert hermite(NODES, data, 0.1, slope=True).value == pytest.approx(np.cos(0.1), abs=100 * accuracy)


def test_noise_is_not_magnified():
    noisy = np.sin(NODES) + 1e-4 * np.random.default_rng(0).uniform(-1, 1, len(NODES))
    assert max(abs(hermite(NODES, [noisy], x).value - np.sin(x)) for x in np.linspace(-2, 0.2, 40)) < 2e-4
