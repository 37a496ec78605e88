"""One model's base forecasts of a whole hierarchy, with a stand-in where it failed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fancast._arrays import Floats, Ints, row_blocks, text_where, texts
from fancast._errors import InputError
from fancast.data.series_set import SeriesSet
from fancast.distributions.base import Distribution
from fancast.distributions.normal import Normal, standard_cdf
from fancast.distributions.stacked import Stacked
from fancast.engine.fitting import fit_series
from fancast.engine.forecasts import Forecast, Part
from fancast.engine.outlook import ModelOutlook, Outlook
from fancast.engine.remarks import remark
from fancast.engine.workers import Workers
from fancast.models.baselines import SeasonalNaive
from fancast.reconcile.layout import from_matrix, to_matrix

_STAND_IN = (
    "The model gave it no finite forecast, so the seasonal naive method stands in, to keep the "
    "totals whole. See the fit's summary."
)
_TAIL = 1e-9


@dataclass(frozen=True, eq=False)
class Base:
    """`parts` cover `series` between them.

    Attributes:
        rows: Where these series are in the forecast. Those with no past and no forecast, such as
            one that starts later, are not among them.
        origin: The calendar position of the first step.
        sds: The standard deviations if every distribution is normal, and otherwise None.
    """

    series: SeriesSet
    rows: Ints
    origin: int
    parts: tuple[Part, ...]
    means: Floats
    sds: Floats | None
    never_negative: bool

    @classmethod
    def of(cls, forecast: Forecast, model: str, origins: Ints) -> Self:
        everything = forecast._series
        means, sds = np.full((2, len(everything), forecast.horizon), np.nan)
        negative = np.zeros(len(everything), dtype=bool)

        def survey(part: Part) -> Part:
            for rows, block in part.outlook.distribution(forecast._seed, forecast._paths)._blocks():
                mine = part.rows[rows]
                means[mine] = block.mean()
                sds[mine] = np.sqrt(block.variance()) if _is_normal(block) else np.nan
                if not negative.any():
                    negative[mine] = (block.below(0.0) > _TAIL).any(axis=1)
            usable = np.flatnonzero(np.isfinite(means[part.rows]).all(axis=1))
            if len(usable) == len(part.rows):
                return part
            return Part(model, part.rows[usable], part.outlook.take(usable))

        parts = [survey(part) for part in forecast._parts if part.model == model]
        has_forecast = np.isfinite(means).all(axis=1)
        has_past = everything.y.with_values(np.isfinite(everything.y.values) * 1.0).sum() > 0
        rows = np.flatnonzero(has_forecast | has_past)
        origin = _common_origin(everything, rows, origins)
        if len(failed := np.flatnonzero(has_past & ~has_forecast)):
            messages = text_where(has_past & ~has_forecast, _STAND_IN)
            remark(everything, messages, f"have a stand-in for {model}")
            # What the model itself keeps to decides whether negative values are allowed.
            own = negative.copy()
            parts += map(survey, _stand_ins(forecast, failed, origin))
            negative = own
        placed = (replace(part, rows=np.searchsorted(rows, part.rows)) for part in parts)
        return cls(
            everything.take(rows),
            rows,
            origin,
            tuple(part for part in placed if len(part.rows)),
            means[rows],
            sds[rows] if np.isfinite(sds[rows]).all() else None,
            not negative.any(),
        )

    @property
    def has_paths(self) -> bool:
        return all(isinstance(part.outlook, ModelOutlook) for part in self.parts)

    @property
    def model_steps(self) -> int:
        """How many steps of shocks it takes to drive the paths."""
        outlooks = [part.outlook for part in self.parts if isinstance(part.outlook, ModelOutlook)]
        return max([self.means.shape[1], *(one.future(0, 1).horizon for one in outlooks)])

    def outlooks(self, rows: Ints) -> Iterator[tuple[Ints, Outlook]]:
        """Places among `rows`, and the outlook of the series there."""
        for part in self.parts:
            found = np.minimum(np.searchsorted(part.rows, rows), len(part.rows) - 1)
            if len(places := np.flatnonzero(part.rows[found] == rows)):
                yield places, part.outlook.take(found[places])

    def first_spread(self, rows: Ints, seed: int, paths: int) -> Floats:
        """Each of these series' standard deviation at the first step."""
        spread = np.empty(len(rows))
        for places, outlook in self.outlooks(rows):
            for mine, block in outlook.distribution(seed, paths)._at_steps(np.arange(1))._blocks():
                spread[places[mine]] = np.sqrt(block.variance()[:, 0])
        return np.where(np.isfinite(spread), spread, np.abs(self.means[rows, 0]))

    def driven_by(self, rows: Ints, seed: int, shocks: Floats) -> Floats:
        """Paths from the given shocks. For a table they are draws of each step on its own."""
        paths = np.empty((len(rows), self.means.shape[1], shocks.shape[2]))
        for places, outlook in self.outlooks(rows):
            if isinstance(outlook, ModelOutlook):
                steps = outlook.future(seed, 1).horizon
                paths[places] = outlook.driven_by(seed, shocks[places, :steps])
            else:
                chances = standard_cdf(shocks[places, : paths.shape[1]]).clip(_TAIL, 1 - _TAIL)
                paths[places] = outlook.distribution(seed, 1).quantiles_at(chances)
        return paths

    def loadings(self) -> Floats:
        """How each step's shock (first axis) enters each series and step, for normal forecasts."""
        assert self.sds is not None
        count, horizon = self.sds.shape
        loadings = np.empty((horizon, count, horizon))
        for rows in row_blocks(count, horizon**2):
            for places, outlook in self.outlooks(rows):
                shapes = self._loading_shapes(rows[places], outlook)
                length = np.linalg.norm(shapes, axis=2, keepdims=True)
                shapes = np.where(length > 0, shapes / (length + (length == 0)), np.eye(horizon))
                sized = shapes * self.sds[rows[places], :, None]
                loadings[:, rows[places]] = sized.transpose(2, 0, 1)
        return loadings

    def _loading_shapes(self, rows: Ints, outlook: Outlook) -> Floats:
        """From the covariance between steps, or else from the response to one shock at a time."""
        horizon = self.means.shape[1]
        shapes, covariance = np.full((len(rows), horizon, horizon), np.nan), outlook.covariance()
        if covariance is not None:
            known = np.isfinite(covariance).all(axis=(1, 2))
            sds = np.sqrt(np.diagonal(covariance[known], axis1=1, axis2=2))
            sds = np.where(sds > 0, sds, 1)
            correlation = covariance[known] / sds[:, :, None] / sds[:, None, :]
            shapes[known] = np.linalg.cholesky(correlation + 1e-11 * np.eye(horizon))
        if len(rest := np.flatnonzero(np.isnan(shapes[:, 0, 0]))):
            impulses = np.tile(np.eye(self.model_steps, horizon), (len(rest), 1, 1))
            moved = self.driven_by(rows[rest], 0, impulses)
            shapes[rest] = np.tril(moved - self.driven_by(rows[rest], 0, 0 * impulses))
        return shapes


def _is_normal(distribution: Distribution) -> bool:
    if isinstance(distribution, Stacked):
        return all(map(_is_normal, distribution.parts))
    return isinstance(distribution, Normal)


def _common_origin(series: SeriesSet, rows: Ints, origins: Ints) -> int:
    if not len(rows):
        raise InputError("No series has a finite forecast, so there is nothing to reconcile.")
    early, late = rows[origins[rows].argmin()], rows[origins[rows].argmax()]
    if origins[early] != origins[late]:
        times = series.time_labels(series.calendar.times(origins[[early, late]]))
        raise InputError(
            f"Forecasts can add up only if they start together, but {series.name(early)!r} starts "
            f"at {times[0]} and {series.name(late)!r} at {times[1]}. Aggregate the data first, "
            "and update a fit with aggregated data too."
        )
    return int(origins[late])


def _stand_ins(forecast: Forecast, rows: Ints, origin: int) -> Sequence[Part]:
    series = forecast._series.take(rows)
    first = int(series.starts.min())
    values = to_matrix(series.y, series.starts, first, origin)
    y = from_matrix(np.where(np.isinf(values), np.nan, values), series.starts - first)
    series = replace(series, y=y, problems=texts(len(rows)), x=None, regressors=())
    fit = fit_series(series, {"": SeasonalNaive()}, Workers(1, progress=False), forecast._seed)
    parts = fit._forecast(forecast.horizon, None, False, forecast._seed, forecast._paths)._parts
    return [replace(part, rows=rows[part.rows]) for part in parts]
