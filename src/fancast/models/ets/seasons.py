"""First estimates of the seasonal states, by classical decomposition."""

import numpy as np

from fancast._arrays import Bools, Floats, Ints
from fancast._kernel import kernel
from fancast.models.ets.forms import ADDITIVE, MULTIPLICATIVE
from fancast.models.ets.lanes import LEAN
from fancast.models.ets.plan import LONGEST_OPTIMISED

_LEAST_FACTOR = 0.01


def starting_seasons(values: Floats, spans: Ints, period: int) -> tuple[Floats, Ints, Bools]:
    """States shaped (series, 2, kind of season, period): on average, and in the first cycles.

    Also how many numbers each kind took if the states are not optimised, and whether some season
    had no value to go by.
    """
    seasons = np.zeros((len(spans), 2, 3, period))
    spent = np.zeros((len(spans), 3), dtype=np.int64)
    if period == 1:
        return seasons, spent, np.zeros(len(spans), dtype=bool)
    counts, effects, squares = _departures(values, spans, period)
    if period > LONGEST_OPTIMISED:
        scatter = (squares - counts * effects**2).sum(axis=2)
        noise = scatter / np.maximum(np.maximum(counts - 1, 0).sum(axis=2), 1)
        effects, spent[:, 1:] = _clear_harmonics(effects, counts, noise)
        early = effects
    else:
        first_cycles = spans.copy()
        first_cycles[:, 1] = np.minimum(spans[:, 1], spans[:, 0] + 3 * period)
        early_counts, early, _ = _departures(values, first_cycles, period)
        early = np.where(early_counts > 0, early, effects)
    differences, shares = np.stack([effects, early], axis=2).swapaxes(0, 1)
    seasons[:, :, ADDITIVE] = differences - differences.mean(axis=2, keepdims=True)
    factors = np.maximum(1 + shares, _LEAST_FACTOR)
    seasons[:, :, MULTIPLICATIVE] = factors / factors.mean(axis=2, keepdims=True)
    return seasons, spent, (counts == 0).any(axis=(1, 2))


def _departures(values: Floats, spans: Ints, period: int) -> tuple[Floats, Floats, Floats]:
    """Each season's count; and the mean and sum of squares of its differences and its shares."""
    sums = np.zeros((len(spans), 5, period))
    longest = int((spans[:, 1] - spans[:, 0]).max())
    _sum_by_season(values, spans, np.zeros((2, longest + 1)), sums)
    return sums[:, :1], sums[:, 1:3] / np.maximum(sums[:, :1], 1), sums[:, 3:]


def _clear_harmonics(effects: Floats, counts: Floats, noise: Floats) -> tuple[Floats, Ints]:
    """Keep the waves that stand out from the noise: a few cycles cannot settle every state."""
    period = effects.shape[2]
    waves = np.fft.rfft(effects, axis=2)
    power = np.abs(waves) ** 2
    chance = noise * (1 / np.maximum(counts, 1)).sum(axis=2)
    # With no repeats to measure the noise by, most waves are taken to be noise.
    repeats = (counts > 1).mean(axis=2) > 0.5
    chance = np.where(repeats, chance, np.median(power, axis=2) / np.log(2))
    kept = power > np.log(period) * chance[..., None] + 1e-24
    kept[..., 0] = False
    spent = np.clip(2 * kept.sum(axis=2), 1, period - 1)
    return np.fft.irfft(waves * kept, period, axis=2), spent


@kernel(**LEAN)
def _sum_by_season(values: Floats, spans: Ints, running: Floats, sums: Floats) -> None:
    """For each season: the count, and the sums of the absolute and relative departures from the
    centred moving average and of their squares. Near the ends, the nearest average stands in.
    """
    period = sums.shape[2]
    half = period // 2
    totals, counts = running[0], running[1]
    for row in range(len(spans)):
        y = values[spans[row, 0] : spans[row, 1]]
        size = len(y)
        if size <= period:
            continue
        for step in range(size):
            seen = not np.isnan(y[step])
            totals[step + 1] = totals[step] + (y[step] if seen else 0.0)
            counts[step + 1] = counts[step] + seen
        ends = half if size >= 3 * period else 0
        for step in range(ends, size - ends):
            if np.isnan(y[step]):
                continue
            # Two windows of one period, a step apart if that is even.
            early = min(max(step - half, 0), size - period)
            late = min(max(step + half + 1 - period, 0), size - period)
            total = totals[early + period] - totals[early] + totals[late + period] - totals[late]
            count = counts[early + period] - counts[early] + counts[late + period] - counts[late]
            trend = total / count
            departure = y[step] - trend
            share = departure / trend if trend > 1e-100 else 0.0
            slot = (spans[row, 2] + step) % period
            sums[row, 0, slot] += 1
            sums[row, 1, slot] += departure
            sums[row, 2, slot] += share
            sums[row, 3, slot] += departure * departure
            sums[row, 4, slot] += share * share
