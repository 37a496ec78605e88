"""Formulas such as `State/Region * Purpose`, which say what totals a hierarchy has."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

from fancast._errors import InputError
from fancast.data.tables import find_key

MOST_LEVELS = 256
_MOST_DEPTH = 20
_EXAMPLE = '"State/Region * Purpose", where / nests and * crosses'
_TOKEN = re.compile(r"`[^`]*`|[*/()]|[^*/()`]+|`")


@dataclass(frozen=True)
class Formula:
    """A level is the keys that it keeps, in the order of `keys`. `nested` holds (parent, child)."""

    keys: tuple[str, ...]
    levels: tuple[tuple[str, ...], ...] = ((),)
    nested: tuple[tuple[str, str], ...] = ()

    def crossed_with(self, other: "Formula") -> "Formula":
        levels = tuple(mine + theirs for theirs in other.levels for mine in self.levels)
        return Formula(self.keys + other.keys, levels, self.nested + other.nested)

    def above(self, other: "Formula") -> "Formula":
        levels = self.levels + tuple(self.keys + theirs for theirs in other.levels[1:])
        pairs = tuple((parent, child) for parent in self.keys for child in other.keys)
        return Formula(self.keys + other.keys, levels, self.nested + other.nested + pairs)

    def ancestors(self, key: str) -> list[str]:
        return [parent for parent, child in self.nested if child == key]


def parse_formula(text: object, columns: Sequence[str]) -> Formula:
    """`/` binds more tightly than `*`. A name that holds an operator goes in backticks."""
    if not isinstance(text, str) or not text.strip():
        raise InputError(f"Give the hierarchy as a formula such as {_EXAMPLE}; not {text!r}.")
    if not columns:
        raise InputError("A hierarchy needs key columns, and this data is one series with none.")
    return _Parser(text, columns).whole()


class _Parser:
    def __init__(self, text: str, columns: Sequence[str]) -> None:
        self.text, self.columns = text, columns
        self.seen: set[str] = set()
        # Reversed, so that the next token is the last.
        self.tokens = [one.strip() for one in _TOKEN.findall(text) if one.strip()][::-1]

    def whole(self) -> Formula:
        formula = self.crossing(0)
        if self.tokens:
            self.refuse(f"has {self.tokens[-1]!r} where / or * should be")
        return formula

    def crossing(self, depth: int) -> Formula:
        formula = self.nesting(depth)
        while self.takes("*"):
            formula = formula.crossed_with(self.nesting(depth))
            if len(formula.levels) > MOST_LEVELS:
                raise InputError(f"The hierarchy has over {MOST_LEVELS} levels. Cross fewer keys.")
        return formula

    def nesting(self, depth: int) -> Formula:
        formula = self.term(depth)
        while self.takes("/"):
            formula = formula.above(self.term(depth))
        return formula

    def term(self, depth: int) -> Formula:
        if self.takes("("):
            if depth >= _MOST_DEPTH:
                self.refuse("has too many brackets")
            formula = self.crossing(depth + 1)
            if not self.takes(")"):
                self.refuse("has a bracket that is not closed")
            return formula
        if not self.tokens:
            self.refuse("ends where a key's name should be")
        token = self.tokens.pop()
        if token in ("*", "/", ")", "`"):
            self.refuse(f"has {token!r} where a key's name should be")
        try:
            name = find_key(token.strip("`"), self.columns)
        except InputError as error:
            raise InputError(
                f"{error} Write the hierarchy like {_EXAMPLE}, with backticks around a name "
                "that holds one of / * ( )."
            ) from None
        if name in self.seen:
            self.refuse(f"names {name!r} twice")
        self.seen.add(name)
        return Formula((name,), ((), (name,)))

    def takes(self, token: str) -> bool:
        return self.tokens[-1:] == [token] and bool(self.tokens.pop())

    def refuse(self, fault: str) -> NoReturn:
        raise InputError(f"The hierarchy {self.text[:200]!r} {fault}. Write it like {_EXAMPLE}.")
