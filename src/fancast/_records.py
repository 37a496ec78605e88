"""Frozen dataclasses that can be saved by name and cut by series, with no code of their own."""

import dataclasses
from typing import Any, ClassVar, Self

import numpy as np

from fancast._arrays import Ints

# Field metadata for an array that belongs to the whole batch: `field(metadata=SHARED)`.
SHARED = {"shared": True}

SAVEABLE: dict[str, type["Saveable"]] = {}


class Saveable:
    """A frozen dataclass that a saved fit may hold.

    Its fields are None, booleans, numbers, text, arrays, polars tables, other `Saveable`s and
    tuples of these. The class's name and its fields' names are part of the file format.
    """

    __dataclass_fields__: ClassVar[dict[str, dataclasses.Field[Any]]]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        known = SAVEABLE.get(saved_name(cls))
        if known is not None and known.__module__ != cls.__module__:
            raise TypeError(f"{cls.__name__} is already defined in {known.__module__}.")
        SAVEABLE[saved_name(cls)] = cls


def saved_name(cls: type) -> str:
    """Our own classes go without their module, so that moving one breaks no saved file."""
    if cls.__module__.partition(".")[0] == "fancast":
        return cls.__qualname__
    return f"{cls.__module__}.{cls.__qualname__}"


class PerSeries(Saveable):
    """A record in which every array has one row a series, unless its field is `SHARED`."""

    def take(self, rows: Ints) -> Self:
        """The same record for the given series, which may repeat and come in any order."""
        changes = {
            field.name: _take(getattr(self, field.name), rows)
            for field in dataclasses.fields(self)
            if not field.metadata.get("shared")
        }
        return dataclasses.replace(self, **changes)


def _take(value: Any, rows: Ints) -> Any:
    if isinstance(value, np.ndarray):
        return value[rows]
    if isinstance(value, PerSeries):
        return value.take(rows)
    if isinstance(value, tuple):
        return tuple(_take(item, rows) for item in value)
    return value
