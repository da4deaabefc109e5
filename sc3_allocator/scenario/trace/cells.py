"""What the text of one cell of a log can say."""

import re
from typing import NamedTuple

_MISSING = frozenset(
    [
        *("", "-", "--", "---", "–", "—", "?", ".", "\\n", "(null)", "<na>", "na", "n/a", "n.a."),
        *("nan", "-nan", "nat", "null", "nil", "none", "missing", "unknown", "undefined"),
        *("#n/a", "#na", "#nv", "#value!", "#div/0!", "#num!", "#ref!", "#null!"),
    ]
)
_NAME_AND_UNIT = re.compile(r"(.*?)[(\[]([^()\[\]]*)[)\]]")


class Cell(NamedTuple):
    text: str
    line: int


class Heading(NamedTuple):
    """The name of a column: `Pub_Time (ms)` has the words `pub` and `time`, and the unit `ms`."""

    text: str
    words: tuple[str, ...]
    unit: str

    @classmethod
    def of(cls, text: str) -> "Heading":
        text = text.strip()[:200]
        match = _NAME_AND_UNIT.fullmatch(text)
        name, unit = match.groups() if match else (text, "")
        name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)  # camelCase
        return cls(text, tuple(re.findall(r"[^\W_]+", name.casefold())), unit.strip().casefold())

    @property
    def name(self) -> str:
        return "".join(self.words)


def is_missing(text: str) -> bool:
    """Whether a cell holds one of the usual marks for no value."""
    return text.casefold() in _MISSING


def cleaned(text: str) -> str:
    """A cell without its padding, or the `="..."` or `'` that keeps a spreadsheet off it."""
    return text.strip().removeprefix("=").strip("\"' ")
