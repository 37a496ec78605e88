"""Saved fits: a zip of one JSON manifest and the arrays that it names. Opening runs no code.

Each array file is named by its SHA-256, so equal arrays are stored once and damage is noticed.
"""

import dataclasses
import hashlib
import importlib
import io
import json
import pkgutil
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from fancast._errors import InputError
from fancast._files import PathLike, replacing
from fancast._records import SAVEABLE, Saveable, saved_name
from fancast.engine.fit import Fit
from fancast.engine.workers import Workers
from fancast.models.catalogue import MODELS

FORMAT_VERSION = 1

_MANIFEST = "fancast.json"
_MOST_MANIFEST_BYTES = 1_000_000
# We store arrays unpacked. This allows for a user's repacking them, and still stops a zip bomb.
_MOST_UNPACKED_RATIO = 100


def save(fit: Fit, path: PathLike) -> None:
    from fancast import __version__

    with replacing(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        writer = _Writer(archive)
        content = {"series": writer.encode(fit._series), "fits": writer.encode(fit._fits)}
        manifest = {
            "format_version": FORMAT_VERSION,
            "written_by": f"fancast {__version__}",
            "content": writer.store(json.dumps(content).encode(), "json"),
        }
        archive.writestr(zipfile.ZipInfo(_MANIFEST), json.dumps(manifest, indent=2))


def load(path: PathLike, *, jobs: int | None = None) -> Fit:
    """Open a fit that `Fit.save` wrote. The class of a model of your own must be imported first.

    Args:
        path: The file.
        jobs: Threads for forecasts and updates; if None, one for each core.
    """
    workers = Workers(jobs)
    try:
        with zipfile.ZipFile(path) as archive:
            reader = _Reader(archive)
            content = json.loads(reader.fetch(_read_manifest(archive)["content"]))
            return Fit(reader.decode(content["series"]), reader.decode(content["fits"]), workers)
    except InputError as error:
        raise InputError(f"Cannot load {path}: {error}") from None
    except (FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError) as error:
        raise InputError(f"Cannot load {path}: {error.strerror}. Check the path.") from None
    except MemoryError:
        raise
    except Exception as error:
        raise InputError(
            f"Cannot load {path}: it is damaged, cut short or not a saved fit. "
            "Copy it again, or fit and save anew."
        ) from error


def _read_manifest(archive: zipfile.ZipFile) -> dict[str, Any]:
    if _MANIFEST not in archive.namelist():
        raise InputError("it is a zip file, but not a saved fit. Name a file from Fit.save.")
    packed = sum(member.compress_size for member in archive.infolist())
    unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > _MOST_UNPACKED_RATIO * packed + _MOST_MANIFEST_BYTES:
        raise InputError(
            f"it would unpack to over {_MOST_UNPACKED_RATIO} times its size, which no saved fit "
            "does. Use the file as Fit.save wrote it."
        )
    manifest = json.loads(archive.read(_MANIFEST))
    if manifest["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"it has format version {manifest['format_version']}, from a newer fancast; this one "
            f"reads up to version {FORMAT_VERSION}. Upgrade fancast."
        )
    return manifest


class _Writer:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._stored: set[str] = set()

    def store(self, data: bytes, extension: str) -> str:
        name = f"{hashlib.sha256(data).hexdigest()}.{extension}"
        if name not in self._stored:
            self._stored.add(name)
            self._archive.writestr(zipfile.ZipInfo(name), data)
        return name

    def encode(self, value: object) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, tuple | list):
            return [self.encode(item) for item in value]
        if isinstance(value, np.ndarray) and value.dtype == object:
            return {"texts": self.store(json.dumps(value.tolist()).encode(), "json")}
        buffer = io.BytesIO()
        if isinstance(value, np.ndarray):
            np.save(buffer, np.asarray(value, order="C"), allow_pickle=False)
            return {"array": self.store(buffer.getvalue(), "npy")}
        if isinstance(value, pl.DataFrame):
            value.write_parquet(buffer)
            return {"table": self.store(buffer.getvalue(), "parquet")}
        if isinstance(value, Saveable):
            names = [field.name for field in dataclasses.fields(value) if field.init]
            fields = {name: self.encode(getattr(value, name)) for name in names}
            return {"class": saved_name(type(value)), "fields": fields}
        raise InputError(
            f"This fit cannot be saved: it holds a {type(value).__name__}, which could only be "
            "stored as code that runs on opening. Save the data instead, and fit again."
        )


class _Reader:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._arrays: dict[str, Any] = {}

    def fetch(self, name: str) -> bytes:
        data = self._archive.read(name)
        if hashlib.sha256(data).hexdigest() != name.partition(".")[0]:
            raise ValueError(f"{name} does not match its checksum")
        return data

    def decode(self, node: Any) -> Any:
        match node:
            case list():
                return tuple(self.decode(item) for item in node)
            case {"texts": name}:
                return np.array(json.loads(self.fetch(name)), dtype=object)
            case {"array": name}:
                if name not in self._arrays:
                    self._arrays[name] = np.load(io.BytesIO(self.fetch(name)), allow_pickle=False)
                return self._arrays[name]
            case {"table": name}:
                return pl.read_parquet(io.BytesIO(self.fetch(name)))
            case {"class": name, "fields": fields}:
                return _class_named(name)(**{key: self.decode(one) for key, one in fields.items()})
            case _:
                return node


def _class_named(name: str) -> type[Saveable]:
    """Only our own modules are ever imported: a file cannot ask for one."""
    modules = _model_modules()
    while name not in SAVEABLE and (module := next(modules, None)):
        importlib.import_module(module)
    if name not in SAVEABLE:
        raise InputError(
            f"it needs the class {name!r}. If that is a model of your own, import it first; "
            "otherwise upgrade fancast."
        )
    return SAVEABLE[name]


def _model_modules() -> Iterator[str]:
    """Where our saveable classes are defined, likeliest first."""
    yield from (f"fancast.{path.rpartition('.')[0]}" for path in MODELS.values())
    for package in ("fancast.epidemic", "fancast.models"):
        found = pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}.")
        yield from (module.name for module in found)
