"""Stage 2: text in any encoding, as UTF-8 with plain line ends."""

import codecs
import re

from fancast._errors import InputError
from fancast.io.reading.code_pages import guess_code_page

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FILES = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"SQLite format": "a database",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"7z\xbc\xaf": "a 7-Zip archive",
}
_SAMPLE = 1 << 16


def to_utf8(data: bytes, encoding: str | None, notes: list[str]) -> bytes:
    encoding = encoding or _unicode_encoding(data)
    if encoding is None:
        _refuse_binary(data)
        if not _is_utf8(data):
            encoding = _code_page(data)
            notes.append(f"The text is not UTF-8, and was read as {encoding} (see --encoding).")
    if encoding is not None:
        data = _decoded(data, encoding).encode()
        _refuse_binary(data)
    if data.startswith(codecs.BOM_UTF8):
        # Files that were joined end to end each bring their own mark.
        data = data.replace(codecs.BOM_UTF8, b"")
    if data.endswith((b"\x1a", b"\0")):
        data = data.rstrip(b"\x1a\0")
    head = data[:_SAMPLE]
    if b"\0" in head:
        data = data.replace(b"\0", b"")  # padding from a fixed-width export
    if data.startswith(b"```"):
        data = re.sub(rb"(?m)^```\w*", b"", data)
    if b"\r\r\n" in head or head.count(b"\r") > 2 * head.count(b"\n"):
        data = re.sub(rb"\r+\n|\r", b"\n", data)
    return data


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Digits and separators leave every other byte of UTF-16 zero.
    even, odd = data[:2000:2], data[1:2000:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) and 20 * others.count(0) < len(others):
            return encoding
    return None


def _refuse_binary(data: bytes) -> None:
    head = data[:_SAMPLE].rstrip(b"\0\x1a") or data[:_SAMPLE]
    kind = next((kind for mark, kind in _OTHER_FILES.items() if data.startswith(mark)), None)
    controls = len(head) - len(head.translate(None, bytes([*range(7), *range(14, 26)])))
    if kind is None and controls > 0.02 * len(head) + 1:
        kind = "binary"
    if kind is None and re.match(rb"\W*<(!doctype|html|\?xml|table)", head[:200].lower()):
        kind = "a web page or XML"
    if kind is not None:
        raise InputError(
            f"The file is {kind}, not a table that can be read. "
            "Save it as CSV, xlsx, ods, Parquet or JSON."
        )


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), 1 << 24):
            decoder.decode(data[start : start + (1 << 24)])
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _code_page(data: bytes) -> str:
    fields = re.finditer(
        rb"[^\n,;\t\"\x80-\xff]{0,30}[\x80-\xff][^\n,;\t\"]{0,500}", data[: 1 << 22]
    )
    words = list(dict.fromkeys(field[0] for field in fields))[:500]
    if any(_is_utf8(word) for word in words if re.search(rb"[\xc2\xc3][\x80-\xbf]", word)):
        _decoded(data, "utf-8")  # UTF-8 with a stray byte: this fails, and names its line
    return guess_code_page(b" ".join(words))


def _decoded(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"Line {line} is not valid {encoding} text. Save the file as UTF-8, or name its "
            "encoding with --encoding (in Python, encoding=)."
        ) from None
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f'The encoding {encoding!r} is unknown. Give a name such as "utf-8" or "cp1252".'
        ) from None
