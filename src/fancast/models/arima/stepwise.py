"""The stepwise search of Hyndman and Khandakar, for a whole batch in one kernel."""

import math
from typing import NamedTuple, cast

import numpy as np

from fancast._arrays import Bools, Floats, Ints
from fancast._kernel import helper, kernel
from fancast.data.ragged import Ragged
from fancast.models.arima.gaps import has_gaps, values_of
from fancast.models.arima.lanes import keep_small
from fancast.models.arima.layout import (
    CONSTANT,
    FORM_SIZE,
    LANES,
    POLYNOMIALS,
    SEASONAL_AR,
    Covariances,
    Workspace,
    by_filter,
    strips,
    workspace,
)
from fancast.models.arima.likelihood import Series, Solver, maximise
from fancast.models.arima.polynomials import (
    NO_LANE,
    roots_exceed,
    set_differencing,
    set_polynomials,
)

MOST_FORMS = 94
_ROOT_MARGIN = 1.01
# The margin applies to each step of a season, up to this many. At 168 steps it would otherwise
# rule out every seasonal coefficient above 0.19.
_MARGIN_STEPS = 12

# Rows of (p, q, P, Q, constant): first the forms to start from, then changes to the best so far.
_STARTS = [(0, 0, 0, 0, 1), (2, 2, 1, 1, 1), (1, 0, 1, 0, 1), (0, 1, 0, 1, 1), (0, 0, 0, 0, 0)]
_PAIRS = [(-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1)]
_MOVES = np.array(
    _STARTS
    + [(0, 0, *pair, 0) for pair in _PAIRS]
    + [(*pair, 0, 0, 0) for pair in _PAIRS]
    + [(0, 0, 0, 0, -1), (0, 0, 0, 0, 1)],
    dtype=np.int64,
)
_FIRST_CHANGE = len(_STARTS)
# A counter that starts from a plain 0 would compile the helpers that take it twice.
_ZERO = cast(int, np.int64(0))


class Found(NamedTuple):
    """For each series, what a search tried and what it chose.

    Attributes:
        forms: Shaped (series, tried, FORM_SIZE), with -1 in the rows left over.
        log_likelihoods: NaN for a form that was discarded.
        best: The chosen row of `forms`, or -1 if all were discarded.
        points: The chosen form's parameters.
    """

    forms: Ints
    log_likelihoods: Floats
    best: Ints
    points: Floats


class _Task(NamedTuple):
    table: Floats
    offsets: Ints
    counts: Ints
    used: Bools
    least: Ints
    most: Ints
    starts: Floats
    lag: int
    tolerance: float


def search(
    table: Ragged, used: Bools, least: Ints, most: Ints, lag: int, starts: Floats, tolerance: float
) -> Found:
    """Choose for each series the form with the least AICc between `least` and `most`.

    Args:
        table: The explanatory columns, the constant's column and the values; NaN in the values
            only, and in neither the first nor the last.
        used: Which explanatory columns each series uses.
        starts: Parameters to start from, laid out as `Series` says.
    """
    series, places = starts.shape
    tried = 1 if (least == most).all() else MOST_FORMS
    found = Found(
        np.full((series, tried, FORM_SIZE), -1, dtype=np.int64),
        np.full((series, tried), np.nan),
        np.full(series, -1, dtype=np.int64),
        starts.copy(),
    )
    length = int(table.lengths.max())
    size = int((most[:, : CONSTANT + 1].sum(axis=1) + used.sum(axis=1)).max()) + 1
    solver = Solver(
        free=np.zeros(size, dtype=np.int64),
        trial=np.zeros(places),
        step=np.zeros(size),
        gram=strips(size, size // LANES + 1),
        accepted=np.zeros((size, size)),
        factor=np.zeros((size, size)),
        remainder=np.zeros(length),
    )
    counts = values_of(table).count()
    used, least, most, starts = used.copy(), least.copy(), most.copy(), starts.copy()
    task = _Task(
        table.values.copy(), table.offsets, counts, used, least, most, starts, lag, tolerance
    )
    space = workspace(most, lag, length, parameters=size - 1)
    for rows, covariances in by_filter(most, lag, has_gaps(table)):
        _search(task, rows, _MOVES, found, np.zeros(places), space, covariances, solver)
    return found


@helper(_nrt=False)
def _difference(table: Floats, differencing: Floats, lost: int) -> None:
    keep_small()
    for t in range(len(table) - 1, lost - 1, -1):
        for k in range(1, lost + 1):
            if differencing[k] != 0:
                for column in range(table.shape[1]):
                    table[t, column] += differencing[k] * table[t - k, column]


@helper(_nrt=False)
def _is_new(forms: Ints, tried: int) -> bool:
    for earlier in range(tried):
        same = True
        for entry in range(CONSTANT + 1):
            same &= forms[earlier, entry] == forms[tried, entry]
        if same:
            return False
    return True


@helper(_nrt=False)
def _free_parameters(form: Ints, used: Bools, width: int, point: Floats, free: Ints) -> int:
    """List the places of the form's parameters, and zero the others."""
    count = 0
    for place in range(len(point)):
        column = place - POLYNOMIALS * width
        if column < 0:
            wanted = place % width < form[place // width]
        else:
            wanted = used[column] if column < len(used) else form[CONSTANT] == 1
        if wanted:
            free[count] = place
            count += 1
        else:
            point[place] = 0.0
    return count


@kernel(_nrt=False)
def _search(
    task: _Task,
    rows: Ints,
    moves: Ints,
    found: Found,
    point: Floats,
    space: Workspace,
    covariances: Covariances | None,
    solver: Solver,
) -> None:
    keep_small()
    width = (len(point) - task.table.shape[1] + 1) // POLYNOMIALS
    for row in rows:
        forms, least, most = found.forms[row], task.least[row], task.most[row]
        table = task.table[task.offsets[row] : task.offsets[row + 1]]
        lost = set_differencing(most, task.lag, space.differencing)
        if covariances is None:
            _difference(table, space.differencing, lost)
            table = table[lost:]
        series = Series(table, task.lag, lost, task.counts[row] - lost, width)
        tried = move = _ZERO
        lowest = math.inf
        while move < len(moves) and tried < len(forms):
            best, form = found.best[row], forms[tried]
            starting = move < _FIRST_CHANGE
            if best < 0 and not starting:
                break
            possible = True
            for entry in range(FORM_SIZE):
                wanted = moves[move, entry] if entry <= CONSTANT else 0
                wanted += 0 if starting else forms[best, entry]
                form[entry] = min(max(wanted, least[entry]), most[entry])
                possible = possible and (starting or form[entry] == wanted)
            move += 1
            if not (possible and _is_new(forms, tried)):
                form[0] = -1
                continue
            # A neighbour starts from the best fit so far: a further partial of 0 changes nothing.
            for place in range(len(point)):
                point[place] = task.starts[row, place] if starting else found.points[row, place]
            count = _free_parameters(form, task.used[row], width, point, solver.free)
            tried += 1
            spare = series.observed - count - 2
            if spare < 1:
                continue
            likelihood = maximise(
                series, form, point, count, task.tolerance, space, covariances, solver
            )
            set_polynomials(space.short, form, task.lag, point, width, NO_LANE)
            valid = math.isfinite(likelihood)
            for part in range(POLYNOMIALS):
                if least[part] < most[part]:
                    steps = min(task.lag, _MARGIN_STEPS) if part >= SEASONAL_AR else 1
                    valid &= roots_exceed(space.short, part, form[part], _ROOT_MARGIN**steps)
            if not valid:
                continue
            found.log_likelihoods[row, tried - 1] = likelihood
            aicc = -2 * likelihood + 2 * (count + 1) * series.observed / spare
            if aicc < lowest:
                lowest, found.best[row] = aicc, tried - 1
                for place in range(len(point)):
                    found.points[row, place] = point[place]
                move = min(move, _FIRST_CHANGE)
