"""Stage 3 for JSON: records, columns or rows, however they are wrapped."""

import json
import re
from typing import Any

from fancast._errors import InputError
from fancast.data.date_spellings import time_step
from fancast.io.reading import limits
from fancast.io.reading.table import Sheet, Table, cells_of, distinct_names

Record = dict[str, Any]


def is_json(data: bytes) -> bool:
    return (
        re.match(
            rb'(?:\s*(?://.*\n|/\*.*\*/))*\s*(?:\{\s*["}]|\[\s*(?:[\[{"\]]|[-\d.]+\s*,|null))',
            data[:1000],
        )
        is not None
    )


def read_json(data: bytes) -> Sheet | Table:
    limits.check_bytes(len(data), limits.MAX_JSON_BYTES, "The JSON file")
    try:
        document = _parsed(data.decode())
        if _is_rows(document):
            return Sheet(cells_of([[_text(cell) for cell in row] for row in document]))
        if isinstance(document, dict) and not all(map(_is_flat, document.values())):
            # What stands beside the data, such as a count or a source, is about the file.
            document = {key: part for key, part in document.items() if not _is_flat(part)}
        records = _records(document, "value")
    except RecursionError:
        raise InputError("The JSON is nested too deeply to be a table.") from None
    names = list(dict.fromkeys(name for record in records for name in record))
    if not names:
        raise InputError("The JSON holds no records.")
    cells = cells_of([[_text(record.get(name)) for name in names] for record in records])
    cells.columns = distinct_names(" ".join(name.split()) for name in names)
    return Table.of(cells)


def _parsed(text: str) -> Any:
    """One document or, as in JSON Lines, the list of several. Numbers stay as they are written."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    documents, content, end = [], re.compile(r"\S"), 0
    while start := content.search(text, end):
        try:
            document, end = decoder.raw_decode(text, start.start())
        except json.JSONDecodeError as error:
            cause = error.msg
            if text.startswith(("//", "/*"), error.pos):
                cause = "it may hold no comments"
            elif text.startswith(("]", "}"), error.pos) and text[: error.pos].rstrip()[-1:] == ",":
                cause = "there is a comma after the last item"
            raise InputError(
                f"The JSON is faulty at line {error.lineno}, column {error.colno}: {cause}."
            ) from None
        documents.append(document)
    return documents[0] if len(documents) == 1 else documents


def _text(value: Any) -> str | None:
    if value is None or isinstance(value, str):
        return value and value.encode(errors="replace").decode()
    return json.dumps(value)


def _is_rows(node: Any) -> bool:
    return isinstance(node, list) and bool(node) and all(isinstance(row, list) for row in node)


def _is_flat(node: Any) -> bool:
    return not isinstance(node, list | dict)


def _records(node: Any, name: str) -> list[Record]:
    if _is_flat(node):
        return [{name: node}]
    if _is_rows(node):
        return [dict(zip(["time", name], row, strict=False)) for row in node if len(row) == 2]
    if isinstance(node, list):
        return [record for item in node for record in _item_records(item, name)]
    if isinstance(node.get("columns"), list) and _is_rows(node.get("data")):
        rows = [dict(zip(map(str, node["columns"]), row, strict=False)) for row in node["data"]]
        if _are_times(index := node.get("index") or []):
            return [{"time": time, **row} for time, row in zip(index, rows, strict=False)]
        return rows
    if _are_times(list(node)):
        return [
            {"time": t, **record} for t, item in node.items() for record in _records(item, name)
        ]
    if node and all(key.isdecimal() for key in node):
        return _records(list(node.values()), name)
    return _object_records(node, name)


def _item_records(item: Any, name: str) -> list[Record]:
    if isinstance(item, dict) and all(map(_is_flat, item.values())):
        return [item]
    return _records(item, name)


def _object_records(node: Record, name: str) -> list[Record]:
    """An object's own fields, repeated beside each row of what is nested in it."""
    own = {key: value for key, value in node.items() if _is_flat(value)}
    nested = {key: _records(value, key) for key, value in node.items() if key not in own}
    parts = {key: records for key, records in nested.items() if records}
    if not parts:
        return [own]
    longest = max(parts, key=lambda key: len(parts[key]))
    if len(parts[longest]) == 1:
        return [own | {key: value for [record] in parts.values() for key, value in record.items()}]
    parts = {key: records for key, records in parts.items() if len(records) > 1}
    if all(records[0].keys() == {key} for key, records in parts.items()):
        if len({len(records) for records in parts.values()}) > 1:
            raise InputError("The JSON's lists differ in length, so they do not make a table.")
        rows = zip(*parts.values(), strict=True)
        return [
            own | {key: cell[key] for key, cell in zip(parts, row, strict=True)} for row in rows
        ]
    shapes = {key: frozenset(records[0]) - {key} for key, records in parts.items()}
    alike = [key for key in parts if shapes[key] == shapes[longest]]
    if len(alike) == 1:
        return [own | record for record in parts[longest]]
    return [
        own | {"series": key} | {name if field == key else field: v for field, v in record.items()}
        for key in alike
        for record in parts[key]
    ]


def _are_times(keys: list[Any]) -> bool:
    some = [str(key) for key in keys[:20]]
    return bool(some) and all(time_step(key) or re.fullmatch(r"\d{9,13}", key) for key in some)
