"""The errors that this package raises on purpose."""

import difflib
import sys
from collections.abc import Iterable


class Sc3Error(Exception):
    """Base of all our errors. The message is written for the user."""


class InputError(Sc3Error, ValueError):
    """A value, file or message that cannot be used.

    `loop` and `key` say where the mistake is, so that a reader of files can add the line.
    """

    def __init__(self, cause: str, *, loop: str | None = None, key: str | None = None) -> None:
        self.cause = cause
        self.loop = loop
        self.key = key
        place = ([f"loop {loop!r}"] if loop else []) + ([key] if key else [])
        super().__init__(": ".join([*place, cause]))

    def in_loop(self, name: str) -> "InputError":
        """The same error, naming the loop in which it was found."""
        return InputError(self.cause, loop=name, key=self.key)

    def without_loop(self) -> str:
        """The message, for a place that already names the loop."""
        return str(InputError(self.cause, key=self.key))


class SolveError(Sc3Error):
    """A policy failed, or its answer broke a physical constraint."""


def install_advice(extra: str) -> str:
    """How to get the optional packages of an extra, however this package was installed."""
    return f'Run: {sys.executable} -m pip install "sc3_allocator[{extra}]"'


def require_range(key: str, value: float, low: float, high: float, unit: str = "") -> None:
    """Refuse a value outside [low, high], NaN included."""
    if not low <= value <= high:
        unit = f" {unit}" if unit else ""
        raise InputError(f"must be from {low:g} to {high:g}{unit}, not {value:g}", key=key)


def require_choice(key: str, value: str, choices: Iterable[str]) -> None:
    """Refuse a word that is not one of `choices`, and suggest the nearest."""
    choices = list(choices)
    if value not in choices:
        nearest = difflib.get_close_matches(str(value).lower(), choices, n=1)
        hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
        raise InputError(f"must be one of {', '.join(choices)}, not {value!r}{hint}", key=key)
