import pytest

import fancast as fc
from fancast.models.catalogue import parse_model


@pytest.mark.parametrize(
    ("text", "model"),
    [
        ("snaive", fc.SeasonalNaive()),
        (" ETS ", fc.ETS()),
        ("ets(A,Ad,N)", fc.ETS("A", "Ad", "N")),
        ("ETS(a, n, n, alpha=0.2)", fc.ETS("A", "N", "N", alpha=0.2)),
        ("arima(1,1,1)(0,1,1)", fc.ARIMA((1, 1, 1), (0, 1, 1))),
        (
            "pool(naive, ets(A,N,N), weights=[1, 3])",
            fc.Pool([fc.Naive(), fc.ETS("A", "N", "N")], weights=[1, 3]),
        ),
        ("transformed(model=drift, transform=log)", fc.Transformed(fc.Drift(), fc.Log())),
    ],
)
def test_names_become_models(text, model):
    assert parse_model(text) == model


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("etz", "Did you mean ets"),
        ("AutoETS", "Did you mean ets"),
        ("holt-winters", "Did you mean ets"),
        ("SeasonalNaive", "Did you mean snaive"),
        ("ARIMA(0,1,1)(0,1,1)[12]", "--period 12"),
        ("ets(", "Cannot read"),
        ("ets(1if)", "Cannot read"),
        ("ets(alfa=1)", "no setting 'alfa'"),
        ("naive(3)", "only named settings"),
        ("garch(1, 1, 1)", "p and q, and then only named"),
        ("var(1, order=2)", "order twice"),
        ("ets(alpha=open('x'))", "no model 'open'"),
        ("ets" * 400, "500 characters"),
    ],
)
def test_a_bad_name_says_what_is_wrong(text, message, recwarn):
    with pytest.raises(fc.InputError, match=message):
        parse_model(text)
    assert not recwarn.list


def test_a_model_of_ones_own_is_told_what_it_lacks():
    class Bare(fc.contract.SimpleModel):
        name = "bare"

        def predict(self, past, period):
            return past[-1]

    with pytest.raises(fc.InputError, match="Bare needs @dataclass"):
        fc.fit([1, 2, 3], Bare())
