"""One cooling run from plain data to a result file: `python -m xtrg.job JOB.json OUT.h5 --threads N`.

Importing this module is cheap; the numerics load when a job runs.
"""

import argparse
import json
import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

from xtrg.errors import InputError
from xtrg.measure import QUANTITIES
from xtrg.methods.parameters import Cooling
from xtrg.models.model import Model
from xtrg.provenance import numerics_files, short_hash
from xtrg.results import Result, save

__all__ = ["Job", "numerics_files", "run"]

MEASUREMENTS = (*QUANTITIES, "entanglement", "entropies", "spectrum", "correlations", "between")


@dataclass(frozen=True)
class Job:
    """A model, how to cool it, and what to measure on every state. `xtrg.recorder` describes the result."""

    model: Model
    cooling: Cooling
    measure: tuple[str, ...] = ("f",)
    keep: tuple[float, ...] = ()  # the β of the states to store in the result

    def __post_init__(self) -> None:
        for name in self.measure:
            if name not in MEASUREMENTS:
                raise InputError(f"cannot measure {name!r}; the choices are {', '.join(MEASUREMENTS)}")
        object.__setattr__(self, "measure", tuple(name for name in MEASUREMENTS if name in self.measure))
        object.__setattr__(self, "keep", tuple(sorted(self.keep)))
        self.model.symmetry(self.cooling.symmetry)

    def to_json(self) -> str:
        """The same text for equal jobs."""
        return json.dumps(_plain(asdict(self)), sort_keys=True)

    @classmethod
    def from_json(cls, text: str) -> Self:
        try:
            data = json.loads(text)
            model = {name: _tuples(value) for name, value in data["model"].items()}
            for name in ("spin", "field_z", "field_x", "single_ion"):
                model[name] = float(model[name])
            model["bonds"] = tuple((i, j, *map(float, couplings)) for i, j, *couplings in model["bonds"])
            return cls(Model(**model), Cooling(**data["cooling"]), tuple(data["measure"]), tuple(data["keep"]))
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise InputError(f"not a valid job: {error}") from None

    @property
    def key(self) -> str:
        """A short hash of the parameters that is the same on every machine."""
        return short_hash(self.to_json().encode())


def _plain(value: Any) -> Any:
    """Python's own types, with one spelling for 1 and 1.0."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    value = value.item() if hasattr(value, "item") else value
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def run(job: Job, out: str | Path, threads: int = 1, quiet: bool = False) -> Result:
    """Run `job` and write `out`. An interrupted run resumes from a hidden checkpoint beside `out`."""
    from xtrg.checkpoint import Checkpoint
    from xtrg.recorder import record

    out = Path(out)
    out.parent.mkdir(parents=True, exist_ok=True)
    checkpoint = Checkpoint(out, job.key)
    result = record(job, checkpoint, threads, quiet=quiet)
    save(result, out)
    checkpoint.remove()
    return result


def exit_code(action: Callable[[], int | None]) -> int:
    """Run a command. Bad input, a failed write and Ctrl-C each end in one line and a non-zero code."""
    try:
        return action() or 0
    except InputError as error:
        message, code = f"error: {error}", 2
    except OSError as error:
        cause = ": ".join(str(part) for part in (error.filename, error.strerror or error) if part)
        message, code = f"error: {cause}; once that is mended, the same command resumes", 1
    except KeyboardInterrupt:
        message, code = "interrupted; the same command resumes", 130
    print("xtrg:", *message.splitlines(), file=sys.stderr)
    return code


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m xtrg.job", description="Run one cooling job.")
    parser.add_argument("job", type=Path, help="the job, as written by Job.to_json")
    parser.add_argument("out", type=Path, help="the HDF5 file to write")
    parser.add_argument("--threads", type=int, default=1)
    arguments = parser.parse_args()
    run(Job.from_json(arguments.job.read_text(encoding="utf-8")), arguments.out, arguments.threads)


if __name__ == "__main__":
    sys.exit(exit_code(main))
