"""Values as people write them, read strictly enough that nothing is guessed."""

import difflib
import math
import re
from collections.abc import Collection, Iterable
from numbers import Real
from typing import Any

from xtrg.errors import InputError


def shown(value: Any) -> str:
    """A user's value, short enough for a one-line message."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | dict)


def number(name: str, value: Any) -> float:
    """A finite number, from a number or from text such as "0.5" or "3/2"."""
    result = math.nan
    try:
        if isinstance(value, str):
            numerator, slash, denominator = value.partition("/")
            result = float(numerator) / (float(denominator) if slash else 1)
        elif isinstance(value, Real) and not isinstance(value, bool):
            result = float(value)
    except (ValueError, ZeroDivisionError, OverflowError):
        pass
    if not math.isfinite(result):
        raise InputError(f"{name} must be a finite number, not {shown(value)}")
    return result


def positive(name: str, value: Any) -> float:
    if (result := number(name, value)) <= 0:
        raise InputError(f"{name} must be above zero, not {result:g}")
    return result


def whole(name: str, value: Any) -> int:
    if not (result := number(name, value)).is_integer():
        raise InputError(f"{name} must be a whole number, not {shown(value)}")
    return int(result)


def count(name: str, value: Any, limit: int, least: int = 1) -> int:
    if not least <= (result := whole(name, value)) <= limit:
        raise InputError(f"{name} must be between {least} and the limit of {limit}, not {shown(value)}")
    return result


def plain(word: Any) -> str:
    """A word without its letter case, brackets and separators: "SU(2)" is "su2"."""
    return re.sub(r"[\s()_-]", "", str(word)).casefold()


def choice(name: str, value: Any, choices: Collection[str]) -> str:
    """The one of `choices` that `value` spells. The error names the nearest one."""
    spellings = {plain(word): word for word in choices}
    if plain(value) in spellings:
        return spellings[plain(value)]
    (nearest,) = difflib.get_close_matches(plain(value)[:60], spellings, n=1, cutoff=0)
    raise InputError(f"unknown {name} {shown(value)}; did you mean {spellings[nearest]!r}? Valid: {', '.join(choices)}")
