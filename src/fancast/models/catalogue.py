"""The models by name, and names such as `ets(A,Ad,N)` turned into models."""

import ast
import dataclasses
import difflib
import importlib
import re
import warnings
from typing import Any

from fancast._errors import InputError
from fancast.models.contract import Model

# Imported on use, so that a run loads only the model that it needs.
MODELS = {
    "auto": "models.auto.Auto",
    "ets": "models.ets.ETS",
    "arima": "models.arima.ARIMA",
    "theta": "models.theta.Theta",
    "stl": "models.decomposed.Decomposed",
    "regression": "models.regression.Regression",
    "mean": "models.baselines.Mean",
    "naive": "models.baselines.Naive",
    "snaive": "models.baselines.SeasonalNaive",
    "drift": "models.baselines.Drift",
    "croston": "models.intermittent.Croston",
    "sba": "models.intermittent.SBA",
    "tsb": "models.intermittent.TSB",
    "count": "models.intermittent.Count",
    "var": "models.var.VAR",
    "structural": "models.structural.Structural",
    "garch": "models.garch.GARCH",
    "threshold_ar": "models.nonlinear.ThresholdAR",
    "neural_ar": "models.nonlinear.NeuralAR",
    "kernel_ar": "models.nonlinear.KernelAR",
    "learner": "models.nonlinear.Learner",
    "global_ar": "models.global_ar.GlobalAR",
    "calibrated": "models.calibrated.Calibrated",
    "pool": "models.pool.Pool",
    "transformed": "models.transformed.Transformed",
}
DEFAULT_MODEL = "auto"

# What models are called elsewhere, and in Python. These are only ever suggested.
_OTHER_NAMES = {
    **dict.fromkeys(("holt", "holt_winters", "ses", "exponential_smoothing"), "ets"),
    **dict.fromkeys(("mstl", "decomposed"), "stl"),
    **dict.fromkeys(("linear", "tslm"), "regression"),
    "seasonal_naive": "snaive",
    "random_walk": "naive",
    "average": "mean",
    "ensemble": "pool",
    "nnetar": "neural_ar",
}
_LONGEST_NAME = 500
_WORDS = {"true": True, "false": False, "none": None}


def model_class(name: str) -> type[Model]:
    if name not in MODELS:
        known = {one: one for one in MODELS} | _OTHER_NAMES
        close = difflib.get_close_matches(name.removeprefix("auto"), known, n=1)
        close = close or difflib.get_close_matches(name, known, n=1)
        hint = f"Did you mean {known[close[0]]}? " if close else ""
        raise InputError(f"There is no model {name!r}. {hint}The models: {', '.join(MODELS)}.")
    module, _, attribute = MODELS[name].rpartition(".")
    return getattr(importlib.import_module(f"fancast.{module}"), attribute)


def parse_model(text: str) -> Model:
    """A model from its name, with any settings in brackets: `ets(A,N,N, alpha=0.2)`.

    The text is parsed, never run. Values are numbers, words, quoted text, lists and models.
    """
    if len(text) > _LONGEST_NAME:
        raise InputError(f"A model's name may have {_LONGEST_NAME} characters at most.")
    if period := re.search(r"\)\[([\d.]+)\]", text):
        raise InputError(
            f"Leave [{period[1]}] out of the model {text!r}. The period belongs to the data: "
            f"if it is not inferred, give period={period[1]} (--period {period[1]})."
        )
    # Hyphens belong to words, as in global-ar, but Python's parser would subtract.
    source = re.sub(r"^[A-Za-z_-]+", lambda name: name[0].replace("-", "_"), text.strip())
    try:
        return _model(_parsed(source))
    except InputError:
        raise
    except (SyntaxError, ValueError, TypeError, OverflowError, RecursionError, MemoryError):
        raise InputError(
            f"Cannot read the model {text!r}. Write a name such as ets, with any settings in "
            "brackets: ets(A,Ad,N), arima(1,1,1)(0,1,1) or ets(alpha=0.2)."
        ) from None


def _parsed(source: str) -> ast.expr:
    # Python warns of text such as `1if` or an unknown escape. The filters belong to the process, so
    # they are left alone for plain names, which wrappers parse on worker threads.
    if not re.search(r"[\d\\]", source):
        return ast.parse(source, mode="eval").body
    with warnings.catch_warnings(action="ignore"):
        return ast.parse(source, mode="eval").body


def _model(node: ast.expr) -> Model:
    positional: list[list[Any]] = []
    named: dict[str, Any] = {}
    while isinstance(node, ast.Call):
        positional.insert(0, [_value(argument) for argument in node.args])
        named |= {str(keyword.arg): _value(keyword.value) for keyword in node.keywords}
        node = node.func
    if not isinstance(node, ast.Name):
        raise ValueError("a model starts with its name")
    kind = model_class(node.id.lower())
    settings = [field.name for field in dataclasses.fields(kind)]
    if unknown := [name for name in named if name not in settings]:
        raise InputError(
            f"The model {kind.name} has no setting {unknown[0]!r}. "
            f"Its settings: {', '.join(settings) or 'none'}."
        )
    return kind._from_arguments([group for group in positional if group], named)


def _value(node: ast.expr) -> Any:
    if isinstance(node, ast.Call):
        return _model(node)
    if isinstance(node, ast.Name):
        return _WORDS.get(node.id.lower(), node.id)
    if isinstance(node, ast.List | ast.Tuple):
        return tuple(_value(item) for item in node.elts)
    return ast.literal_eval(node)


def as_model(model: object) -> Model:
    """A model, given as one or by its name."""
    if isinstance(model, str):
        return parse_model(model)
    if isinstance(model, type) and issubclass(model, Model):
        raise InputError(f"Build the model first: {model.__name__}(), not {model.__name__}.")
    if not isinstance(model, Model):
        raise InputError(f"{model!r} is not a model. Use one such as fancast.ETS(), or its name.")
    if not dataclasses.is_dataclass(type(model)) or not hasattr(model, "name"):
        raise InputError(
            f"The class {type(model).__name__} needs @dataclass(frozen=True) above it, and a "
            'class attribute such as name = "mine".'
        )
    return model
