import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

import fancast as fc
from fancast.epidemic import Outbreak, simulate_line_list
from fancast.epidemic.cases import IMPORTED, POPULATION, REPRODUCTION
from tests.epidemic.outbreaks import day, growing, quick, table

pytestmark = pytest.mark.filterwarnings("ignore::fancast.FancastWarning")


def cases(outbreak):
    return outbreak.panel.to_frame()[:, -1].to_numpy()


def context(outbreak, column):
    return outbreak._series.x.values[:, column]


def test_cumulative_counts_are_recognised_and_their_revisions_reported():
    new = growing()
    new[50] = -40
    outbreak = Outbreak(table(a=np.cumsum(new)))
    assert_array_equal(cases(outbreak), np.r_[np.nan, new[1:]])
    assert "taken as cumulative" in outbreak.notes[1]
    assert "revisions" in outbreak.notes[2] and "'a' at 2024-02-20" in outbreak.notes[2]
    assert outbreak.repairs().row(50)[2:5] == (-40, None, "revision")
    assert_array_equal(cases(Outbreak(table(a=np.cumsum(new)), counts="new")), np.cumsum(new))


def test_reporting_that_has_turned_weekly_is_named():
    daily = table(a=np.r_[np.full(40, 50), np.tile([0, 0, 0, 0, 0, 0, 350], 3)])
    for frame in (daily, daily.filter(pl.col("cases") > 0)):
        assert "turned weekly in 'a' after 2024-02-09" in " ".join(Outbreak(frame).notes)


def test_nothing_after_the_date_matters():
    def run(change):
        counts = table(a=np.cumsum(growing(days=50)))
        others = table(x=growing(0.02, 50, seed=2))
        path = pl.DataFrame({"date": [day(0), day(30), day(45)], "R": [1.0, 1.1, 3.0]})
        people = pl.DataFrame({"date": [day(0), day(45)], "population": [1e5, 1e4]})
        tables = map(change, (counts, others, path, people))
        names = ("data", "reference", "reproduction", "population")
        outbreak = Outbreak(**dict(zip(names, tables, strict=True)), as_of=day(39))
        return outbreak.notes, quick(outbreak).rows(), outbreak.reproduction().rows()

    def spoiled(frame):
        later = frame.filter(pl.col("date") > day(39))
        later = later.with_columns(later[:, -1].reverse() - 5000)
        return pl.concat([frame.filter(pl.col("date") <= day(39)), later, later])

    assert run(spoiled) == run(lambda frame: frame.filter(pl.col("date") <= day(39)))


def test_the_reference_changes_only_the_autoregression():
    frame, others = table(a=growing()), table(x=growing(0.05), y=growing(-0.03, start=900))
    alone, helped = quick(Outbreak(frame)), quick(Outbreak(frame, reference=others))
    assert alone.filter(model="branching").equals(helped.filter(model="branching"))
    assert not alone.filter(model="global_ar").equals(helped.filter(model="global_ar"))


def test_a_line_list_is_counted_by_onset_as_it_was_known():
    frame = pl.DataFrame(
        {
            "Region": ["n", "n", "s", "s", "late", "n"],
            "Symptom onset": [day(0), day(1), day(1), day(3), day(2), None],
            "Date reported": [day(1), day(2), day(2), day(2), day(9), day(2)],
            "travel": ["yes", "no", "no", "no", "no", "no"],
        }
    )
    outbreak = Outbreak(frame, as_of=day(2), imported="travel")
    assert outbreak.panel.keys == ("Region",)
    assert cases(outbreak)[3:].tolist() == [0, 1, 1] and cases(outbreak)[:3].sum() == 3
    assert context(outbreak, IMPORTED).tolist() == [1, 0, 0, 0, 0, 0]
    assert "before their onset" in str(outbreak) and "no usable onset" in str(outbreak)


def test_a_line_lists_dates_may_be_a_spreadsheets_day_numbers():
    frame = pl.DataFrame({"onset": [45292, 45292, 45294], "reported": [45293, 45294, 45294]})
    assert Outbreak(frame).panel.to_frame().rows() == [(day(0), 2), (day(1), 0), (day(2), 1)]


def test_rows_that_share_a_date_can_be_summed():
    twice = pl.concat([table(a=[1, 0, 4])] * 2)
    assert cases(Outbreak(twice, aggregate="sum")).tolist() == [2, 0, 8]


def test_a_reporting_triangle_equals_its_line_list():
    listed = simulate_line_list([1.1] * 30)
    counted = listed.group_by("onset", "reported").len("cases")
    assert (
        Outbreak(counted, as_of=day(29)).nowcast().equals(Outbreak(listed, as_of=day(29)).nowcast())
    )


def test_a_backtest_makes_the_forecast_that_was_possible_on_the_day():
    listed = simulate_line_list([1.1] * 45, delay=[0.3, 0.4, 0.3])
    listed = listed.with_columns(
        region=pl.when(pl.col("onset") > day(40)).then(pl.lit("new")).otherwise(pl.lit("old"))
    )
    backtest = Outbreak(listed, as_of=day(44)).backtest(3, origins=2, paths=200)
    result = backtest.to_frame().filter(origin=day(32))
    assert result["mean"].equals(quick(Outbreak(listed, as_of=day(32)), 3)["mean"])
    assert result["observed"][0] == (listed["onset"] == day(33)).sum()
    assert backtest.accuracy()["n"].to_list() == [6] * 4


def test_a_week_that_has_begun_is_totalled_from_the_nowcast():
    late = np.r_[np.full(31, 1000), 500, 100]
    weeks = Outbreak(table(a=late), delay=[0.1, 0.4, 0.5]).forecast(2, paths=200).totals("week")
    assert weeks.to_frame()["median"][-1] == pytest.approx(7000, rel=0.05)


def test_rows_by_source_are_summed():
    parts = [
        table(a=[1, 2, 1]).with_columns(source=pl.lit("Overseas")),
        table(a=[5, 0, 7]).with_columns(source=pl.lit("local")),
    ]
    outbreak = Outbreak(pl.concat(parts), imported="source=overseas")
    assert cases(outbreak).tolist() == [6, 2, 8]
    assert context(outbreak, IMPORTED).tolist() == [1, 2, 1]


def test_populations_and_paths_are_matched_by_name():
    frame = table(a=[1, 0, 1], b=[2, 1, 3])
    for people in ({"b": 20, "a": 10}, pl.DataFrame({"State": ["b", "z", "a"], "n": [20, 5, 10]})):
        assert (
            context(Outbreak(frame, population=people), POPULATION).tolist() == [10] * 3 + [20] * 3
        )
    path = pl.DataFrame({"region": "b", "date": [day(0), day(2)], "Rt": [1.0, 2.0]})
    assert_array_equal(
        context(Outbreak(frame, reproduction=path), REPRODUCTION), [np.nan] * 3 + [1, 1.5, 2]
    )


def test_tables_come_back_in_the_kind_that_went_in():
    frame = pd.DataFrame(
        {"date": pd.date_range("2024-01-01", periods=20), "cases": growing(days=20)}
    )
    outbreak = Outbreak(frame)
    assert isinstance(outbreak.reproduction(), pd.DataFrame)
    assert isinstance(quick(outbreak, 1), pd.DataFrame)
    assert_array_equal(cases(Outbreak(fc.Panel(table(a=[3, 1, 2])))), [3, 1, 2])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"as_of": "2020-01-01"}, "begins at 2024-01-01"),
        ({"as_of": "soon"}, "not a clear time"),
        ({"as_of": 3}, "cannot be compared"),
        ({"population": {"a": 10}}, "no numbers for 'b'"),
        ({"population": 0}, "from 1"),
        ({"counts": "all"}, "new, cumulative"),
        ({"imported": "region=c"}, "No row has"),
        ({"reproduction": {"date": [day(0)], "R": [-1]}}, "from 0 to 30"),
        ({"reproduction": {"date": [day(0)], "region": ["z"], "R": [1]}}, "none of the regions"),
        (
            {
                "reference": table(every=7, x=[1, 5, 2, 4]).with_columns(
                    pl.col("date").dt.offset_by("-1y")
                )
            },
            "reference is weekly",
        ),
        ({"onset": "cases"}, "must hold dates"),
    ],
)
def test_bad_input_is_refused_with_its_cause(options, words):
    with pytest.raises(fc.InputError, match=words):
        Outbreak(table(a=[1, 0, 1], b=[2, 1, 3]), **options)


def test_an_outbreaks_first_day_is_a_day_even_on_the_first_of_a_month():
    outbreak = Outbreak(table(a=[4, 6, 5]), as_of=day(0))
    assert quick(outbreak, 1)["date"].unique().to_list() == [day(1)]
