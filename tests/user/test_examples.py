"""The examples, made small where they are not, against exact diagonalization."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import find_peaks

from xtrg.cli import main
from xtrg.user.modelfile import read

EXAMPLES = Path(__file__).parents[2] / "examples"
SMALL = {"j1_j2_cylinder": {"length": 2, "bond_dim": 56}, "spin1_chain_in_field": {"length": 4, "bond_dim": 48}}


@pytest.mark.parametrize("example", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_example(example, exact, tmp_path):
    text = example.read_text()
    for key, value in SMALL.get(example.stem, {}).items():
        text = re.sub(rf"(?m)^{key} = \d+", f"{key} = {value}", text)
    (tmp_path / "model.toml").write_text(text)
    assert main(["run", str(tmp_path / "model.toml"), "--csv", str(tmp_path / "table.csv"), "--quiet"]) == 0

    table = pd.read_csv(tmp_path / "table.csv")
    expected = exact(read(tmp_path / "model.toml").model).thermodynamics(table.beta)
    for name, tolerance in {"f": 1e-4, "u": 3e-4, "c_v": 3e-3, "m_z": 3e-4, "chi": 1e-3}.items():
        np.testing.assert_allclose(table[name], expected[name], rtol=0, atol=tolerance)
    if example.stem == "kitaev_cluster":
        peaks, _ = find_peaks(table.c_v, prominence=0.01)
        assert list(table["T"][peaks]) == pytest.approx([0.36, 0.06], rel=0.15)
