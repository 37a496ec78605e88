from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from fancast import Drift, InputError, Naive
from fancast.population import AgeTable, Curves, Functional, LeeCarter, ProductRatio
from fancast.population.curves.smoothing import smooth_rates
from tests.population.country import forecast, tables

X = np.linspace(0, 1, 24)


def walks(times, seed=0):
    """Two shapes whose sizes are random walks, under noise."""
    random = np.random.default_rng(seed)
    scores = np.cumsum(random.normal(0, [0.3, 0.1], (times, 2)), axis=0)
    shapes = np.array([1 + X, np.sin(6 * X)])
    return 5 + np.cos(3 * X) + scores @ shapes + random.normal(0, 0.1, (times, len(X)))


def curves(values, times=None, **options):
    times = pl.Series(range(1, len(values) + 1) if times is None else times)
    rows, points = np.indices(values.shape).reshape(2, -1)
    frame = pl.DataFrame({"t": times.gather(rows), "x": X[points], "y": values.ravel()})
    return Curves(frame, time="t", x="x", value="y", **options)


def mortality(people=2_000_000):
    return AgeTable(tables(people)["mortality"], "mortality")


def test_intervals_have_the_true_spread():
    frame = Functional(Naive(), components=3).fit(curves(walks(400))).forecast(9).to_frame()
    for step in (1, 9):
        rows = frame.filter(t=400 + step)
        true = np.sqrt(step * (0.09 * (1 + X) ** 2 + 0.01 * np.sin(6 * X) ** 2) + 0.01)
        assert (rows["hi95"] - rows["median"]).to_numpy() / 1.96 == pytest.approx(true, rel=0.12)


@pytest.mark.parametrize("model", ["drift", "pool(naive, mean)"])
@pytest.mark.parametrize("observed", [True, False])
def test_paths_agree_with_the_intervals(model, observed):
    ahead = Functional(model).fit(curves(walks(40))).forecast(2, observed=observed)
    both = ahead.paths(3000).join(ahead.to_frame(), on=["t", "x"])
    assert both["y"].is_between(both["lo80"], both["hi80"]).mean() == pytest.approx(0.8, abs=0.025)


@pytest.mark.parametrize("factor", [1e-9, 1e12])
def test_rescaling_rescales_the_forecast(factor):
    plain, scaled = (
        Functional(Drift()).fit(curves(walks(20) * f)).forecast(3).to_frame() for f in (1, factor)
    )
    assert scaled["hi80"].to_numpy() / factor == pytest.approx(plain["hi80"].to_numpy(), rel=1e-4)


def test_dates_and_gaps_keep_their_calendar():
    values = np.arange(12.0)[:, None] + X
    values[3, 5] = np.nan
    months = [date(2020, month, 1) for month in range(1, 13)]
    kept = [0, 1, 2, 3, 4, 7, 8, 9, 10, 11]
    fit = Functional(Drift()).fit(curves(values[kept], [months[row] for row in kept]))
    frame = fit.forecast(2).to_frame().filter(t=date(2021, 2, 1))
    assert frame["median"].to_numpy() == pytest.approx(13 + X, abs=0.02)


def test_constant_curves_stay_constant():
    frame = Functional().fit(curves(np.full((8, 24), 8.5))).forecast(2).to_frame()
    assert frame.drop("t", "x").to_numpy() == pytest.approx(8.5)


def test_components_rebuild_the_fit():
    fit = Functional(Naive(), components=2).fit(curves(walks(30)))
    shapes, scores = fit.components().select("y_1", "y_2").to_numpy(), fit.scores().drop("t")
    assert shapes.T @ shapes == pytest.approx(np.eye(2))
    rebuilt = fit.components()["mean"].to_numpy() + scores.to_numpy() @ shapes.T
    assert fit.smoothed()["fitted"].to_numpy() == pytest.approx(rebuilt.ravel())
    assert fit.summary()["share"].sum() > 0.98


def test_no_deaths_lower_a_smooth_rate_and_no_exposure_does_not():
    observed = np.full((6, 24), 0.1)
    observed[:, 12:] = 0
    exposure = np.full(observed.shape, 50.0)
    assert np.exp(smooth_rates(X, observed, exposure)[0])[:, -1].max() < 0.005
    exposure[:, 12:] = 0
    assert np.exp(smooth_rates(X, observed, exposure)[0]) == pytest.approx(0.1, rel=0.02)


@pytest.mark.parametrize("people", [800, 2_000_000])
def test_smooth_mortality_keeps_the_deaths_and_rises_in_old_age(people):
    smooth = Functional(Drift()).fit(mortality(people)).smoothed()
    both = smooth.join(mortality(people).to_frame(), on=["sex", "year", "age"])
    deaths = tables(people)["mortality"]["Deaths"].sum()
    assert (both["smoothed"] * both["exposure"]).sum() == pytest.approx(deaths, rel=0.03)
    old = smooth["smoothed"].to_numpy().reshape(-1, 101)[:, 65:]
    assert (np.diff(old) >= 0).all() and (old > 0).all()


def test_lee_carter_recovers_its_own_model():
    index = np.array([5.0, 3, 2, -1, -2, -3, -4])
    shape = (1 + X) / (1 + X).sum()
    fit = LeeCarter().fit(curves(np.exp(-3 + X + np.outer(index, shape))))
    assert fit.scores()["y_1"].to_numpy() == pytest.approx(index)
    rows = fit.forecast(4).to_frame().filter(t=11)
    variance = np.diff(index).var(ddof=1) * (4 + 16 / 6)
    assert np.log(rows["median"].to_numpy()) == pytest.approx(-3 + X + (-4 - 4 * 1.5) * shape)
    reach = np.log((rows["hi95"] / rows["median"]).to_numpy())
    assert reach == pytest.approx(1.959964 * np.sqrt(variance) * shape)


def test_lee_carter_matches_each_years_deaths():
    both = (
        LeeCarter()
        .fit(mortality())
        .smoothed()
        .join(mortality().to_frame(), on=["sex", "year", "age"])
    )
    deaths = both.group_by("sex", "year").agg(
        (pl.col("observed", "fitted") * pl.col("exposure")).sum()
    )
    assert deaths["fitted"].to_numpy() == pytest.approx(deaths["observed"].to_numpy())


def test_product_ratio_keeps_groups_together():
    one = curves(walks(30))._preview()
    frame = pl.concat(
        [
            one.with_columns(g=pl.lit("a")),
            one.with_columns(pl.col("y") + 0.1 * pl.col("t"), g=pl.lit("b")),
        ]
    )
    data = Curves(frame, time="t", x="x", value="y", group="g")

    def gap(model):
        last = model.fit(data).forecast(100).to_frame().filter(t=130)
        return last.filter(g="b")["median"].mean() - last.filter(g="a")["median"].mean()

    assert gap(Functional(Drift())) == pytest.approx(13, abs=0.2)
    assert 1 < gap(ProductRatio(Drift())) < 3.1


def test_a_step_does_not_depend_on_the_horizon():
    fit = forecast().fits["mortality"]
    assert_frame_equal(fit.forecast(1).to_frame(), fit.forecast(2).to_frame().filter(year=2015))


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: Functional().fit(curves(walks(3))), "5 or more"),
        (lambda: Functional(transform="log").fit(curves(walks(9) - 9)), "logarithm needs"),
        (lambda: ProductRatio().fit(curves(walks(9))), "two groups"),
        (lambda: Functional().fit(pl.DataFrame()), "AgeTable or Curves"),
        (lambda: Functional(components=0), "components"),
        (lambda: Functional("arma"), "no model"),
        (lambda: curves(walks(3), [1, 2, 2]), "several values"),
        (lambda: curves(walks(6), weight="y"), "another column"),
    ],
)
def test_refusals(attempt, cause):
    with pytest.raises(InputError, match=cause):
        attempt()


@pytest.mark.parametrize(
    ("name", "origin", "last"), [("norway", 2010, 2022), ("france", 1995, 2006)]
)
def test_real_death_rates_beat_lee_carter_and_are_covered(shared, name, origin, last):
    table = AgeTable(shared / "demography" / f"{name}_mortality.csv", "mortality")
    actual = table.to_frame().filter(pl.col("mortality") > 0, pl.col("age") < 100)
    ours, baseline = (
        model.fit(table.between(1950, origin))
        .forecast(last - origin)
        .to_frame()
        .join(actual, on=["sex", "year", "age"])
        for model in (ProductRatio(), LeeCarter())
    )
    error = ((pl.col("median") / pl.col("mortality")).log() ** 2).mean()
    assert ours.select(error).item() < baseline.select(error).item()
    assert 0.7 < ours["mortality"].is_between(ours["lo80"], ours["hi80"]).mean() < 0.9
