"""MinT's shrinkage is raised only where held-out residuals show that it does harm."""

import numpy as np
import polars as pl
import pytest

import fancast as fc
from fancast.reconcile.held_out import trusted_share
from fancast.reconcile.structure import Structure
from tests.reconcile.made_up import months, panel

pytestmark = pytest.mark.filterwarnings("ignore::fancast.FancastWarning")

STATES, TIMES = 60, 48


def hierarchy():
    towns = np.repeat(np.arange(2 * STATES), 4)
    columns = {"State": towns // 2, "Town": towns, "Month": months(4) * 2 * STATES, "Sales": 1.0}
    return Structure.of(panel(pl.DataFrame(columns)).aggregate("State/Town")._series)


def residuals(structure, seed):
    """Strongly correlated, and each total errs a little differently from its parts."""
    random = np.random.default_rng(seed)
    leaves = random.normal(size=TIMES) + 0.5 * random.normal(size=(2 * STATES, TIMES))
    return structure.add_up(leaves) + 0.1 * random.normal(size=(len(structure), TIMES))


@pytest.mark.parametrize("seed", range(3))
def test_steady_correlations_are_trusted_and_passing_ones_are_not(seed):
    structure = hierarchy()
    errors, sizes = residuals(structure, seed), np.ones(len(structure))
    assert trusted_share(structure, errors, sizes) == 1
    # A few states take off, and their models come to disagree with their towns'.
    errors[structure.totals[1:4], -12:] += 200 * np.random.default_rng(seed).normal(size=(3, 12))
    assert trusted_share(structure, errors, sizes) < 1
    assert trusted_share(structure, errors[:, -20:], sizes) == 1, "too few times to tell"


def test_on_prescriptions_the_check_lowers_the_errors_that_follow(shared):
    costs = fc.read(shared / "pbs.parquet", value="Cost").aggregate("ATC1/ATC2 * Concession * Type")
    fit = fc.fit(costs.split(at="1998 Jul")[0], "ets")
    with pytest.warns(fc.FancastWarning, match="usual shrinkage"):
        checked = fit.forecast(12).reconcile()
    usual = fit.forecast(12).reconcile(residuals=fit.residuals())
    scores = [fc.accuracy(one, costs, measures="mase")["mase"].median() for one in (checked, usual)]
    assert scores[0] < 0.95 * scores[1]
