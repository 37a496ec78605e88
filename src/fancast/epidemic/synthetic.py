"""Made-up outbreaks, for trying the methods where the truth is known."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from fancast._checks import check_number, check_whole
from fancast._errors import InputError
from fancast.data.tables import as_list
from fancast.data.time_columns import time_from
from fancast.epidemic.delays import Delay
from fancast.epidemic.disease import Disease, as_disease

_MOST_CASES = 10_000_000


def simulate_line_list(
    reproduction: Sequence[float] | np.ndarray,
    *,
    initial: float = 20,
    delay: Any = 3,
    start: str | date = "2024-01-01",
    disease: Disease | None = None,
    seed: int = 0,
) -> pl.DataFrame:
    """A row for each case of a Poisson renewal process, with its `onset` and `reported` dates.

    Args:
        reproduction: The reproduction number on each day.
        initial: The daily cases before the first day.
        delay: From onset to report: a mean in days, or the chances of 0, 1, 2, ... days.
        start: The first day.
    """
    path = [check_number(one, "A reproduction number", low=0) for one in as_list(reproduction)]
    weights, chances = as_disease(disease).generation_weights(), Delay.given(delay).chances
    random = np.random.default_rng(check_whole(seed, "The seed", low=0))
    counts, total = [check_number(initial, "initial", low=0)] * len(weights), 0.0
    for number in path:
        mean = number * float(weights[::-1] @ counts[-len(weights) :])
        if (total := total + mean) > _MOST_CASES:
            raise InputError(f"That makes over {_MOST_CASES:,} cases. Use fewer days or a lower R.")
        counts.append(random.poisson(mean))
    first = time_from(start).cast(pl.Date).to_physical()[0]
    onset = first + np.repeat(np.arange(len(path)), np.array(counts[len(weights) :], dtype=int))
    reported = onset + random.choice(len(chances), len(onset), p=chances)
    return (
        pl.DataFrame({"onset": onset, "reported": reported}).cast(pl.Date).sort("reported", "onset")
    )
