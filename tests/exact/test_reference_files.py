import ast
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from xtrg.exact import load
from xtrg.exact.storage import save

ROOT = Path(__file__).parents[2]
DATA = ROOT / "reference_data"


def python(*arguments, cwd):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run([sys.executable, "-m", *arguments], cwd=cwd, env=environment, capture_output=True, text=True)


def test_references_import_nothing_from_the_library_but_atomic_writes():
    modules = set()
    for path in (ROOT / "xtrg/exact").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                modules |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0
                modules |= {f"{node.module}.{alias.name}" for alias in node.names}
    ours = {tuple(name.split(".")[:2]) for name in modules if name.split(".")[0] in ("xtrg", "figures")}
    assert ours == {("xtrg", "exact"), ("xtrg", "files")}


@pytest.mark.parametrize("name", ["xy12.json", "bethe.json", "ground_chain12.json"])
def test_reading_and_writing_loses_nothing(name, tmp_path):
    save(load(DATA / name), tmp_path / name)
    assert (tmp_path / name).read_bytes() == (DATA / name).read_bytes()


@pytest.mark.parametrize("name", ["ring10.npz", "xy12.json"])
@pytest.mark.parametrize("kept", [0, 200])
def test_a_damaged_file_is_named(name, kept, tmp_path):
    (tmp_path / name).write_bytes((DATA / name).read_bytes()[:kept])
    with pytest.raises(ValueError, match=f"{name} is not a readable reference"):
        load(tmp_path / name)


def test_a_later_format_is_refused(tmp_path):
    (tmp_path / "later.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(ValueError, match="format version 2"):
        load(tmp_path / "later.json")


@pytest.mark.parametrize(("out", "cause"), [("ring18.json", "must end in .npz"), ("no/ring18.npz", "cannot write")])
def test_a_bad_output_is_refused_before_computing(out, cause, tmp_path):
    result = python("xtrg.exact", "ring18", out, cwd=tmp_path)
    assert result.returncode == 2
    assert cause in result.stderr


def test_a_damaged_file_never_replaces_a_stored_one(tmp_path):
    (tmp_path / "stored").mkdir()
    shutil.copy(DATA / "xy12.json", tmp_path / "stored")
    (tmp_path / "xy12.json").write_text("{")
    assert python("xtrg.exact.store", "stored", "xy12.json", cwd=tmp_path).returncode == 2
    assert load(tmp_path / "stored/xy12.json").sites == 12


def test_the_workflow_remakes_one_reference(tmp_path):
    project = tmp_path / "a project"
    for folder in ("figures", "rules", "xtrg"):
        shutil.copytree(ROOT / folder, project / folder)
    shutil.copy(ROOT / "Snakefile", project)
    result = python("snakemake", "reference_ring10", "-c1", cwd=project)
    assert result.returncode == 0, result.stderr
    assert [path.name for path in (project / "reference_data").iterdir()] == ["ring10.npz"]
    remade = load(project / "reference_data/ring10.npz")
    np.testing.assert_allclose(remade.levels(), load(DATA / "ring10.npz").levels(), atol=1e-13)
