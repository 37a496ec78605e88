"""Whatever text or bytes our parsers are given, they answer or raise a clear error.

Sound inputs are damaged a little at random, so that many get past the first check. For a longer
search, set the seed and a multiple of the rounds: `FUZZ_SEED=7 FUZZ_TIMES=20 pytest ...`.
"""

import io
import os
import random
import re
import zipfile

import polars as pl
import pytest

import fancast as fc
from fancast.models.catalogue import MODELS, model_class, parse_model
from fancast.stats.transforms import parse_transform
from tests.panels import monthly_frame, seasonal_values, shop

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.filterwarnings("ignore::fancast.FancastWarning"),
]

SEED, TIMES = int(os.environ.get("FUZZ_SEED", "0")), int(os.environ.get("FUZZ_TIMES", "1"))
NUMBERS = ["0", "1", "2", "12", "31", "-1", "0.5", "1e9", "1e999", "9" * 30, "nan", "inf", "٣", "²"]
NOISE = [*NUMBERS, *" \t\n\0,.:;-+/*()[]{}=\"'%^$\\é年\u202e", "0000", "9999", "9" * 12, "9" * 5000]
SHOP = shop(1)


@pytest.fixture
def dice():
    return random.Random(SEED)


def damaged(dice, text, others):
    """The text with a few words, numbers or marks lost, doubled, or swapped for others."""

    def pieces(text):
        return re.findall(r"[^\W\d]+|\d+|[\w\W]", text)

    parts = pieces(text)
    for _ in range(dice.choice([1, 1, 2, 4])):
        place = dice.randrange(len(parts) + 1)
        borrowed = dice.choice(pieces(dice.choice(others)))
        new = dice.choice([[], [dice.choice(NOISE)], [borrowed], parts[place : place + 1] * 2])
        parts[place : place + dice.choice([0, 1, 1])] = new
    return "".join(parts)


def texts_like(dice, sound, rounds):
    return [damaged(dice, dice.choice(sound), sound) for _ in range(rounds * TIMES)]


def fuzz(check, inputs):
    """Each input passes the check or is clearly refused, and some do each."""
    passed = 0
    for given in inputs:
        try:
            check(given)
            passed += 1
        except fc.InputError:
            pass
        except BaseException as error:
            error.add_note(f"The input was {given!r:.600}")
            raise
    assert 0.03 * len(inputs) < passed < len(inputs)


def test_horizons(dice):
    def check(text):
        assert 1 <= SHOP._series.steps(text) <= 100_000

    fuzz(check, texts_like(dice, ["12", "3 years", "1.5 quarters", "6-month", "90 days"], 1000))


def test_model_names(dice):
    def check(text):
        assert parse_model(text).label

    sound = ["ets(A,Ad,N, alpha=0.2)", "arima(1,1,1)(0,1,1)", "pool([naive, ets()], weights=[1,2])"]
    sound += ["transformed(drift, 'log')", "calibrated(theta)", "global-ar", "snaive"]
    fuzz(check, texts_like(dice, sound, 1000))


def test_every_setting_of_every_model():
    values = [*NUMBERS[:10], "x", "true", "none", "[]", "[1]", "[-1, 2]", "[x]", "[[1]]"]
    values += ["naive()", "{}", "1j"]
    texts = [
        f"{name}({setting}={value})"
        for name in MODELS
        for setting in model_class(name).__dataclass_fields__
        for value in values
    ]
    fuzz(lambda text: parse_model(text).label, texts)


def test_transformations(dice):
    sound = ["log", "box-cox", "box-cox:0.5", "box-cox:-1", "sqrt", "logit"]
    fuzz(lambda text: parse_transform(text)._name(), texts_like(dice, sound, 500))


def test_hierarchy_formulas(dice):
    frame = monthly_frame({name: seasonal_values(0, 6) for name in "abcd"})
    group = pl.col("item").replace({"a": "x", "b": "x", "c": "y", "d": "y"})
    panel = fc.Panel(frame.with_columns(group=group))

    def check(text):
        assert len(panel.aggregate(text)) > 1

    fuzz(check, texts_like(dice, ["group/item", "group * item", '("group" / item)', "item"], 60))


def test_times(dice):
    spellings = ["202{} Q1", "2020-0{}", "{}/01/2020", "Jan-0{}", "2020-W0{}", "201{}-01-31", "{}"]
    spellings += ["2020010{}", "4400{}", "2020-01-01T0{}:30:00+01:00", "1 May 2020 {}:00 pm"]
    spellings += ["170000000{}", "202001010{}", "199{}.25"]

    def column():
        spelling = dice.choice(spellings)
        if dice.random() < 0.5:
            spelling = damaged(dice, spelling.replace("{}", "§"), spellings).replace("§", "{}")
        times = [spelling.replace("{}", str(step)) for step in range(1, dice.choice([2, 4, 8]))]
        return [*times[1:], damaged(dice, times[0], spellings)] if dice.random() < 0.5 else times

    def check(times):
        series = fc.Panel({"date": times, "y": [1.0] * len(times)}, time="date", value="y")._series
        assert series.y.count()[0] == len(times)
        ahead = series.times_ahead(2).to_physical()
        assert series.times().to_physical()[-1] < ahead[0] < ahead[1]

    fuzz(check, [column() for _ in range(80 * TIMES)])


def test_numbers(dice):
    sound = ["1,234.5", "1.234,5", "(12)", "€ 1 000", "5%", "7.5 p", "-1e3", "12-", "1.234", ".."]

    def check(cells):
        quoted = (cell.replace('"', '""') for cell in cells)
        text = "year\ty\n" + "".join(f'{2000 + row}\t"{one}"\n' for row, one in enumerate(quoted))
        series = fc.read(io.BytesIO(text.encode()), header=1, separator="tab")._series
        for cell, value in zip(cells, series.y.values, strict=True):
            if re.fullmatch(r"-?[1-9][0-9]{0,9}", cell):
                assert value == int(cell)
        if series.problems[0]:
            raise fc.InputError(series.problems[0])

    fuzz(check, [["17", text, dice.choice(sound), "-4"] for text in texts_like(dice, sound, 20)])


def test_whole_files(dice):
    sound = [
        'shop,month,y\n"a, b",2020-01,1.5\n"a, b",2020-02,2\nc,2020-01,3\nc,2020-02,NA\n',
        "Sales\n\nShop;2019;2020;2021\nNord;1,5;..;3\nSüd;4;5;6\nSource: us\n",
        "Year  Jan  Feb  Mar\n2020    1    2    3\n2021    4    5    6\n",
        '{"n": 2, "data": [{"d": "2020-01", "y": 1}, {"d": "2020-02", "y": [2]}]}',
        "@attribute n string\n@attribute s date\n@frequency monthly\n@data\n"
        "a:2020-01-01 00-00-00:1,2,?",
    ]
    fuzz(lambda text: fc.read(io.BytesIO(text.encode())).to_frame(), texts_like(dice, sound, 35))


def test_saved_fits(dice, tmp_path):
    path = tmp_path / "fit.fancast"
    fc.fit(SHOP, "drift").save(path)
    original = path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}

    def mutated(data):
        data = bytearray(data)
        start = dice.randrange(len(data))
        if dice.random() < 0.5:
            data[max(start, dice.randrange(len(data)))] ^= 1  # headers come first, values later
        else:
            data[start : start + dice.choice([0, 1, 9, 10**6])] = dice.randbytes(dice.randrange(3))
        return bytes(data)

    def repacked():
        victim, buffer = dice.choice(["fancast.json", *members]), io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, data in members.items():
                archive.writestr(name, mutated(data) if name == victim else data)
        return buffer.getvalue()

    def check(data):
        path.write_bytes(data)
        fc.load(path).save(path)
        assert path.read_bytes() == original

    fuzz(check, [one for _ in range(60 * TIMES) for one in (mutated(original), repacked())])
