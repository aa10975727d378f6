"""A model from any list of bonds."""

import warnings
from collections.abc import Iterable
from typing import Any

from xtrg.errors import InputError
from xtrg.models.lattices import exchange
from xtrg.models.model import Bond, Model
from xtrg.user.values import is_list, number, shown, whole


def graph(
    sites: int,
    bonds: Iterable[Iterable[float]],
    J: float = 1.0,
    delta: float = 1.0,
    *,
    Jx: float | None = None,
    Jy: float | None = None,
    Jz: float | None = None,
    spin: float = 0.5,
    field_z: float = 0.0,
    field_x: float = 0.0,
    single_ion: float = 0.0,
    positions: Iterable[Iterable[float]] | None = None,
) -> Model:
    """Each bond is (i, j) with the couplings given here, (i, j, J), or (i, j, Jx, Jy, Jz). Repeated bonds add."""
    sites, default = whole("sites", sites), exchange(J, delta, Jx, Jy, Jz)
    entries = _rows("bonds", bonds, (2, 3, 5), "a bond is [i, j], [i, j, J] or [i, j, Jx, Jy, Jz]")
    checked = []
    for i, j, *given in entries:
        couplings = exchange(given[0], delta) if len(given) == 1 else given or default
        checked.append(Bond(whole("the site of a bond", i), whole("the site of a bond", j), *couplings))
    points = None
    if positions is not None:
        points = tuple((x, y) for x, y in _rows("positions", positions, (2,), "a position is (x, y)"))
        if len(points) != sites:
            raise InputError(f"there are {len(points)} positions for {sites} sites")
    model = Model(sites, tuple(checked), spin, field_z, field_x, single_ion, points)

    shortest = min(map(len, entries), default=2)
    for name, is_given, needs in (("J", J != 1, 2), ("Jx", Jx is not None, 2), ("delta", delta != 1, 3)):
        if is_given and shortest > needs:
            warnings.warn(f"{name} has no effect: every bond has its own couplings", stacklevel=2)
    return model


def _rows(name: str, rows: Any, lengths: tuple[int, ...], form: str) -> list[list[float]]:
    if not is_list(rows):
        raise InputError(f"{name} must be a list of lists, not {shown(rows)}")
    checked = []
    for row in rows:
        if not is_list(row) or len(values := list(row)) not in lengths:
            raise InputError(f"{form}, not {shown(row)}")
        checked.append([number(f"every entry of {name}", value) for value in values])
    return checked
