"""The ways in which a number, or the lack of one, is written. Polars shares these patterns."""

import re

from fancast.data.values import MISSING_MARKS, is_padded

_MARKS = {*MISSING_MARKS, "x", "/", "*", "**", "np", "n.p.", "n.a", "n.d.", "nd", "k.a.", "nil"}
_SYMBOL = r"[$¢£¥₠-₿]"
_OTHER_MARKS = rf"#[a-z/0]+[!?]?|[\[(][a-z.]{{1,3}}[\])]|(?::|\.\.) ?[a-z]{{1,3}}|{_SYMBOL} *-"
_CURRENCY = (
    rf"(?:[A-Z]{{0,2}}{_SYMBOL}|USD|EUR|GBP|CHF|AUD|CAD|NZD|JPY|CNY|INR|SEK|NOK|DKK|PLN"
    r"|kr\.?|zł|Fr\.)"
)
# A word that scales the number, as in "12k" or "3 bn", is not a flag.
_FLAG = (
    r" (?:[a-jln-z]|[acdefpru][a-z]{1,2}|b[a-hj-mo-z][a-z]?)|[pre]| ?[PRE]| ?[*†‡¹²³]+"
    r"| ?\([a-zA-Z]{1,2}\)| ?\[[a-zA-Z0-9 ]{1,8}\]"
)
WRITTEN = (
    rf"^(?P<before>[(+\-−–]? ?{_CURRENCY}? *[(+\-−–]? ?)"
    r"(?P<digits>[0-9](?:[0-9.,'’ \u2009]*[0-9])?(?:[eE][+-]?[0-9]+)?|[.,][0-9]+)"
    rf"(?P<after> ?\)? ?(?:%|{_CURRENCY})?[)\-]?)(?P<flag>{_FLAG})?$"
)


def digits_pattern(decimal: str) -> str:
    """Digits with this decimal mark, and with the other mark, if any, between their groups."""
    point, group = (r"\.", ",") if decimal == "." else (",", r"\.")
    thousands = rf"[1-9][0-9]{{0,2}}(?:[{group}'’ \u2009][0-9]{{3}})+"
    lakhs = rf"[1-9][0-9]?(?:{group}[0-9]{{2}})+{group}[0-9]{{3}}"
    return rf"^(?:[0-9]*|{thousands}|{lakhs})(?:{point}[0-9]+)?(?:[eE][+-]?[0-9]+)?$"


def is_mark(text: str) -> bool:
    """Whether a text stands for no value."""
    lower = text.lower()
    return lower in _MARKS or re.fullmatch(_OTHER_MARKS, lower) is not None


def looks_like_number(text: str) -> bool:
    if text.lstrip("-").replace(".", "", 1).isdecimal():
        return True
    found = len(text) < 60 and any(map(str.isdecimal, text)) and re.match(WRITTEN, text)
    return bool(found and any(re.match(digits_pattern(mark), found["digits"]) for mark in ".,"))


def mostly_numbers(texts: list[str]) -> bool:
    """Whether texts are measurements: marks aside, half are numbers, and none is like "007"."""
    if any(map(is_padded, texts)):
        return False
    others = [text for text in texts if not looks_like_number(text)]
    numbers = len(texts) - len(others)
    return numbers > 0 and numbers >= sum(not is_mark(text) for text in others)
