"""What the user says about a file, as opposed to the table in it."""

from collections.abc import Sequence
from dataclasses import dataclass

from fancast._checks import check_choice, check_whole
from fancast._errors import InputError

_SEPARATOR_WORDS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_DECIMAL_WORDS = {"point": ".", "dot": ".", "comma": ","}
LAYOUTS = ("down", "across")


@dataclass(frozen=True)
class FileOptions:
    """`read` describes the fields. None means that it is to be inferred."""

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header: int | None = None
    sheet: str | int | Sequence[str | int] | None = None
    layout: str | None = None
    missing: str | float | Sequence[str | float] | None = None

    def __post_init__(self) -> None:
        if self.separator is not None:
            separator = _SEPARATOR_WORDS.get(str(self.separator), str(self.separator))
            if len(separator) != 1 or not separator.isascii() or separator in '"\r\n':
                raise InputError(
                    f'The separator must be one character, "tab" or "space", not {separator!r}.'
                )
            object.__setattr__(self, "separator", separator)
        if self.decimal is not None:
            decimal = _DECIMAL_WORDS.get(str(self.decimal), self.decimal)
            if decimal not in (".", ","):
                raise InputError(f'The decimal mark must be "." or ",", not {decimal!r}.')
            object.__setattr__(self, "decimal", decimal)
        if self.header is not None:
            check_whole(self.header, "header", low=0)
        if self.layout is not None:
            check_choice(self.layout, "layout", LAYOUTS)
