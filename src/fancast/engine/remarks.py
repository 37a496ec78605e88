"""Telling the user about failed series and notes, without a line for each of a million."""

import numpy as np

from fancast._arrays import Texts
from fancast._errors import warn
from fancast._text import printable
from fancast.data.series_set import SeriesSet

_MOST_MESSAGES = 10
_MOST_NAMES = 3


def remark(series: SeriesSet, messages: Texts, headline: str) -> None:
    """Warn of the series that have a message. `headline` follows "3 of 200 series"."""
    rows = np.flatnonzero(messages != "")
    if not len(rows):
        return
    groups: dict[str, list[int]] = {}
    for row, message in zip(rows.tolist(), messages[rows], strict=True):
        groups.setdefault(message, []).append(row)
    commonest = sorted(groups.items(), key=lambda group: -len(group[1]))
    lines = [f"{len(rows):,} of {len(series):,} series {headline}:"]
    for message, members in commonest[:_MOST_MESSAGES]:
        names = "; ".join(dict.fromkeys(series.take(np.array(members[:_MOST_NAMES])).names()))
        more = f" and {len(members) - _MOST_NAMES:,} more" if len(members) > _MOST_NAMES else ""
        lines.append(printable(f"  {names}{more}: {message}"))
    if rest := sum(len(members) for _, members in commonest[_MOST_MESSAGES:]):
        lines.append(f"  The summary has the messages for the other {rest:,}.")
    warn("\n".join(lines))
