"""Which members of a pool are left in, and what they have to say."""

from collections.abc import Sequence

import numpy as np

from fancast._arrays import Floats, Texts, join_texts, texts
from fancast.models.contract import Outcome

# The reason, never shown, why a member has no fit of a series in which it has no weight.
UNUSED = "It is not in the pool."


def reweighted(
    names: Sequence[str], members: Sequence[Outcome], weights: Floats
) -> tuple[Floats, Texts, Texts]:
    """The shares of the members that have a fit, a note on the others, and the reason for each
    series that has none left. `weights` is shaped (series, members); 0 leaves one out unremarked.
    """
    ok, left_out = np.column_stack([member.ok for member in members]), texts(len(weights))
    failed = ~ok & (weights > 0)
    for row in np.flatnonzero(failed.any(axis=1)):
        by_reason: dict[str, list[str]] = {}
        for number in np.flatnonzero(failed[row]).tolist():
            by_reason.setdefault(members[number].reasons[row], []).append(names[number])
        left_out[row] = " ".join(
            f"{', '.join(named)} {'are' if named[1:] else 'is'} left out: {reason}"
            for reason, named in by_reason.items()
        )
    weights = weights * ok
    total = weights.sum(axis=1, keepdims=True)
    reasons = _prefixed("Every member failed. ", np.where(total[:, 0] > 0, "", left_out))
    return weights / np.where(total > 0, total, 1), left_out, reasons


def notes_of(outcome: Outcome) -> Texts:
    """The notes of every series, with "" for one that has no fit."""
    notes = texts(len(outcome.reasons))
    if outcome.fitted is not None:
        notes[outcome.ok] = outcome.fitted.notes
    return notes


def attributed(names: Sequence[str], notes: Sequence[Texts]) -> Texts:
    """The members' notes, each after the name of the first member that has it."""
    joined = texts(len(notes[0]))
    for number, (name, own) in enumerate(zip(names, notes, strict=True)):
        for earlier in notes[:number]:
            own = np.where(own == earlier, "", own)
        joined = join_texts(joined, _prefixed(f"{name}: ", own))
    return joined


def gained(before: Texts, after: Texts) -> Texts:
    """What each note has gained."""
    added = texts(len(after))
    for row in np.flatnonzero(after != before):
        added[row] = after[row].removeprefix(before[row]).strip()
    return added


def _prefixed(prefix: str, messages: Texts) -> Texts:
    prefixed = messages.copy()
    prefixed[messages != ""] = prefix + messages[messages != ""]
    return prefixed
