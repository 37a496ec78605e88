"""Any scikit-learn regressor as a forecasting model."""

import importlib
import inspect
import re
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

import numpy as np

from fancast._arrays import Floats
from fancast._checks import check_choice
from fancast._errors import InputError
from fancast.data.batch import Batch
from fancast.models.contract import Outcome
from fancast.models.libraries import Adapter, check_installed, library_call
from fancast.models.nonlinear.learned import Rule
from fancast.models.nonlinear.learning import Learning
from fancast.models.separate import Unfit
from fancast.models.terms.settings import check_flag

_ESTIMATORS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "forest": ("ensemble", "RandomForestRegressor", {"n_estimators": 30, "min_samples_leaf": 5}),
    "extra_trees": ("ensemble", "ExtraTreesRegressor", {"n_estimators": 30, "min_samples_leaf": 3}),
    "boosting": (
        "ensemble",
        "HistGradientBoostingRegressor",
        {"max_depth": 5, "min_samples_leaf": 10, "early_stopping": False},
    ),
    "tree": ("tree", "DecisionTreeRegressor", {"min_samples_leaf": 10}),
    "neighbours": ("neighbors", "KNeighborsRegressor", {}),
    "ridge": ("linear_model", "RidgeCV", {}),
}


@dataclass(frozen=True, eq=False, repr=False)
class Learner(Learning, Adapter):
    """A scikit-learn regressor on lags, calendar terms and explanatory columns.

    Intervals come from its errors on later values than it was trained on. It needs the extra
    `sklearn`, and its fit cannot be saved.

    Args:
        estimator: A regressor or pipeline, which is copied, and seeded wherever its `random_state`
            is None. Or a name: "forest", "extra_trees", "boosting", "tree", "neighbours", "ridge".
        across_series: Whether to train one estimator on all series, each in its own units.
        lags: 3 means lags 1 to 3, and a list means just those. If None, as many as suit a linear
            autoregression, and one for each season.
        difference: Whether to learn changes, which lets trees follow a trend: over a season if
            that is strong, else over a step. If None, when the series strays from any one level.
        seasonal: False leaves out seasonal lags, changes and calendar terms.
        regressors: The panel's explanatory columns to use; None means all.
        folds: How often it is trained on earlier values only, to measure its errors.
    """

    name = "learner"
    _library = "sklearn"

    estimator: Any = "forest"
    _: KW_ONLY
    across_series: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_flag(self.across_series, "across_series")
        if self.estimator is None:
            object.__setattr__(self, "estimator", "forest")
        if isinstance(self.estimator, str):
            check_choice(self.estimator, "estimator", _ESTIMATORS)
        else:
            check_installed(self)
            object.__setattr__(self, "estimator", _copy_of_regressor(self.estimator))

    @property
    def learns_across_series(self) -> bool:
        return self.across_series

    def fit(self, batch: Batch) -> Outcome:
        check_installed(self)
        return super().fit(batch)

    def __repr__(self) -> str:
        settings = sorted(fields(self), key=lambda field: field.name != "estimator")
        listed = (f"{field.name}={_spelled(getattr(self, field.name))}" for field in settings)
        return f"Learner({', '.join(listed)})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Learner) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))

    def _train(self, features: Floats, targets: Floats, seed: int) -> Rule:
        with library_call() as unconverged:
            estimator = self._untrained(len(targets))
            unseeded = [
                setting
                for setting, value in estimator.get_params().items()
                if setting.rpartition("__")[2] == "random_state" and value is None
            ]
            estimator.set_params(**dict.fromkeys(unseeded, seed))
            try:
                estimator.fit(features, targets)
            except ValueError as error:
                raise Unfit(_refusal(error)) from error
        if unconverged:
            raise Unfit(f"The estimator did not converge. It says: {unconverged[0]}")
        return Trained(estimator)

    def _untrained(self, cases: int) -> Any:
        from sklearn.base import clone

        if not isinstance(self.estimator, str):
            return clone(self.estimator)
        module, kind, settings = _ESTIMATORS[self.estimator]
        if self.estimator == "neighbours":
            settings = {"n_neighbors": round(cases**0.5)}
        return getattr(importlib.import_module(f"sklearn.{module}"), kind)(**settings)


@dataclass(frozen=True, eq=False)
class Trained(Rule):
    estimator: Any

    def predict(self, features: Floats) -> Floats:
        with library_call():
            try:
                predicted = np.asarray(self.estimator.predict(features), dtype=np.float64).ravel()
            except ValueError as error:
                raise Unfit(_refusal(error)) from error
        if not np.isfinite(predicted).all():
            raise Unfit("The estimator predicts values that are not finite. Use another.")
        return predicted

    def form(self, lags: str) -> str:
        return f"{type(self.estimator).__name__}({lags})"


def _refusal(error: ValueError) -> str:
    return f"The estimator refused it. Change its settings. It says: {' '.join(str(error).split())}"


def _copy_of_regressor(estimator: Any) -> Any:
    if isinstance(estimator, type):
        raise InputError(f"Build the estimator first: {estimator.__name__}().")
    with library_call():
        from sklearn.base import clone, is_classifier

        usable = all(hasattr(estimator, method) for method in ("fit", "predict", "get_params"))
        if not usable or (hasattr(estimator, "__sklearn_tags__") and is_classifier(estimator)):
            raise InputError(
                f"{estimator!r} is not a scikit-learn regressor. Give one such as "
                f"RandomForestRegressor(), or a name: {', '.join(_ESTIMATORS)}."
            )
        return clone(estimator)


def _spelled(value: Any) -> str:
    """Like `repr`, but never cut short, and the same in every process."""
    if inspect.isroutine(value) or isinstance(value, type):
        return f"{value.__module__}.{value.__qualname__}"
    if hasattr(value, "get_params"):
        defaults = inspect.signature(type(value)).parameters
        changed = (
            f"{name}={_spelled(setting)}"
            for name, setting in value.get_params(deep=False).items()
            if name not in defaults or _spelled(setting) != _spelled(defaults[name].default)
        )
        return f"{type(value).__name__}({', '.join(changed)})"
    if isinstance(value, np.random.RandomState):
        _, words, place, *_ = value.get_state()
        return f"RandomState({hash((*np.asarray(words).tolist(), place))})"
    if isinstance(value, Mapping):
        return _spelled(list(value.items()))
    if isinstance(value, set | frozenset):
        return f"[{', '.join(sorted(map(_spelled, value)))}]"
    if isinstance(value, list | tuple) or np.ndim(value):
        return f"[{', '.join(map(_spelled, value))}]"
    return re.sub(r" at 0x\w+", "", repr(value))
