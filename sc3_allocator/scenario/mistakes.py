"""How a mistake in a file is put to the user."""

import difflib
from collections.abc import Iterable
from pathlib import Path

from sc3_allocator.errors import InputError


class FileError(InputError):
    """A mistake in a file, shown as `FILE:LINE: loop 'NAME': KEY: cause`."""

    def __init__(
        self,
        cause: str,
        path: Path | None = None,
        line: int | None = None,
        *,
        loop: str | None = None,
        key: str | None = None,
    ) -> None:
        super().__init__(cause, loop=loop, key=key)
        self.path = path
        self.line = line

    def __str__(self) -> str:
        place = f"{self.path}:{self.line}" if self.line else self.path
        message = f"{place}: {super().__str__()}"
        # Keys and paths come from the file, and must not steer the terminal.
        return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in message)


def shown(value: object) -> str:
    """A value from a file, short enough for a message."""
    if isinstance(value, dict):
        return "a mapping"
    if isinstance(value, list):
        return "a list"
    if value is None:
        return "nothing"
    text = str(value)
    return repr(text if len(text) <= 60 else f"{text[:60]}...")


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` most resembles, in any letter case, if it resembles one."""
    by_folded = {choice.casefold(): choice for choice in choices}
    word = word[:60].casefold()
    close = difflib.get_close_matches(word, by_folded, n=1)
    close = close or [choice for choice in by_folded if choice.split("_")[0] == word.split("_")[0]]
    return by_folded[close[0]] if close else None


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A hint to append to a message, or nothing."""
    choice = nearest(word, choices)
    return f" (did you mean {choice!r}?)" if choice else ""
