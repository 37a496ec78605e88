"""The reader's advice, for inputs that have fewer options than a file of series has."""

import contextlib
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

from fancast._errors import InputError

# What to do to the file itself, where a flag cannot be given.
BY_HAND = {
    "--aggregate": "Give each series one row for each date.",
    "--date-order": "Write the dates like 2024-05-31.",
    "--decimal": "Write the numbers with a decimal point and no thousands separators.",
    "--encoding": "Save the file as UTF-8.",
    "--every": "Give each series one row for each step, with the steps evenly spaced.",
    "--header": "Put the headings in the first row.",
    "--time": "Give it one column of dates, written like 2024-05-31.",
    "--timezone": "If the clocks went back then, give dates without times.",
    "--value": "Keep one column of numbers, headed 'cases'.",
}

_FLAG = re.compile(r"(?<![^\s(])--[a-z][a-z-]*")
_POINTER = re.compile(rf" \(see ({_FLAG.pattern})\)")
_QUOTED = re.compile(r"(?<!\w)'[^']*'")
_SENTENCE_END = re.compile(r"(?:(?<=[.?])|(?<=Otherwise:)) (?=[A-Z])")


@dataclass(frozen=True)
class Remedies:
    """Rewords messages so that they name only the `flags` that apply to an input.

    Attributes:
        instead: Advice for some of the other flags, where it is not that of `BY_HAND`.
    """

    flags: Collection[str] = ()
    instead: Mapping[str, str] = field(default_factory=dict)

    def reworded(self, message: str) -> str:
        message = _POINTER.sub(lambda found: found[0] if found[1] in self.flags else "", message)
        return " ".join(filter(None, map(self._sentence, _SENTENCE_END.split(message))))

    @contextlib.contextmanager
    def in_errors(self, prefix: str = "") -> Iterator[None]:
        """`prefix` says which input an error is about."""
        try:
            yield
        except InputError as error:
            raise type(error)(prefix + self.reworded(str(error))) from None

    def _sentence(self, sentence: str) -> str:
        named = _FLAG.findall(_QUOTED.sub("", sentence))
        lacking = next((flag for flag in named if flag not in self.flags), None)
        return sentence if lacking is None else {**BY_HAND, **self.instead}.get(lacking, "")


NO_FLAGS = Remedies()
