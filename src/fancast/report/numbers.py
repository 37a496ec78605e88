"""Numbers as people read them."""

import math
from collections.abc import Iterable, Sequence

from fancast._arrays import Floats

MISSING = "–"

_SUFFIXES = ((1e12, "T"), (1e9, "B"), (1e6, "M"))
# Outside this range plain digits are too many to read.
_SMALLEST_PLAIN, _LARGEST_PLAIN = 1e-6, 1e15
_MOST_PLAIN_DECIMALS = 8


def decimals_for(size: float, digits: int = 3) -> int:
    """The decimal places that show a number of this size with so many significant digits."""
    if not size or not math.isfinite(size):
        return 0
    return max(0, digits - 1 - math.floor(math.log10(abs(size))))


def number(value: float | None, decimals: int | None = None) -> str:
    """With thousands separators; by default with at least three significant digits."""
    if value is None or math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if decimals is None:
        decimals = 0 if value == round(value) else decimals_for(value)
    is_fine = decimals > _MOST_PLAIN_DECIMALS
    if abs(value) >= _LARGEST_PLAIN or (is_fine and 0 < abs(value) < _SMALLEST_PLAIN):
        return f"{value:.3g}".replace("-", "−")
    return f"{value:z,.{0 if is_fine and not value else decimals}f}".replace("-", "−")


def number_rows(table: Floats, decimals: Sequence[int], between: str) -> list[str]:
    """Each row's `number`s, joined. Plain ones are written a row at a time, which is quicker."""
    if max(decimals) > _MOST_PLAIN_DECIMALS or not (abs(table) < _LARGEST_PLAIN).all():
        return [between.join(map(number, row, decimals)) for row in table.tolist()]
    form = between.join(f"{{:z,.{places}f}}" for places in decimals)
    return [form.format(*row).replace("-", "−") for row in table.tolist()]


def percent(share: float | None, *, signed: bool = False) -> str:
    """A share of 1 as a percentage."""
    if share is None or not math.isfinite(share):
        return MISSING
    text = number(100 * share, 1 if 0 < abs(share) < 0.0995 else 0)
    return f"{'+' if signed and share >= 0.0005 else ''}{text}%"


def chance(share: float) -> str:
    """A share of simulated paths, which cannot show that something is certain."""
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


def tick_labels(ticks: Iterable[float]) -> list[str]:
    """Labels for an axis, with the fewest decimals that keep every tick exact."""
    values = [float(tick) for tick in ticks]
    largest = max(map(abs, values), default=0.0)
    tolerance = 1e-4 * (max(values) - min(values) or largest) if values else 0.0
    if not _SMALLEST_PLAIN * 100 <= largest < _LARGEST_PLAIN:
        return [f"{one:.6g}".replace("-", "−") if abs(one) > tolerance else "0" for one in values]
    for unit, suffix in (*_SUFFIXES, (1.0, "")):
        if suffix and largest < unit:
            continue
        for decimals in range(3 if suffix else 13):
            if all(abs(round(one / unit, decimals) * unit - one) <= tolerance for one in values):
                return [
                    number(one / unit, decimals) + suffix if abs(one) > tolerance else "0"
                    for one in values
                ]
    return [f"{one:.15g}" for one in values]


def round_stride(low: float, high: float) -> float:
    """1, 2 or 5 times a power of ten, of which two to six fit between the ends."""
    least = (high - low) / 6
    unit = 10.0 ** math.floor(math.log10(least))
    return next(unit * size for size in (1, 2, 5, 10, 20) if unit * size >= least)
