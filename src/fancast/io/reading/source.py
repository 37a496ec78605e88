"""Stage 1: the bytes of a file, a stream or standard input, unpacked."""

import io
import os
import sys
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

from fancast._errors import InputError
from fancast.data.tables import listed, suggestion
from fancast.io.reading import limits

Source = str | os.PathLike[str] | IO[bytes] | IO[str]

ZIP = b"PK\x03\x04"
PASSWORD_MESSAGE = "The file is protected by a password. Save a copy without one."
_BLOCK = 1 << 24


def load(source: Source) -> bytes:
    data = _read(source)
    packed = len(data)
    # Twice, for a zip archive that was itself compressed, or the other way round.
    for _ in range(2):
        data = _unpacked(data, packed)
    if not data or (len(data) < 4096 and not data.strip(b" \t\r\n\0\xef\xbb\xbf\xff\xfe")):
        raise InputError("The file is empty.")
    return data


def _read(source: Any) -> bytes:
    if isinstance(source, str) and source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError(
                "Nothing was piped to standard input. Pipe a table in, or name a file."
            )
        return _read_stream(getattr(sys.stdin, "buffer", sys.stdin))
    if hasattr(source, "read"):
        return _read_stream(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"Expected a path or an open file, not a {type(source).__name__}. "
            "For a table in memory, use fancast.Panel(table)."
        )
    if "://" in str(source):
        raise InputError(f"{source} is an address. Download the file, and give its path.")
    path = Path(os.path.expanduser(source))  # noqa: PTH111 (it leaves an unknown ~name alone)
    try:
        with path.open("rb") as file:
            if not path.is_file():
                return _read_stream(file)
            limits.check_bytes(path.stat().st_size, limits.MAX_BYTES)
            return file.read()
    except FileNotFoundError:
        beside = [str(other) for other in path.parent.glob("*")]
        raise InputError(f"There is no file {path}.{suggestion(str(path), beside)}") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name a file in it.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None


def _read_stream(stream: Any, packed: int | None = None) -> bytes:
    buffer = io.BytesIO()
    while block := stream.read(_BLOCK):
        buffer.write(block.encode(errors="surrogateescape") if isinstance(block, str) else block)
        if packed is not None:
            limits.check_unpacked(buffer.tell(), packed)
        limits.check_bytes(buffer.tell(), limits.MAX_UNPACKED_BYTES, "The stream")
        if buffer.tell() == _BLOCK and not block.strip(block[:1]) and packed is None:
            raise InputError("The stream repeats one byte, so it is not a table.")
    return buffer.getvalue()


def _unpacked(data: bytes, packed: int) -> bytes:
    import bz2
    import gzip
    import lzma

    try:
        if data.startswith(b"\x1f\x8b"):
            return _read_stream(gzip.open(io.BytesIO(data)), packed)
        if data.startswith(b"BZh") and data[4:10] == b"1AY&SY":
            return _read_stream(bz2.open(io.BytesIO(data)), packed)
        if data.startswith(b"\xfd7zXZ"):
            return _read_stream(lzma.open(io.BytesIO(data)), packed)
        return _from_zip(data, packed) if data.startswith(ZIP) else data
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise InputError(
            f"The file is damaged or cut short ({error}). Download or save it again."
        ) from None
    except NotImplementedError:
        raise InputError("The archive's compression is not supported. Unpack it first.") from None


def _from_zip(data: bytes, packed: int) -> bytes:
    """A workbook as it is, or the one file in an archive."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    limits.check_unpacked(sum(member.file_size for member in archive.infolist()), packed)
    if any(member.flag_bits & 1 for member in archive.infolist()):
        raise InputError(PASSWORD_MESSAGE)
    names = archive.namelist()
    if "META-INF/manifest.xml" in names:
        if b"encryption-data" in archive.read("META-INF/manifest.xml"):
            raise InputError(PASSWORD_MESSAGE)
        return data
    if "[Content_Types].xml" in names:
        return data
    if "fancast.json" in names:
        raise InputError("The file is a saved fit, not data. Open it in Python with fancast.load.")
    files = [name for name in names if not name.endswith("/") and not name.startswith("__MACOSX")]
    if len(files) != 1:
        raise InputError(
            f"The archive holds {len(files)} files ({listed(files, 5)}). Unpack it and name one."
        )
    return _read_stream(archive.open(files[0]), packed)
