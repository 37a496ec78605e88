"""Whatever text or bytes our parsers are given, they answer or raise a clear error."""

import contextlib
import io
import random
import zipfile

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fancast as fc
from fancast.models.catalogue import MODELS, parse_model
from fancast.stats.transforms import parse_transform
from tests.panels import monthly_frame, seasonal_values, shop

pytestmark = pytest.mark.filterwarnings("ignore::fancast.FancastWarning")

NUMBERS = ["0", "1", "2", "12", "31", "-1", "0.5", "1e9", "1e999", "9" * 30, "nan", "inf", "٣", "²"]
SHOP = shop(1)
GROUPED = fc.Panel(
    monthly_frame({name: seasonal_values(0, 6) for name in "abcd"}).with_columns(
        group=pl.col("item").replace({"a": "x", "b": "x", "c": "y", "d": "y"})
    )
)


def text_from(*tokens):
    token = st.sampled_from([*tokens, *NUMBERS, " "]) | st.text(max_size=2)
    return st.lists(token, max_size=9).map("".join)


def only_clear_errors():
    return contextlib.suppress(fc.InputError)


@settings(max_examples=300)
@given(text_from("years", "year", "month", "weeks", "days", "hours", "steps", "a ", "-", ".", ","))
def test_horizons(text):
    with only_clear_errors():
        assert 1 <= SHOP._series.steps(text) <= 100_000


@settings(max_examples=300)
@given(text_from(*MODELS, *"()[],=", "A", "Ad", "None", "alpha", "order", "model", "'x'", "**"))
def test_model_names(text):
    with only_clear_errors():
        assert isinstance(parse_model(text), fc.contract.Model)


@pytest.mark.parametrize("name", MODELS)
def test_every_setting_of_every_model(name):
    values = [
        *NUMBERS[:10],
        "x",
        "true",
        "[]",
        "[1]",
        "[-1, 2]",
        "[x]",
        "[[1]]",
        "naive()",
        "{}",
        "1j",
    ]
    for setting in parse_model(name).__dataclass_fields__:
        for value in values:
            with only_clear_errors():
                assert parse_model(f"{name}({setting}={value})").label


@settings(max_examples=200)
@given(text_from("log", "box-cox", "logit", ":", "sqrt"))
def test_transformations(text):
    with only_clear_errors():
        assert parse_transform(text)._name()


@settings(max_examples=200)
@given(text_from("item", "group", *"/*()+\"'`", "(all)"))
def test_hierarchy_formulas(text):
    with only_clear_errors():
        assert len(GROUPED.aggregate(text)) > 1


TIMES = text_from(
    "2020", "1999", "0001", "9999", "Q", "W", "M", "Jan", "mai", *"-/.:T+Z", "01", "53"
)


@settings(max_examples=200)
@given(st.lists(TIMES, min_size=1, max_size=3))
def test_times(times):
    with only_clear_errors():
        panel = fc.Panel(pl.DataFrame({"time": times, "y": 1.0}), time="time", value="y")
        assert len(fc.forecast(panel, 2, "naive").to_frame()) == 2


@settings(max_examples=150)
@given(st.lists(text_from(*",.'%$€()e+-", "000", "1,234", " b"), min_size=1, max_size=4))
def test_numbers(cells):
    quoted = (cell.replace('"', '""') for cell in cells)
    text = "year;y\n" + "".join(f'{2000 + row};"{cell}"\n' for row, cell in enumerate(quoted))
    with only_clear_errors():
        assert len(fc.read(io.BytesIO(text.encode(errors="replace")))) >= 1


def test_saved_fits(tmp_path):
    path, dice = tmp_path / "fit.fancast", random.Random(0)
    fit = fc.fit(SHOP, "drift")
    fit.save(path)
    original, expected = path.read_bytes(), fit.forecast(2).to_frame()
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}

    def mutated(data):
        data = bytearray(data)
        start = dice.randrange(len(data))
        data[start : start + dice.choice([0, 1, 1, 9, 10**6])] = dice.randbytes(dice.randrange(3))
        return bytes(data)

    for _ in range(300):
        if dice.random() < 0.5:
            path.write_bytes(mutated(original))
        else:
            victim = dice.choice(["fancast.json", *members])
            with zipfile.ZipFile(path, "w") as archive:
                for name, data in members.items():
                    archive.writestr(name, mutated(data) if name == victim else data)
        with only_clear_errors():
            assert fc.load(path).forecast(2).to_frame().equals(expected)
