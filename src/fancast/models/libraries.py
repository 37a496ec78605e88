"""Calling the optional libraries: checking that they are there, and keeping their warnings in."""

import dataclasses
import importlib.util
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

import numpy as np

from fancast._errors import FancastWarning, InputError
from fancast.models.contract import Model

_EXTRAS = {"sklearn": "sklearn", "statsmodels": "econometrics", "arch": "econometrics"}

# The warning filters and `showwarning` belong to the process. `library_call` swaps them, and so do
# the libraries, with `catch_warnings`. Two threads that overlapped would each restore the other's:
# one series' "did not converge" could fail another, and the user's filters could stay changed.
# That holds between different libraries too, so there is one lock and not one each.
_LOCK = threading.RLock()


class Adapter(Model):
    """A model that a library fits. It can be built, and so loaded from a file, without it."""

    _library: ClassVar[str]


def check_installed(model: object) -> None:
    """Refuse a model that lacks its library, or that holds one that does."""
    if isinstance(model, Adapter) and importlib.util.find_spec(model._library) is None:
        raise InputError(
            f"The model {model.name} needs the library {model._library}, which is not installed. "
            f'In your clone of fancast, run: pip install ".[{_EXTRAS[model._library]}]"'
        )
    if isinstance(model, Model):
        check_installed(tuple(getattr(model, field.name) for field in dataclasses.fields(model)))
    elif isinstance(model, tuple | list):
        for part in model:
            check_installed(part)


class _MatchesForeign(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return not issubclass(category, FancastWarning)


class _ForeignWarning(Warning, metaclass=_MatchesForeign):
    """In a filter, any warning but our own, which another thread may raise meanwhile."""


@contextmanager
def library_call() -> Iterator[list[str]]:
    """Hold back a library's warnings. The list collects those that say it did not converge."""
    unconverged: list[str] = []
    with _LOCK, warnings.catch_warnings(), np.errstate(all="ignore"):
        show = warnings.showwarning

        def collect(message: Any, category: type[Warning], *where: Any, **named: Any) -> None:
            if issubclass(category, FancastWarning):
                show(message, category, *where, **named)
            elif category.__name__ == "ConvergenceWarning":
                unconverged.append(" ".join(str(message).split()))

        warnings.simplefilter("always", _ForeignWarning)
        warnings.showwarning = collect
        yield unconverged
