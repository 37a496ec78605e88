"""The one way in which numeric kernels are compiled and cached.

Importing this imports numba, so modules of kernels are imported only where they are called.
"""

import contextlib
import functools
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(**options: Any) -> Callable[[Function], Function]:
    """Compile a function that Python calls: without the GIL, on first use, cached on disk.

    Call it with one signature only (writable C-ordered arrays), as each other one compiles anew.
    """

    def decorate(function: Function) -> Function:
        # numba notices a change to a kernel's own file only. With the fingerprint in its name,
        # a change to a helper in another file cannot leave stale machine code in use.
        function.__qualname__ += f"_{_fingerprint(function.__module__):08x}"
        compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(
            function
        )
        # With no writable folder there is no cache, and every run compiles.
        with contextlib.suppress(RuntimeError):
            compiled.enable_caching()
        return cast(Function, compiled)

    return decorate


def helper(**options: Any) -> Callable[[Function], Function]:
    """Compile a function that only kernels call. Having no Python wrapper, it compiles faster."""

    def decorate(function: Function) -> Function:
        _fingerprint(function.__module__)  # Taken now, it is the same in every process.
        compiled = numba.njit(
            error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, **options
        )(function)
        return cast(Function, compiled)

    return decorate


@functools.cache
def _fingerprint(name: str) -> int:
    """A checksum of a module's file, and of the constants and code of ours that it imports."""
    module, parts = sys.modules[name], list[object]()
    with contextlib.suppress(OSError):
        parts.append(Path(str(module.__file__)).read_bytes())
    for value in vars(module).values():
        source = getattr(value, "__module__", None) or ""
        if isinstance(value, int | float):
            parts.append(value)
        elif source != name and source.startswith("fancast."):
            parts.append(_fingerprint(source))
    return zlib.crc32(repr(parts).encode())


@functools.cache
def _say_compiling() -> None:
    print(
        "fancast: compiling numeric kernels, which takes up to a minute. Later runs reuse them.",
        file=sys.stderr,
        flush=True,
    )


class _CompileNotice(event.Listener):  # type: ignore[misc]
    def on_start(self, compilation: Any) -> None:
        if compilation.data["dispatcher"].py_func.__module__.startswith("fancast."):
            _say_compiling()

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
