"""Finding the table, its layout and its numbers, in small files with the traits of real ones."""

import io
from datetime import UTC, date, datetime

import pytest

import fancast as fc
from fancast.io.reading import read_table
from tests.io.reading.dialects import xlsx

JAN, FEB, MAR, APR = (date(2020, month, 1) for month in (1, 2, 3, 4))
PLAIN = [(JAN, 1), (FEB, 2), (MAR, 3)]


def read(content, **options):
    return fc.read(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


def rows(content, **options):
    return read(content, **options).to_frame().rows()


@pytest.mark.parametrize(
    "text",
    [
        "2020-01-01,1\n2020-02-01,2\n2020-03-01,3",
        "sep=;\n MONTH ; y \n2020-01;1\n\n2020-02;2\n2020-03;3\n",
        'month, y\r"2020-01", "1"\r"2020-02", "2"\r"2020-03", "3"\r',
        "# made 2020-05-06, by us\nmonth,y\n2020-01,1\n# a remark\n2020-02,2\n2020-03,3\n",
        "Report,Sales\nRecords,3\n\nwhen,y\n2020-01,1\n2020-02,2\n2020-03,3\nTotal,6\n\nSource: us",
        "month,y\n,EUR\n2020-01,1\n2020-02,2\nmonth,y\n2020-03,3\n,6\n",
        "month,y\n2020-01,1\n2020-02,2\nSubtotal,3\n2020-03,3\n",
        ",month,y,\n0,2020-01,1,\n1,2020-02,2,\n2,2020-03,3,\n",
        '"month" "y"\n"1" "2020-01-01" 1\n"2" "2020-02-01" 2\n"3" "2020-03-01" 3\n',
        "| month | y |\n|---|---|\n| 2020-01 | 1 |\n| 2020-02 | 2 |\n| 2020-03 | 3 |\n",
        (
            "Title,Prices\nCDID,AB12\nReleased,25-03-2026\n2020,2\n2020 Q1,2\n"
            "2020 JAN,1\n2020 FEB,2\n2020 MAR,3"
        ),
        "Title\n;;Index\n;;2015=100\n2020;Januar;1,0\n;Februar;2,0\n;März;3,0\n_____\n(C) us 2021",
        "year,period,value\n2020,M01,1\n2020,M02,2\n2020,M03,3\n",
        "Year,Jan,Feb,Mar,Apr,Average\n2020,1,2,3,.,2\n",
        "Month,2020,2021\nJan,1,\nFeb,2,\nMar,3,\n",
        "2020-01,2020-02,2020-03\n1,2,3\n",
        "```csv\nmonth,y\n2020-01\0,1\n2020-02,2\n2020-03,3\n```",
        '{"2020-01": 1, "2020-02": 2, "2020-03": 3}',
        '{"month": ["2020-01", "2020-02", "2020-03"], "y": [1, 2, 3]}',
        (
            '{"month": {"0": "2020-01", "1": "2020-02", "2": "2020-03"}, '
            '"y": {"0": 1, "1": 2, "2": 3}}'
        ),
        (
            '{"count": 3, "data": [{"d": "2020-01", "y": 1}, {"d": "2020-02", "y": 2}, '
            '{"d": "2020-03", "y": 3}]}'
        ),
        '{"columns": ["y"], "index": ["2020-01", "2020-02", "2020-03"], "data": [[1], [2], [3]]}',
        '{"d": "2020-01", "y": 1}\n{"d": "2020-02", "y": 2}\n{"d": "2020-03", "y": 3}\n',
        '[["d", "y"], ["2020-01", 1], ["2020-02", 2], ["2020-03", 3]]',
    ],
)
def test_one_small_series(text):
    assert rows(text) == PLAIN


@pytest.mark.parametrize(
    "text",
    [
        "unique_id,ds,y,price\na,2020-01,1,9\na,2020-02,2,9\nb,2020-01,3,9\nb,2020-02,4,9",
        "shop,month,y\na,2020-01,1\n,2020-02,2\nb,2020-01,3\n,2020-02,4",
        (
            "shop,month,y\na,2020-01,1\na,2020-02,2\na Total,,3\nb,2020-01,3\n"
            "b,2020-02,4\nGrand Total,,10"
        ),
        "shop,lat,2020-01,2020-02,Total\na,1.5,1,2,3\nb,2.5,3,4,7",
        ",2020,\nshop,Jan,Feb\na,1,2\nb,3,4",
        (
            ",Shop A,Shop B\nUnit,kg,kg\nNo. Obs,2,2\nSeries ID,a,b\n2020-01,1,3\n"
            "2020-02,2,4\n2020-03,,"
        ),
        (
            '{"a": [{"d": "2020-01", "y": 1}, {"d": "2020-02", "y": 2}], '
            '"b": [{"d": "2020-01", "y": 3}, {"d": "2020-02", "y": 4}]}'
        ),
        (
            "@attribute name string\n@attribute start date\n@frequency monthly\n@data\n"
            "a:2020-01-01 00-00-00:1,2\nb:2020-01-01 00-00-00:3,4"
        ),
    ],
)
def test_two_small_series(text):
    assert rows(text) == [("a", JAN, 1), ("a", FEB, 2), ("b", JAN, 3), ("b", FEB, 4)]


def test_packed_keys_flags_and_newest_first():
    panel = read("sex,geo\\time\t2020Q2 \t2020Q1 \nF,AT\t7.5 bu\t: c\nF,NA\t2 \t1 e\n")
    assert panel.keys == ("sex", "geo")
    assert panel.to_frame().rows() == [
        ("F", "AT", APR, 7.5),
        ("F", "NA", JAN, 1),
        ("F", "NA", APR, 2),
    ]
    assert "Flags dropped: 'bu', 'e'" in panel.notes[1]


def test_years_across_below_a_preamble():
    text = '"Source","Us",\n\n"Updated","2017-06-01",\n\n"Name","Code","1960","1961",\n'
    panel = read(text + '"Aruba","ABW","5","6",\n"Chad","TCD","","",\n')
    assert panel.select("ABW").to_frame().rows() == [("Aruba", 1960, 5), ("Aruba", 1961, 6)]
    assert len(panel) == 2


def test_steps_across_and_numbered_rows():
    assert rows("id,d_1,d_2,d_3,d_4,d_5,d_6\nx,4,0,2,0,1,9")[-1] == ("x", 6, 9)
    assert rows("branch,2019,2020\n12,5,6\n14,7,8")[-1] == (14, 2020, 8)
    assert rows("item,2019,2020\nsales,5,6\ncost,7,8", value="cost")[0] == ("cost", 2019, 7)


def test_a_fiscal_year_with_months_across():
    text = "Year,Nov,Dec,Jan,Feb\n2019-20,1,2,3,4\n"
    assert [row[0] for row in rows(text)] == [date(2019, 11, 1), date(2019, 12, 1), JAN, FEB]


def test_a_date_and_a_time_of_day():
    expected = [(datetime(2020, 1, 1, 23), 1), (datetime(2020, 1, 2), 2)]
    assert rows("Date,Time,y\n2020-01-01,23:00,1\n2020-01-02,00:00,2") == expected
    assert rows("Date,Hour,y\n2020-01-01,23,1\n2020-01-01,24,2") == expected


def test_repeated_and_two_level_headings():
    assert read("Year,Week,n,n\n2020,1,1,2\n2020,2,3,4")._series.names() == ["n", "n (2)"]
    names = read(
        ",North,,South,\nmonth,in,out,in,out\n2020-01,1,2,3,4\n2020-02,5,6,7,8"
    )._series.names()
    assert names == ["North / in", "North / out", "South / in", "South / out"]


def test_every_chooses_among_frequencies():
    text = "time,y\n2019,9\n2020,8\n2020 Q1,1\n2020 Q2,2\n2020 Q3,3"
    assert rows(text, every="year") == [(2019, 9), (2020, 8)]


def test_a_long_file_keeps_its_last_date_and_a_wide_one_loses_its_padding():
    assert rows("month,y\n2020-01,\n2020-02,2\n2020-03,") == [(JAN, None), (FEB, 2), (MAR, None)]
    assert rows("month,a,b\n2020-01,,1\n2020-02,2,1\n2020-03,,1", value="a") == [(FEB, 2)]


def test_an_empty_series_and_one_with_text_stay_to_be_reported():
    series = read("month,a,b,c,d\n2020-01,1,,5,1\n2020-02,2,,shut,1\n2020-03,3,,7,1")._series
    assert series.y.count().tolist() == [3, 0, 2, 3]
    assert "'shut' at 2020 Feb" in series.problems[2]


@pytest.mark.parametrize(
    ("cells", "separator", "options", "expected"),
    [
        (["1.234,5", "7"], ";", {}, [1234.5, 7]),
        (["1.234", "1.234.567"], ";", {}, [1234, 1234567]),
        (["1.234", "7,5"], ";", {}, [1234, 7.5]),
        (["1.230", "987"], ";", {}, [1230, 987]),
        (["1.234", "2.345"], ",", {}, [1.234, 2.345]),
        (["1,234", "2,345"], ",", {}, [1234, 2345]),
        (["1,234", "2,345"], "\t", {"decimal": ","}, [1.234, 2.345]),
        (["1.234", "2.345"], ";", {"decimal": ","}, [1234, 2345]),
        (["1\u00a0234,5", "1'234"], ";", {}, [1234.5, 1234]),
        (["12,34,567.5", "1.5E+3"], ",", {}, [1234567.5, 1500]),
        (["$1,234", "($5)", "-£6", "7 €", "8-", "−9"], "\t", {}, [1234, -5, -6, 7, -8, -9]),
        (["5.5%", "+6 %", "7*", "8 (p)", "9[2]"], ",", {}, [5.5, 6, 7, 8, 9]),
        (
            ["1", "-999", "[x]", "#DIV/0!", "void", "2"],
            ",",
            {"missing": [-999, "void"]},
            [1, *[None] * 4, 2],
        ),
    ],
)
def test_numbers(cells, separator, options, expected):
    lines = [f'{2001 + place}{separator}"{cell}"' for place, cell in enumerate(cells)]
    panel = read("\n".join([f"year{separator}y", *lines]), **options)
    assert panel.to_frame()["y"].to_list() == expected
    assert panel._series.problems[0] == ""


@pytest.mark.parametrize("cell", ["12k", "3 bn", "2 m", "1,2,3", "<5", "(7", "1O"])
def test_what_might_be_another_number_is_not_guessed(cell):
    problem = read(f'year,y\n2001,1.5\n2002,"{cell}"\n2003,2.5\n2004,3')._series.problems[0]
    assert f"'{cell}' at 2002 is not a number" in problem


def test_another_column_settles_the_decimal_mark():
    assert rows("year\ta\tb\n2001\t1,234\t0,5\n2002\t2,345\t1", value="a")[0] == (2001, 1.234)
    assert rows("year\ta\tb\n2001\t1,234\t0.5\n2002\t2,345\t1", value="a")[0] == (2001, 1234)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "year\ty\n2001\t1,234\n2002\t2,345",
            r"'1,234' \(row 2\) could be 1234 or 1.234.*--decimal",
        ),
        ("year;y\n2001;1.234\n2002;2.345", "--decimal"),
        ("date,y\n01/02/2020,1\n02/02/2020,2", "--date-order"),
        ("Title\n\ndate,y\n2020-01-01,1\n2020-01-02,2\n2020-01-32,3", "'2020-01-32' in row 6"),
        ("date,y\n2020-13-01,1\n2020-01-02,2\n2020-01-03,3\n2020-01-04,3", "'2020-13-01' in row 2"),
        ("date,y\n2020-01-01,1\n,2\n2020-01-03,3", "is empty in row 3"),
        ("date,y\n2020-01-01,1\n2020-01-02,2\n2020-01-02,3", "2 in row 3 and 3 in row 4"),
        ("date,y\n2020-01-01,900\n2020-01-02,1,200\n2020-01-03,950", "Row 3 has more cells"),
        ('date,y\n2020-01-01,1\n"2020-01-02,2\n2020-01-03,3', "Row 3 has a quotation mark"),
        ("shop,2019,2020,2020,2021\na,5,6,7,8\nb,5,6,7,8", "Two columns are headed '2020'"),
        ("date,y\n", "no rows of data"),
        ("date,note\n2020-01-01,a\n2020-01-02,b", "No column of numbers"),
        ('[{"a": 1},', "JSON is faulty at line 1"),
        ('// note\n[{"a": 1}]', "JSON is faulty at line 1"),
        ("when,y\n2020-01,1,5\n2020-02,2,5", "Row 2 has more cells"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=lambda text: text[:25],
)
def test_faults_are_named_with_their_row(text, message):
    with pytest.raises(fc.InputError, match=message):
        read(text)


def test_every_inference_can_be_overridden():
    assert rows("x:y\n2020-01:1\n2020-02:2\n2020-03:3", separator=":") == PLAIN
    assert read("date,x\nwhen,y\n2020-01,1", header=2).value == "y"
    assert rows("7\n8\n9", header=1) == [(1, 8), (2, 9)]
    assert rows("7\n8\n9") == rows("7\n8\n9", header=0) == [(1, 7), (2, 8), (3, 9)]
    text = "Year,Jan,Feb,Mar\n2019,1,2,3\n2020,4,5,6"
    assert read(text, layout="down")._series.names() == ["Jan", "Feb", "Mar"]
    assert rows("shop,w1,w2\na,5,6", layout="across") == [("a", 1, 5), ("a", 2, 6)]
    assert read("t,é\n1,1\n2,2".encode("cp850"), encoding="cp850").value == "é"


def test_keys_that_look_like_numbers_stay_as_written():
    for keys in (["007", "7"], ["1.1", "1.10"], ["12-", "13"]):
        text = "code,year,y\n" + "".join(f"{k},{year},1\n" for k in keys for year in (2019, 2020))
        assert read(text)._series.names() == keys


def test_workbook_numbers_keep_their_digits():
    values = [1 / 3 * 1e-12, 1234.567, 2.5]
    book = xlsx(
        {
            "S": [
                [],
                [None, "month", "y"],
                *([None, m, v] for m, v in zip((JAN, FEB, MAR), values, strict=True)),
            ]
        }
    )
    assert read(book).to_frame()["y"].to_list() == pytest.approx(values, rel=1e-15)


def test_sheets_continue_each_other_or_are_series():
    def sheet(name, pairs):
        return [["month", name], *pairs]

    notes = {"Notes": [["About these figures"], ["They are provisional."]]}
    assert rows(xlsx(notes | {"a": sheet("y", PLAIN[:2]), "b": sheet("y", PLAIN[2:])})) == PLAIN
    twice = xlsx({"a": sheet("y", PLAIN), "b": sheet("y", PLAIN)} | notes)
    assert (read(twice).keys, read(twice)._series.names()) == (("sheet",), ["a", "b"])
    assert rows(twice, sheet="B") == rows(twice, sheet=1) == PLAIN
    assert read(xlsx({"a": sheet("x", PLAIN), "b": sheet("y", PLAIN[1:])}))._series.names() == [
        "x",
        "y",
    ]
    with pytest.raises(fc.InputError, match="The sheets are 'a', 'b', 'Notes'"):
        read(twice, sheet="c")


def test_a_table_that_is_no_series_keeps_all_its_rows():
    text = (
        "Cases\n\ncase,onset,reported,sex\nc1,,2020-01-05,F\n"
        "c2,2020-01-02,2020-01-06,M\nc3,2020-01-03,2020-01-06,M\nc4,unknown,,F\n"
    )
    table = read_table(io.StringIO(text))
    assert table.columns == ["case", "onset", "reported", "sex"]
    assert table["case"].to_list() == ["c1", "c2", "c3", "c4"]


def test_numbers_typed_as_text_in_a_workbook():
    def values(cells):
        book = xlsx({"S": [["year", "y"], *zip(range(2001, 2010), cells, strict=False)]})
        return read(book).to_frame()["y"].to_list()

    assert values(["1.234,5", "1.309", "７"]) == [1234.5, 1309, 7]
    assert values([1.234, 2.345, 3.456, "4,5"])[:3] == [1.234, 2.345, 3.456]


def test_keys_that_look_alike_are_pointed_out():
    panel = read("shop,year,y\nNorth,2019,1\nNorth,2020,1\nNORTH,2019,1\nNORTH,2020,1")
    assert "'North', 'NORTH' look alike" in panel.notes[-1]


def test_odd_but_sound_tables():
    assert rows("year,y\n2018,1\n2019*,2\n2020 (p),3") == [(2018, 1), (2019, 2), (2020, 3)]
    assert rows("id,month,y\n#1,2020-01,1\n#1,2020-02,") == [("#1", JAN, 1), ("#1", FEB, None)]
    assert rows("Month,y\nNov,5\nDec,6\nJan,7") == [(1, 5), (2, 6), (3, 7)]
    assert read("^a$,year,*\nx,2019,1\ny,2019,2\nx,2020,3")._series.names() == ["x", "y"]
    assert rows('size,year,y\n5" nail,2019,1\n6" nail,2019,2')[1] == ('6" nail', 2019, 2)


@pytest.mark.parametrize(
    ("times", "last"),
    [
        (("2020年1月", "2020年2月"), FEB),
        (("2020년 1월 31일", "2020년 2월 1일"), FEB),
        (("2020年1月31日 23:00", "2020年2月1日 00:00"), datetime(2020, 2, 1)),
        (("FY99", "FY00"), 2000),
        (("2020013123", "2020020100"), datetime(2020, 2, 1)),
        (("202001312345", "202002010000"), datetime(2020, 2, 1)),
        (("1900000800", "1900004400"), datetime(2030, 3, 17, 19, tzinfo=UTC)),
    ],
)
def test_less_usual_spellings_of_times(times, last):
    assert rows("date,y\n{},1\n{},2".format(*times))[1:] == [(last, 2)]


def test_extreme_cells_and_odd_options_do_not_crash():
    long = "9" * 5000
    assert rows(f"id,year,y\n{long},2020,1") == [(long, 2020, 1)]
    early = read("d,y\n0001-01-01T05:00+01:30,1\n0001-01-01T07:00+02:30,2")
    assert "hourly in UTC, 0001-01-01 03:30" in early.notes[0]
    with pytest.raises(fc.InputError, match=r"\+99:99' in row 3"):
        read("d,y\n2020-01-01T01:00+01:00,1\n2020-01-01T02:00+99:99,2")
    for option in ({"separator": [";"]}, {"separator": "\udce9"}, {"decimal": [","]}):
        with pytest.raises(fc.InputError, match="must be"):
            read("y\n1", **option)
