import numpy as np
import pytest

import fancast as fc

# The file, the count of its series, and one series' count of values and its first and last.
PUBLISHED = [
    ("abs_640101.xls", 27, "A2325846C", 284, ("1948 Q3", 3.7), ("2019 Q2", 114.8)),
    (
        "abs_6202021.xlsx",
        7,
        "A84426298K",
        148,
        ("1984 Q4", 2923556.4817),
        ("2021 Q3", 5219204.7937),
    ),
    ("abs_3101059.xls", 303, "A2158920J", 48, ("1971", 133347), ("2018", 161170)),
    ("rba_g01hist.xls", 20, "GCPIAG", 375, ("1922 Q2", 2.8), ("2015 Q4", 108.4)),
    ("worldbank_API_SP.POP.TOTL.csv", 264, "AUS", 56, ("1960", 10276477), ("2015", 23789752)),
    (
        "eurostat_une_rt_q.tsv",
        1527,
        "NSA,Y15-24,PC_ACT,F,AT",
        53,
        ("2009 Q1", 8.5),
        ("2022 Q1", 7.3),
    ),
    ("fred_SMU36935616562440001.csv", 1, 0, 412, ("1990 Jan", 14.1), ("2024 Apr", 44.2)),
    ("ons_cpi_index_series.csv", 1, "D7BT", 458, ("1988 Jan", 48.4), ("2026 Feb", 140.1)),
    ("hmd_NOR_Births.txt", 3, "Total", 178, ("1846", 41528), ("2023", 51980)),
    ("hfd_NORasfrRR.txt", 44, "30", 56, ("1967", 0.12897), ("2022", 0.11686)),
    ("hmd_AUSstmfout.csv", 45, "AUS / b / Total", 430, ("2014-12-29", 2925), ("2023-03-20", 3261)),
    ("monash_sample.tsf", 299, "T1", 156, ("2010-07-01", 207.06), ("2013-06-20", 137.914)),
    (
        "fpp3_tourism.xlsx",
        304,
        {"Region": "Adelaide", "Purpose": "Business"},
        80,
        ("1998 Q1", 135.0776903),
        ("2017 Q4", 197.2800029),
    ),
    ("fpp3_tute1.csv", 3, "Sales", 100, ("1981 Q1", 1020.2), ("2005 Q4", 992.6)),
    (
        "destatis_61111-0002.csv",
        3,
        "Consumer price index",
        366,
        ("1991 Jan", 64),
        ("2021 Jun", 109.1),
    ),
    ("destatis_12612-0002.csv", 3, "insgesamt", 60, ("2011 Jan", 54802), ("2015 Dec", 82205)),
    (
        "destatis_unemployment_decimal_comma.csv",
        3,
        "X13 JDemetra+ trend",
        397,
        ("1991 Jan", 5.2),
        ("2024 Jan", 3.1),
    ),
    ("ssb_CPI_norway.csv", 1, 0, 1125, ("1929 Jan", 3.1), ("2022 Sep", 125.6)),
    ("yahoo_AAPL.csv", 6, "Close", 1259, ("2013-12-31", 80.145714), ("2018-12-31", 157.740005)),
]


@pytest.mark.parametrize(("file", "total", "name", "count", "first", "last"), PUBLISHED)
def test_published_files_need_no_flag(shared, file, total, name, count, first, last):
    panel = fc.read(shared / "as_published" / file)
    assert len(panel) == total
    assert not any(panel._series.problems)
    one = panel.select(name)
    frame = one.to_frame().drop_nulls()
    observed = list(zip(one._series.time_labels(frame[one.time]), frame[one.value], strict=True))
    assert (len(observed), observed[0], observed[-1]) == (count, first, last)
    assert np.isfinite(fc.fit(one, fc.Naive()).forecast(3).to_frame()["hi95"].to_numpy()).all()


@pytest.mark.parametrize(
    ("file", "value", "total", "keys", "period"),
    [
        ("pbs.parquet", "Cost", 336, ("Concession", "Type", "ATC1", "ATC2"), 12),
        ("tourism.csv", None, 304, ("Region", "State", "Purpose"), 4),
        ("aus_retail.parquet", None, 152, ("State", "Industry"), 12),
        ("global_economy.csv", "GDP", 263, ("Country",), 1),
        ("carparts.csv", None, 2674, ("Part",), 12),
        ("pedestrian.parquet", None, 4, ("Sensor",), (24, 168)),
        ("vic_elec.csv", "Demand", 1, (), (48, 336)),
        ("demography/norway_population.csv", None, 333, ("Age", "Sex"), 1),
    ],
)
def test_tidy_files(shared, file, value, total, keys, period):
    panel = fc.read(shared / file, value=value)
    assert (len(panel), panel.keys, panel.period) == (total, keys, period)
