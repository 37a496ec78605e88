"""The models of curves: functional, product-ratio and Lee-Carter."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from fancast._arrays import Floats
from fancast._checks import check_choice, check_number, check_whole
from fancast._errors import InputError
from fancast.models.catalogue import as_model
from fancast.models.contract import Model
from fancast.population.curves.components import Component, principal, with_models
from fancast.population.curves.data import Surface, as_surface
from fancast.population.curves.fit import CurveFit, assemble
from fancast.population.curves.smoothed import OLD_AGE, Smoothed, smoothed
from fancast.stats.transforms import Log, Transform, parse_transform

Models = Model | str | Sequence[Model | str] | None

_MOST_COMPONENTS = 50
_TRANSFORMS = {"mortality": "log", "fertility": "box-cox:0.2"}
# Only mortality has a trend that can be relied on, and even its pace may change. Migration's first
# component may keep its latest level or return to its usual one.
_SCORE_MODELS: dict[str, Models] = {
    "mortality": "pool(arima(0,1,1, constant=true), arima(0,2,2), weights=[2, 1])",
    "fertility": "arima(1,1,0, constant=false)",
    "migration": (
        "pool(arima(0,1,1, constant=false), arima(1,0,0, constant=false))",
        "arima(1,0,0, constant=false)",
    ),
}
# With fewer births a year than this, scores change mostly by luck, which has to be averaged away.
_FEW_BIRTHS = 2000
_NOISY_MODEL = "arima(0,1,1, constant=false)"
_RATIO_MODEL = "arima(1,0,1, constant=false)"


@dataclass(frozen=True)
class Functional:
    """Smooth each curve, find the principal components of their changes, and forecast the scores.

    Each group, such as each sex, is modelled by itself. Settings left as None suit the data: see
    the manual for those of mortality, fertility and migration. Other curves are not transformed,
    and their scores are forecast by automatic ARIMA.

    Args:
        model: Any fancast model for the scores, or a list with one for each component in turn, of
            which the last serves the rest.
        components: The most components to keep.
        transform: The scale to work on, such as `fancast.Log()` or "box-cox:0.2"; or "none".
        smooth: Whether to smooth the curves first.
        rising_from: Smooth curves never fall from this point on. For mortality it is age 65.
    """

    model: Models = None
    _: KW_ONLY
    components: int = 6
    transform: Transform | str | None = None
    smooth: bool = True
    rising_from: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "model", _checked(self.model))
        check_whole(self.components, "components", high=_MOST_COMPONENTS)
        _transform(self.transform)
        if not isinstance(self.smooth, bool):
            raise InputError(f"smooth must be True or False, not {self.smooth!r}.")
        if self.rising_from is not None:
            check_number(self.rising_from, "rising_from")

    def fit(self, curves: Any) -> CurveFit:
        """Fit an `AgeTable` or `Curves`. Rows for both sexes together give way to each sex's."""
        surface = as_surface(curves)
        rising_from = self.rising_from
        if rising_from is None and surface.kind == "mortality":
            rising_from = OLD_AGE
        transform = _transform(self.transform or _TRANSFORMS.get(surface.kind))
        data = smoothed(surface, transform, smooth=self.smooth, rising_from=rising_from)
        models = _checked(self.model or _usual_model(surface))
        assert models is not None
        centred = data.curves - data.curves.mean(axis=1, keepdims=True)
        return assemble(type(self).__name__, data, self._decompose(surface, centred, models))

    def _decompose(
        self, surface: Surface, centred: Floats, models: Sequence[Model]
    ) -> list[Component]:
        components = []
        for group, name in enumerate(_group_names(surface)):
            scores, shapes, shares = principal(centred[group], self.components)
            loadings = _in_group(shapes, group, len(centred))
            components += with_models(surface, name, (scores, loadings, shares), models)
        return components


@dataclass(frozen=True)
class ProductRatio(Functional):
    """A functional model of several groups that keeps them from drifting apart.

    It forecasts the groups' average curve (on the log scale, their product) as `Functional` does,
    and their departures from it (the ratios) by a stationary model.

    Args:
        ratio_model: For the ratios' scores; it must be stationary. If None, ARMA(1, 1).
    """

    _: KW_ONLY
    ratio_model: Models = None

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "ratio_model", _checked(self.ratio_model))

    def _decompose(
        self, surface: Surface, centred: Floats, models: Sequence[Model]
    ) -> list[Component]:
        if len(centred) < 2:
            raise InputError(
                f"{surface.source}: ProductRatio needs two groups or more, such as both sexes. "
                "For one, use Functional."
            )
        product = centred.mean(axis=0)
        scores, shapes, shares = principal(product, self.components)
        shared = np.repeat(shapes[:, None], len(centred), axis=1)
        # Decomposed side by side, the ratios add up to nothing in every path.
        ratios = principal((centred - product).swapaxes(0, 1), self.components)
        return [
            *with_models(surface, "product", (scores, shared, shares), models),
            *with_models(
                surface, "ratio", ratios, _checked(self.ratio_model or _RATIO_MODEL) or ()
            ),
        ]


@dataclass(frozen=True, kw_only=True)
class LeeCarter:
    """The baseline for mortality: one component of unsmoothed log rates, a random walk with drift.

    Zero and missing rates are first replaced by smoothed ones.

    Args:
        adjust: "deaths" sets each year's score so that the fitted deaths add up to the observed
            ones, where the exposure is known; "none" leaves the scores as they are.
        start: Whether forecasts go on from the last year's "fitted" or "observed" rates.
    """

    adjust: str = "deaths"
    start: str = "fitted"

    def __post_init__(self) -> None:
        check_choice(self.adjust, "adjust", ("deaths", "none"))
        check_choice(self.start, "start", ("fitted", "observed"))

    def fit(self, curves: Any) -> CurveFit:
        """Fit an `AgeTable` or `Curves` of positive values, each sex or group by itself."""
        surface = as_surface(curves)
        filler = smoothed(surface, Log(), smooth=True, rising_from=None)
        logs = filler.curves + np.nan_to_num(filler.noise)
        nothing = np.zeros_like(logs)
        data, components = Smoothed(surface, filler.scale, logs, nothing, nothing[:, :1]), []
        for group, name in enumerate(_group_names(surface)):
            mean = logs[group].mean(axis=0)
            scores, shapes, shares = principal(logs[group] - mean, 1)
            total = shapes.sum() if shapes.sum() > 1e-6 else 1.0
            scores, shapes = scores * total, shapes / total
            if self.adjust == "deaths" and data.exposure is not None:
                exposure = data.exposure[group]
                deaths = np.nansum(surface.values[group, surface.observed] * exposure, axis=1)
                scores = _matching(scores[0], shapes[0], exposure * np.exp(mean), deaths)[None]
            loadings = _in_group(shapes, group, len(logs))
            components += with_models(
                surface, name, (scores, loadings, shares), [as_model("drift")]
            )
        return assemble(
            "LeeCarter", data, components, calibrate=False, from_last=self.start == "observed"
        )


CurveModel = Functional | LeeCarter


def _usual_model(surface: Surface) -> Models:
    if surface.kind == "fertility" and surface.exposure is not None:
        births = np.nansum(surface.values * surface.exposure) / len(surface.observed)
        if births < _FEW_BIRTHS:
            return _NOISY_MODEL
    return _SCORE_MODELS.get(surface.kind, "arima")


def _matching(scores: Floats, shape: Floats, usual: Floats, deaths: Floats) -> Floats:
    """Newton's method for the scores that give each year's deaths, where there are any."""
    solved = scores.copy()
    with np.errstate(all="ignore"):
        for _ in range(20):
            expected = usual * np.exp(np.outer(solved, shape))
            miss = np.log(expected.sum(axis=1) / deaths)
            solved -= miss * expected.sum(axis=1) / (expected @ shape)
    return np.where(np.abs(miss) < 1e-8, solved, scores)


def _group_names(surface: Surface) -> list[str]:
    return [surface.name] if surface.groups is None else [str(one) for one in surface.groups]


def _in_group(shapes: Floats, group: int, groups: int) -> Floats:
    return shapes[:, None] * (np.arange(groups) == group)[:, None]


def _checked(models: Models) -> tuple[Model, ...] | None:
    if models is None:
        return None
    if isinstance(models, list | tuple) and models:
        return tuple(map(as_model, models))
    return (as_model(models),)


def _transform(transform: object) -> Transform | None:
    if transform is None or isinstance(transform, Transform):
        return transform
    return None if transform == "none" else parse_transform(str(transform))
