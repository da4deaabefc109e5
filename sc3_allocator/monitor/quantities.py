"""Frequencies and times with the prefix that people would choose."""

_UNITS = {
    "frequency": ((1e12, "THz"), (1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz"), (1, "Hz")),
    "time": ((1, "s"), (1e-3, "ms"), (1e-6, "µs")),
}


def format_quantity(value: float, kind: str, digits: int = 4) -> str:
    if value == 0:
        return "0"
    size, unit = next((u for u in _UNITS[kind] if abs(value) >= u[0]), _UNITS[kind][-1])
    return f"{value / size:.{digits}g} {unit}"
