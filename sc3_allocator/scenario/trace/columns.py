"""Which columns of a log hold the time and the value, and what the value is."""

from collections.abc import Sequence
from dataclasses import dataclass

from sc3_allocator.scenario.trace.cells import Heading

_TIME_WORDS = {"time", "timestamp", "stamp", "datetime", "epoch", "elapsed"}
_SHORT_TIME_WORDS = {"t", "ts", "date", "seconds", "sec"}
_QUANTITY_BY_WORD = {"snr": "snr_db", "sinr": "snr_db", "cqi": "cqi", "se": "se"}
_QUANTITY_BY_WORD |= {"rssnr": "snr_db", "efficiency": "se"}


@dataclass(frozen=True)
class Columns:
    """The names that the scenario gives. Without one, a column is found by its usual names."""

    time: str | None = None
    value: str | None = None
    quantity: str | None = None

    def times_in(self, header: Sequence[Heading]) -> list[int]:
        """The indices of the columns that could be the time."""
        if self.time is not None:
            return _named(self.time, header)
        return [at for at, heading in enumerate(header) if _TIME_WORDS & set(heading.words)] or [
            at for at, heading in enumerate(header) if _SHORT_TIME_WORDS & set(heading.words[:1])
        ]

    def values_in(self, header: Sequence[Heading]) -> list[int]:
        """The indices of the columns that could be the value."""
        if self.value is not None:
            return _named(self.value, header)
        wanted = [self.quantity] if self.quantity else _QUANTITY_BY_WORD.values()
        return [at for at, heading in enumerate(header) if quantity_of(heading) in wanted]


def quantity_of(heading: Heading) -> str | None:
    """`snr_db`, `cqi` or `se`, if the heading tells."""
    quantities = {_QUANTITY_BY_WORD.get(word.rstrip("0123456789")) for word in heading.words}
    quantities.discard(None)
    return quantities.pop() if len(quantities) == 1 else None


def _named(name: str, header: Sequence[Heading]) -> list[int]:
    """The columns of that name: as it is written, or else in any case, with or without a unit."""
    wanted = Heading.of(name)
    return [at for at, heading in enumerate(header) if heading.text == wanted.text] or [
        at
        for at, heading in enumerate(header)
        if heading.name + heading.unit == wanted.name + wanted.unit
        or (heading.name == wanted.name and not (heading.unit and wanted.unit))
    ]
