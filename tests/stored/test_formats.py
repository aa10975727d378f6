"""Files that a release wrote. They are never remade: each must open, whole, in every later release."""

from pathlib import Path

import numpy as np
import pytest

import xtrg
from xtrg.exact import dense

CHAIN = dense.Model(4, [(i, i + 1, 1.0, 1.0, 1.0) for i in range(3)])


def test_format_1_gives_its_table_and_states():
    path = Path(__file__).with_name("format1.h5")
    table, expected = xtrg.load(path), CHAIN.thermodynamics([1.0, 2.0, 4.0])
    for name in ("T", "f", "u", "s", "c_v", "chi", "binder"):
        np.testing.assert_allclose(table[name], expected[name][:2], atol=1e-10)
    state = xtrg.load_state(path)
    np.testing.assert_allclose(state.correlations(), CHAIN.correlations(2.0), atol=1e-10)
    assert state.cool(0.25, quiet=True).measure()["u"] == pytest.approx(expected.u[2], abs=1e-10)
