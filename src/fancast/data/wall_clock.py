"""Folding true instants onto the wall clock, so that a daily season survives daylight saving."""

from dataclasses import dataclass, replace

import numpy as np

from fancast._arrays import Ints
from fancast.data.calendars import Calendar
from fancast.data.ragged import Ragged, offsets_of


@dataclass(frozen=True)
class Fold:
    """Series on the wall clock: a skipped hour repeats the value before; a repeated one is cut.

    Attributes:
        starts: Each series' first position on the wall clock.
        offsets: Where each folded series begins.
        sources: For each folded cell, the true cell that fills it; None if no clock changed.
        targets: For each true cell, the folded cell at its time of day; likewise.
    """

    starts: Ints
    offsets: Ints
    sources: Ints | None = None
    targets: Ints | None = None

    def apply(self, cells: Ragged) -> Ragged:
        return cells if self.sources is None else Ragged(cells.values[self.sources], self.offsets)


def wall_positions(calendar: Calendar, positions: Ints) -> Ints:
    return replace(calendar, unit="clock").positions(calendar.times(positions))


def fold(y: Ragged, starts: Ints, calendar: Calendar) -> Fold:
    wall_starts = wall_positions(calendar, starts)
    steps = y.steps()
    wall_steps = wall_positions(calendar, y.spread(starts) + steps) - y.spread(wall_starts)
    if np.array_equal(wall_steps, steps):
        return Fold(wall_starts, y.offsets)
    wall_steps = np.maximum(wall_steps, 0)
    lengths = np.zeros(len(y), dtype=np.int64)
    np.maximum.at(lengths, y.owners(), wall_steps + 1)
    offsets = offsets_of(lengths)
    targets = y.spread(offsets[:-1]) + wall_steps
    # Only a cell that takes the clock further than before enters, so later data changes nothing.
    entering = np.flatnonzero(np.diff(np.maximum.accumulate(targets), prepend=-1))
    sources = np.zeros(offsets[-1], dtype=np.int64)
    sources[targets[entering]] = entering
    return Fold(wall_starts, offsets, np.maximum.accumulate(sources), targets)
