"""Quantiles of the negative binomial distribution."""

import math

from fancast._arrays import Floats
from fancast._kernel import kernel


@kernel()
def invert(rates: Floats, excesses: Floats, wanted: Floats, table: Floats) -> None:
    """Replace each row of probabilities by their quantiles; -1 for one beyond the table."""
    for row in range(len(rates)):
        excess = excesses[row]
        size, ratio = rates[row] / excess, excess / (1 + excess)
        # In logs, since the chance of 0 underflows for a rate in the hundreds.
        log_chance = -size * math.log1p(excess)
        table[0], last, exhausted = math.exp(log_chance), 0, size == 0
        for column in range(wanted.shape[1]):
            p = wanted[row, column]
            while table[last] < p and last + 1 < len(table) and not exhausted:
                log_chance += math.log(ratio * (size + last) / (last + 1))
                last += 1
                table[last] = table[last - 1] + math.exp(log_chance)
                # Rounding can leave the sum just short of a probability that is nearly 1.
                exhausted = last > rates[row] and table[last] == table[last - 1]
            low, high = 0, last
            while low < high:
                middle = (low + high) // 2
                if table[middle] < p:
                    low = middle + 1
                else:
                    high = middle
            if not math.isnan(p):
                wanted[row, column] = low if table[low] >= p or exhausted else -1
