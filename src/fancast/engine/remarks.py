"""Telling the user about failed series and notes, without a line for each of a million."""

from dataclasses import dataclass, field

import numpy as np

from fancast._arrays import Texts
from fancast._errors import warn
from fancast._text import printable
from fancast.data.series_set import SeriesSet

_MOST_MESSAGES = 10
_MOST_NAMES = 3


@dataclass
class Remarks:
    """How many series have a message, and for the commonest messages a count and a few names."""

    count: int = 0
    messages: dict[str, tuple[int, list[str]]] = field(default_factory=dict)

    @classmethod
    def on(cls, series: SeriesSet, messages: Texts) -> "Remarks":
        rows = np.flatnonzero(messages != "")
        groups: dict[str, list[int]] = {}
        for row, message in zip(rows.tolist(), messages[rows], strict=True):
            groups.setdefault(message, []).append(row)
        commonest = sorted(groups.items(), key=lambda group: -len(group[1]))[:_MOST_MESSAGES]
        named = {
            message: (len(members), series.take(np.array(members[:_MOST_NAMES])).names())
            for message, members in commonest
        }
        return cls(len(rows), named)

    def add(self, other: "Remarks") -> None:
        self.count += other.count
        for message, (count, names) in other.messages.items():
            before, earlier_names = self.messages.get(message, (0, []))
            self.messages[message] = before + count, [*earlier_names, *names][:_MOST_NAMES]

    def warn(self, total: int, headline: str) -> None:
        """`headline` follows "3 of 200 series"."""
        if not self.count:
            return
        commonest = sorted(self.messages.items(), key=lambda item: -item[1][0])[:_MOST_MESSAGES]
        lines = [f"{self.count:,} of {total:,} series {headline}:"]
        for message, (count, names) in commonest:
            more = f" and {count - len(names):,} more" if count > len(names) else ""
            lines.append(printable(f"  {'; '.join(names)}{more}: {message}"))
        if rest := self.count - sum(count for _, (count, _) in commonest):
            lines.append(f"  The summary has the messages for the other {rest:,}.")
        warn("\n".join(lines))


def remark(series: SeriesSet, messages: Texts, headline: str) -> None:
    """Warn of the series that have a message."""
    Remarks.on(series, messages).warn(len(series), headline)
