"""Start the workflow that ships with the package."""

import os
import runpy
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from xtrg.errors import InputError
from xtrg.user.outputs import writable
from xtrg.user.values import choice

_PACKAGE = Path(__file__).resolve().parent.parent


def command(targets: Sequence[str], scale: str, cores: int | None, dry_run: bool) -> list[str]:
    """The Snakemake command, with the targets and the scale checked."""
    root = next(
        (folder for folder in (_PACKAGE / "workflow", _PACKAGE.parent) if (folder / "Snakefile").exists()), None
    )
    if root is None:
        raise InputError("this installation lacks the workflow; install xtrg again from its wheel or repository")
    figures = runpy.run_path(str(root / "figures" / "__init__.py"))
    names = [choice("target", target, ["all", *figures["targets"]()]) for target in targets or ["all"]]
    return [
        *(sys.executable, "-P", "-m", "snakemake", *names),
        *("--snakefile", str(root / "Snakefile"), "--workflow-profile", str(root / "profiles" / "default")),
        *(("--cores", str(cores)) if cores else ()),
        *(("--dry-run",) if dry_run else ()),
        *("--config", f"scale={choice('scale', scale, figures['SCALES'])}"),
    ]


def reproduce(targets: Sequence[str], scale: str, cores: int | None, dry_run: bool) -> NoReturn:
    """Become Snakemake, so that signals and the exit code are its own. It writes to results/."""
    arguments = command(targets, scale, cores, dry_run)
    writable(Path("results") / "probe" if Path("results").exists() else "results")
    os.execv(sys.executable, arguments)
