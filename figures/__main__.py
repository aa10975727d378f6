"""Draw a target from the runs in results/runs, however old they are: python -m figures TARGET SCALE."""

import argparse
import json

from figures import SCALES, module, targets
from figures.framework.build import build
from figures.framework.gate import describe
from figures.framework.plan import run_file

parser = argparse.ArgumentParser(prog="python -m figures", description=__doc__)
parser.add_argument("target", choices=targets())
parser.add_argument("scale", choices=SCALES)
arguments = parser.parse_args()
for job in module(arguments.target).plan(arguments.scale).jobs.values():
    if not run_file(job).is_file():
        parser.error(f"{run_file(job)} is missing: run snakemake {arguments.target} --config scale={arguments.scale}")
for record in json.loads((build(arguments.target, arguments.scale) / "checks.json").read_bytes()):
    print("{verdict:18} {name}: got {}, expected {}, tolerance {}".format(*describe(record), **record))
