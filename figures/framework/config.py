"""The workflow's --config values."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from figures import SCALES
from xtrg.errors import InputError

CHOICES = {"scale": SCALES}
DEFAULTS = {"scale": "desk"}


def validate(config: Mapping[Any, Any]) -> dict[str, str]:
    """Return every setting in lower case. Raise InputError, with the nearest valid word, for anything unknown."""
    given: dict[str, str] = {}
    for word, value in config.items():
        key = _choose(word, tuple(CHOICES), "--config key")
        choice = _choose(value, CHOICES[key], key)
        if given.setdefault(key, choice) != choice:
            raise InputError(f"--config sets {key} twice, to {given[key]} and to {choice}")
    return DEFAULTS | given


def _choose(word: Any, choices: Sequence[str], what: str) -> str:
    plain = str(word).strip().lower()
    if plain in choices:
        return plain
    hint = "".join(f" did you mean {nearest!r}?" for nearest in get_close_matches(plain, choices, 1, 0.5))
    raise InputError(f"unknown {what} {word!r};{hint} Valid: {', '.join(choices)}")
