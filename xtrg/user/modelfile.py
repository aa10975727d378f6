"""Read a model file. Only the standard library is loaded, so a mistake is reported at once."""

import json
import re
import tomllib
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

from xtrg.errors import InputError
from xtrg.models.lattices import BOUNDARIES, KINDS, lattice
from xtrg.models.model import Model
from xtrg.user.graph import graph
from xtrg.user.request import Request, temperatures_of
from xtrg.user.values import choice, number, plain, shown, whole

Table = dict[str, Any]

MAX_BYTES = 500_000
KEYS = {
    "lattice": ("kind", "length", "width", "boundary", "sites", "bonds"),
    "model": ("J", "delta", "Jx", "Jy", "Jz", "J2", "spin", "field_z", "field_x", "single_ion"),
    "run": ("bond_dim", "temperatures", "t_min", "method", "symmetry", "memory_gb", "shortcuts"),
}


def read(path: str | Path) -> Request:
    """The request in a model file."""
    try:
        with open(path, "rb") as stream:
            content = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    try:
        tables = _tables(_parse(content))
        model, run = _model(tables["lattice"], tables["model"]), tables["run"]
        _expect("run", run, ("bond_dim",))
        temperatures = temperatures_of(model, run.pop("temperatures", None), run.pop("t_min", None))
        return Request(model, temperatures, **run)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse(content: bytes) -> Table:
    if content.startswith(b"xtrg sha256"):
        raise InputError("this is a result file, not a model file; `xtrg show` reads it")
    if len(content) > MAX_BYTES:
        raise InputError(f"the file is larger than the limit of {MAX_BYTES} bytes")
    # JSON's detection covers UTF-8, -16 and -32, marked or not. Another code page can differ only in comments.
    text = content.decode(json.detect_encoding(content), errors="replace")
    lines = [" ".join(line.split()) for line in re.split(r"\r\n|\r|\n", text.lstrip("\ufeff").rstrip("\x1a"))]
    try:
        return tomllib.loads("\n".join(lines) + "\n")
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        culprit = f" in {shown(lines[int(place[1]) - 1])}" if place else ""
        advice = 'words and fractions need quotes, as in "1/2", and numbers are written as 0.5'
        raise InputError(f"not valid TOML: {error}{culprit}; {advice}") from None


def _tables(document: Table) -> dict[str, Table]:
    """The three tables, with their keys in the spelling of KEYS."""
    homes = {plain(key): name for name, keys in KEYS.items() for key in keys}
    tables: dict[str, Table] = {name: {} for name in KEYS}
    for title, content in document.items():
        if plain(title) in homes and not isinstance(content, dict):
            raise InputError(f"{shown(title)} belongs under [{homes[plain(title)]}]")
        name = choice("table", title, KEYS)
        if not isinstance(content, dict):
            raise InputError(f"{name} must be a table, written [{name}]")
        for written, value in content.items():
            if homes.get(plain(written), name) != name:
                raise InputError(f"{shown(written)} belongs under [{homes[plain(written)]}], not [{name}]")
            key = choice(f"[{name}] key", written, KEYS[name])
            if key in tables[name]:
                raise InputError(f"{key} is given twice in [{name}]")
            tables[name][key] = value
    return tables


def _expect(name: str, table: Table, needed: tuple[str, ...]) -> None:
    for key in needed:
        if key not in table:
            raise InputError(f"[{name}] needs {key}")


def _model(geometry: Table, terms: Table) -> Model:
    terms = {key: number(key, value) for key, value in terms.items()}
    if terms.keys() & {"J", "delta"} and terms.keys() & {"Jx", "Jy", "Jz"}:
        raise InputError("give either J and delta, or all three of Jx, Jy and Jz")
    _expect("lattice", geometry, ("kind",))
    kind = choice("kind", geometry["kind"], (*KINDS, "graph"))
    for key in ("length", "width", "boundary", "J2") if kind == "graph" else ("sites", "bonds"):
        if key in geometry or key in terms:
            raise InputError(f"{key} does not apply to kind {kind!r}")
    if kind == "graph":
        _expect("lattice", geometry, ("sites", "bonds"))
        model = graph(geometry["sites"], geometry["bonds"], **terms)
    else:
        _expect("lattice", geometry, ("length",) if kind == "chain" else ("length", "width"))
        length, width = (whole(key, geometry.get(key, 1)) for key in ("length", "width"))
        boundary = choice("boundary", geometry.get("boundary", "open"), BOUNDARIES)
        model = lattice(kind, length, width, boundary).model(**terms)
    pairs = Counter((min(i, j), max(i, j)) for i, j, *_ in model.bonds)
    if repeated := [list(pair) for pair, times in pairs.items() if times > 1]:
        message = f"some pairs of sites, such as {repeated[0]}, have more than one bond; their couplings add"
        warnings.warn(message, stacklevel=4)
    return model
