"""The ARIMA model's settings."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Self

from fancast._checks import check_whole
from fancast._errors import InputError
from fancast.data.batch import Batch
from fancast.models.arima.estimate import estimate
from fancast.models.arima.limits import Order
from fancast.models.contract import Outcome
from fancast.models.terms import Explanatory
from fancast.models.terms.settings import check_switch

_MOST = {"order": {"p": 30, "d": 2, "q": 30}, "seasonal_order": {"P": 5, "D": 2, "Q": 5}}
_CHOSEN = (None, None, None)


@dataclass(frozen=True)
class ARIMA(Explanatory):
    """Seasonal ARIMA by exact likelihood; with explanatory terms, regression with ARIMA errors.

    Differences are chosen by tests and the other orders by a stepwise search on the AICc. It takes
    the terms of `Regression` too (`regressors`, `trend`, `seasonal`, `fourier`, `lags` and
    `splines`), but has no trend or seasonal dummies unless asked. While `seasonal_order` is None,
    further, fractional and very long seasons get Fourier terms.

    Args:
        order: (p, d, q). Any of the three may be None, and is then chosen.
        seasonal_order: (P, D, Q), likewise, for the shortest season. (0, 0, 0) means none.
        constant: Whether to have a mean or, with one difference, a drift.
    """

    name: ClassVar[str] = "arima"

    order: Sequence[int | None] | None = None
    seasonal_order: Sequence[int | None] | None = None
    _: KW_ONLY
    constant: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_switch(self.constant, "constant")
        for setting in _MOST:
            object.__setattr__(self, setting, _checked(getattr(self, setting), setting))
        regular, seasonal = self._orders()
        if self.constant and (regular[1] or 0) + (seasonal[1] or 0) > 1:
            raise InputError(
                "With two differences a constant would be a quadratic trend. "
                "Leave constant out, or difference once."
            )

    @classmethod
    def _from_arguments(cls, positional: Sequence[Sequence[Any]], named: Mapping[str, Any]) -> Self:
        orders: dict[str, Any] = dict(zip(_MOST, positional, strict=False))
        if len(positional) > len(_MOST) or orders.keys() & named.keys():
            raise InputError("Give each order once, as in arima(1,1,1) or arima(1,1,1)(0,1,1).")
        return cls(**orders, **named)

    @property
    def label(self) -> str:
        shown = 2 if self.seasonal_order else 1 if self.order else 0
        brackets = (f"({','.join(map(str, order)).lower()})" for order in self._orders()[:shown])
        return self.name + "".join(brackets)

    def fit(self, batch: Batch) -> Outcome:
        return estimate(self, *self._orders(), self.constant, batch)

    def _orders(self) -> tuple[Order, Order]:
        return self.order or _CHOSEN, self.seasonal_order or _CHOSEN


def _checked(value: Any, setting: str) -> Order | None:
    if value is None:
        return None
    limits = _MOST[setting]
    entries = tuple(value) if isinstance(value, Iterable) else ()
    if len(entries) != len(limits):
        raise InputError(
            f"{setting} must be three numbers ({', '.join(limits)}), not {value!r}. "
            "None leaves one to be chosen, and the period belongs to the data."
        )
    order = tuple(
        None if entry is None else check_whole(entry, f"The order {name}", low=0, high=most)
        for entry, (name, most) in zip(entries, limits.items(), strict=True)
    )
    return None if order == _CHOSEN else order
