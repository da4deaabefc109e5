"""A loop's `plant`: the paper's three numbers, or matrices, in place or from a file."""

import math
from pathlib import Path
from typing import Any

from sc3_allocator.errors import InputError, require_choice
from sc3_allocator.model.plant import PaperPlant, Plant
from sc3_allocator.scenario.matrices import parse_matrix
from sc3_allocator.scenario.mistakes import FileError
from sc3_allocator.scenario.plant_file import MATRIX_KEYS, PAPER_FIELDS, read_plant_file
from sc3_allocator.scenario.section import Section
from sc3_allocator.scenario.tree import Entries

_MATRIX_FORM_KEYS = (*MATRIX_KEYS, "time", "dt")
PLANT_KEYS = (*PAPER_FIELDS, *_MATRIX_FORM_KEYS, "file")


class PlantReader:
    """Reads the plants of one scenario: each file once, and each plant once however often used."""

    def __init__(self) -> None:
        self._files: dict[Path, Entries] = {}
        self._plants: dict[tuple[Any, ...], Plant] = {}

    def gather(self, own: Section, default: Section) -> Section:
        """All the keys of a plant: its own, then those of its file, then those of `defaults`."""
        own.allow(PLANT_KEYS)
        if not own.entries and not default.entries:
            raise own.error(
                "needs A, B, Q, R and W, or file, or states, entropy_bits and noise_variance"
            )
        plant = self._with_file(own)
        if not default.entries or (_names_a_system(own) and _names_a_system(default)):
            return plant
        return _over(plant, _inheritable(self._with_file(default).entries, plant))

    def read(self, plant: Section) -> Plant | PaperPlant:
        """The plant that the gathered keys describe."""
        if any(key in plant for key in PAPER_FIELDS):
            return _paper_plant(plant)
        # Loops that share matrices, through `defaults`, an alias or a file, share the same lists.
        identity = tuple(
            (key, value if isinstance(value, str) else id(value))
            for key, (value, _, _) in plant.entries.items()
        )
        if identity not in self._plants:
            self._plants[identity] = _matrix_plant(plant)
        return self._plants[identity]

    def _with_file(self, plant: Section) -> Section:
        if "file" not in plant:
            return plant
        path = plant.file("file")
        if path not in self._files:
            self._files[path] = plant.read_named_file("file", read_plant_file, path)
        return _over(plant, self._files[path])


def locate(error: InputError, plant: Section) -> FileError:
    """The model's refusal of a plant, at the key as the file spells it."""
    key = (error.key or "").removeprefix("plant").lstrip(".")
    if key == "N" and "S" in plant:
        return plant.error(f"as the cross weight N: {error.cause}", "S")
    return plant.error(error.cause, "dt" if key.startswith("period") else key or None)


def require_period(plant: Plant, keys: Section, cycle_time_s: float) -> None:
    """A continuous plant is sampled at the cycle time, so its `dt` may not ask for another."""
    dt_s = _dt_s(keys)
    if plant.continuous and dt_s and not math.isclose(dt_s, cycle_time_s):
        cause = f"the period of {dt_s:g} s differs from the cycle time of {cycle_time_s:g} s"
        raise keys.error(f"{cause}: make them equal, or set dt to 0", "dt")


def _names_a_system(plant: Section) -> bool:
    return "A" in plant or "file" in plant


def _inheritable(defaults: Entries, plant: Section) -> Entries:
    """Those of the defaults that are of the plant's form, and leave its timing alone."""
    left_out: tuple[str, ...] = tuple(PAPER_FIELDS) if plant.entries else ()
    if any(key in plant for key in PAPER_FIELDS):
        left_out = (*_MATRIX_FORM_KEYS, "file")
    elif "dt" in plant:
        left_out += ("time",)
    return {key: entry for key, entry in defaults.items() if key not in left_out}


def _over(plant: Section, others: Entries) -> Section:
    """`plant.over(others)`, where N and S count as one key."""
    if "N" in plant or "S" in plant:
        others = {key: entry for key, entry in others.items() if key not in ("N", "S")}
    return plant.over(others)


def _paper_plant(plant: Section) -> PaperPlant:
    for key in _MATRIX_FORM_KEYS:
        if key in plant:
            paper_key = next(key for key in PAPER_FIELDS if key in plant)
            raise plant.error(f"cannot stand beside {paper_key}, of the paper's form", key)
    plant.require(*PAPER_FIELDS)
    return plant.build(PaperPlant, **plant.arguments(PAPER_FIELDS))


def _matrix_plant(plant: Section) -> Plant:
    for key in "ABQRW":
        if key not in plant:
            advice = ", here and in the file: give it beside file" if "file" in plant else ""
            raise plant.error(f"is missing{advice}", key)
    if "N" in plant and "S" in plant:
        raise plant.error("is a second name for the cross weight N: give one of them", "S")
    arguments = _timing(plant)
    for key in MATRIX_KEYS:
        if key in plant:
            matrix = plant.build(parse_matrix, plant.entries[key].value, key)
            arguments["N" if key == "S" else key] = matrix
    try:
        return Plant(**arguments)
    except InputError as error:
        raise locate(error, plant) from None


def _timing(plant: Section) -> dict[str, Any]:
    """As in MATLAB and python-control, a `dt` of 0 means continuous and -1 an unstated period."""
    if "dt" in plant and plant.entries["dt"].value is None and "time" not in plant:
        raise plant.error("has no value: set time to discrete or continuous", "dt")
    dt_s = _dt_s(plant)
    time = plant.get("time", "choice", "continuous" if dt_s == 0 else "discrete")
    plant.build(require_choice, "time", time, ("discrete", "continuous"))
    if time == "continuous":
        return {"continuous": True}
    if dt_s == 0:
        raise plant.error("is 0, which means continuous, but time is discrete", "dt")
    return {"period_s": None if dt_s == -1 else dt_s}


def _dt_s(plant: Section) -> float | None:
    has_value = "dt" in plant and plant.entries["dt"].value is not None
    return plant.get("dt", "time") if has_value else None
