"""Compute one reference: python -m xtrg.exact NAME OUT."""

import argparse
import os
from pathlib import Path

from xtrg.exact.catalogue import RECIPES, make
from xtrg.exact.storage import save


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m xtrg.exact", description="Compute one reference.")
    parser.add_argument("name", metavar="NAME", choices=RECIPES, help=", ".join(RECIPES))
    parser.add_argument("out", metavar="OUT", type=Path, help="the file to write: .npz for a spectrum, else .json")
    arguments = parser.parse_args()
    name, out = arguments.name, arguments.out
    # Checked first, because the computation can take minutes.
    if out.suffix != RECIPES[name].suffix:
        parser.error(f"the file for {name} must end in {RECIPES[name].suffix}")
    if out.is_dir() or not out.parent.is_dir() or not os.access(out.parent, os.W_OK):
        parser.error(f"cannot write {out}")
    try:
        save(make(name), out)
    except ModuleNotFoundError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
