"""The errors and warnings that fancast raises on purpose."""

import warnings


class FancastError(Exception):
    """Something that fancast could not do. The message names the cause and the remedy."""


class InputError(FancastError, ValueError):
    """A file, table or argument that cannot be used as given."""


class FancastWarning(UserWarning):
    """The result stands, but something about it should be known."""


def warn(message: str) -> None:
    """Warn from the caller's own line, which is where Python's filters and printout look."""
    import inspect

    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "fancast":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FancastWarning, stacklevel=level)
