"""Comparisons with references and with the paper's claims. Every verdict comes from the rules in this file."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from figures import SCALES

RELATIONS = ("equal", "at most", "at least")


@dataclass(frozen=True, eq=False)
class Comparison:
    """`value` against `expected`, point by point. The record shows the point that comes nearest to failing."""

    name: str
    value: ArrayLike
    expected: ArrayLike
    tolerance: ArrayLike = 0.0
    _: KW_ONLY
    source: str  # where `expected` comes from
    reason: str  # why the tolerance is what it is
    relation: str = "equal"
    relative: bool = False  # the tolerance is a fraction of |expected|
    at: Mapping[str, ArrayLike] | None = None  # labels of the points, such as {"beta": betas}

    def __post_init__(self) -> None:
        if self.relation not in RELATIONS:
            raise ValueError(f"{self.name}: the relation must be one of {', '.join(RELATIONS)}")
        if not (self.source and self.reason):
            raise ValueError(f"{self.name}: a check needs a source and a reason")

    def _compare(self) -> tuple[bool | None, dict[str, Any]]:
        """Whether every point holds (None if there is none, or one is not finite), and the record of the worst."""
        given = [np.asarray(numbers, dtype=float) for numbers in (self.value, self.expected, self.tolerance)]
        if any(numbers.ndim and numbers.shape != given[0].shape for numbers in given):
            raise ValueError(f"{self.name}: the shapes {[numbers.shape for numbers in given]} differ")
        value, expected, tolerance = (numbers.ravel() for numbers in np.broadcast_arrays(*given))
        record: dict[str, Any] = dict.fromkeys(("value", "expected", "tolerance", "deviation"))
        record |= {"relation": self.relation, "relative": self.relative, "points": value.size, "at": {}}
        record |= {"source": self.source, "reason": self.reason}
        if not value.size:
            return None, record
        with np.errstate(all="ignore"):
            deviation = (value - expected) / (np.abs(expected) if self.relative else 1)
            excess = {"equal": np.abs(deviation), "at most": deviation, "at least": -deviation}[self.relation]
            badness = excess / tolerance if np.all(tolerance > 0) else excess - tolerance
        finite = np.isfinite(deviation) & np.isfinite(tolerance)
        worst = int(np.argmax(np.where(finite, badness, np.inf)))
        shown = {"value": value, "expected": expected, "tolerance": tolerance, "deviation": deviation}
        record |= {key: _number(numbers[worst]) for key, numbers in shown.items()}
        record["at"] = {key: _number(np.ravel(labels)[worst]) for key, labels in (self.at or {}).items()}
        return bool(np.all(excess <= tolerance)) if finite.all() else None, record


@dataclass(frozen=True, eq=False)
class Reference(Comparison):
    """A comparison with ED, QMC or an exact result. If it fails, so does the target."""

    def record(self, scale: str) -> dict[str, Any]:
        holds, record = self._compare()
        verdict = "pass" if holds else "fail"
        return {"name": self.name, "kind": "reference", **record, "required": True, "verdict": verdict}


@dataclass(frozen=True, eq=False)
class Claim(Comparison):
    """A number or statement of the paper."""

    _: KW_ONLY
    tested_from: str = "desk"  # smaller scales say nothing about it, even if the numbers agree
    settled_at: str = "paper"  # from this scale on, a miss is a real difference
    known_at: tuple[str, ...] = ()  # scales at which it was seen to reproduce, and must go on doing so

    def record(self, scale: str) -> dict[str, Any]:
        if not {self.tested_from, self.settled_at, *self.known_at} <= set(SCALES):
            raise ValueError(f"{self.name}: the scales are {', '.join(SCALES)}")
        holds, record = self._compare()
        if SCALES.index(scale) < SCALES.index(self.tested_from):
            verdict = "needs larger scale"
        elif holds is None:
            verdict = "fail"
        elif holds:
            verdict = "reproduced"
        else:
            verdict = "differs" if SCALES.index(scale) >= SCALES.index(self.settled_at) else "needs larger scale"
        return {"name": self.name, "kind": "claim", **record, "required": scale in self.known_at, "verdict": verdict}


Check = Reference | Claim


def envelope(x: ArrayLike, nodes: Mapping[float, float]) -> np.ndarray:
    """A tolerance that varies with T or β: straight lines through `nodes` on a log-log plot, level beyond them."""
    places, tolerances = np.log(sorted(nodes.items())).T
    return np.exp(np.interp(np.log(np.asarray(x, dtype=float)), places, tolerances))


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None  # JSON has no NaN
