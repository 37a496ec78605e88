"""Writing a file whole or not at all, and never over an input."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

from fancast._errors import InputError

PathLike = str | os.PathLike[str]


@contextlib.contextmanager
def replacing(
    path: PathLike, *, known_as: PathLike | None = None, beside: Path | None = None
) -> Iterator[Path]:
    """A new file, which takes the place of `path` only if the block ends well.

    Args:
        known_as: What errors call the file.
        beside: Where to make the new file, if not beside `path`.
    """
    with _draft(path, known_as, beside) as (draft, target):
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)


def check_writable(path: PathLike, *, known_as: PathLike | None = None) -> None:
    """Fail now, before a long job, if `replacing(path)` could not begin."""
    with _draft(path, known_as, None):
        pass


def check_distinct(inputs: Iterable[object], outputs: Iterable[PathLike | None]) -> None:
    """Refuse an output that is, or lies in, an input, or that is named twice."""
    named = [Path(one) for one in inputs if isinstance(one, str | os.PathLike) and one != "-"]
    sources, seen = [one for one in named if one.exists()], set()
    for output in filter(None, outputs):
        path = Path(output).resolve()
        if path.exists() and any(path.samefile(source) for source in sources):
            raise InputError(f"{output} is an input, and would be lost. Choose another name.")
        if any(
            source.resolve() in path.parents or path in source.resolve().parents
            for source in sources
        ):
            raise InputError(f"{output} shares a folder of data with an input. Write elsewhere.")
        if path in seen:
            raise InputError(f"{output} is named for two outputs. Give each its own name.")
        seen.add(path)


@contextlib.contextmanager
def writing_to(path: PathLike) -> Iterator[None]:
    """Turn the system's refusal to write into an error with a remedy."""
    try:
        yield
    except Exception as error:
        # polars reports some of them as errors of its own, with the system's words inside.
        if isinstance(error, InputError) or not (
            isinstance(error, OSError) or "os error" in str(error)
        ):
            raise
        raise InputError(
            f"Cannot write {path}: {getattr(error, 'strerror', None) or error}. Any earlier file "
            "is unchanged. Check that the folder exists, may be written to and has free space."
        ) from error


@contextlib.contextmanager
def _draft(
    path: PathLike, known_as: PathLike | None, beside: Path | None
) -> Iterator[tuple[Path, Path]]:
    with writing_to(known_as or path):
        target = Path(path).resolve()
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {path}: it is not an ordinary file. Name a file.")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"Cannot write {path}: it is read-only. Choose another name.")
        # A file can be moved into place only within one device.
        if beside is None or beside.parent.stat().st_dev != target.parent.stat().st_dev:
            beside = target
        draft = beside.with_name(f".{target.stem[:40]}-{secrets.token_hex(4)}.part")
        try:
            draft.touch(exist_ok=False)
            yield draft, target
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()
