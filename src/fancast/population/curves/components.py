"""Principal components of curves, each with a fitted model of its scores."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fancast._arrays import Floats
from fancast._errors import InputError
from fancast.data.batch import Future
from fancast.data.streams import Streams, stable_hash
from fancast.models.contract import Fitted, Model, attempt
from fancast.population.curves.data import Surface


@dataclass(frozen=True, eq=False)
class Component:
    """One way in which the curves change.

    Attributes:
        part: What was decomposed: a group's curves, or the product or ratios of all groups.
        loading: Its shape, as (groups, points).
        scores: Its size at each observed time.
        share: How much of its part's variance it explains.
    """

    part: str
    number: int
    loading: Floats
    scores: Floats
    share: float
    fitted: Fitted

    def future(self, horizon: int, seed: int, paths: int) -> Future:
        return Future(horizon, self.fitted.history.streams.child(seed), paths=paths)


def principal(centred: Floats, most: int) -> tuple[Floats, Floats, Floats]:
    """Scores (components, times), orthonormal shapes and shares of curves shaped (times, ...)."""
    flat = centred.reshape(len(centred), -1)
    left, sizes, shapes = np.linalg.svd(flat, full_matrices=False)
    # A few years are left over, so that the error of leaving components out can be measured.
    count = max(1, min(most, len(flat) // 2, int((sizes > 1e-7 * sizes[0]).sum())))
    # The first group decides, since the ratios of all groups add up to nothing.
    first = shapes[:count, : centred.shape[-1]].sum(axis=1)
    signs = np.where(first < 0, -1.0, 1.0)[:, None]
    shares = (sizes[:count] / (sizes[0] or 1.0)) ** 2
    shares /= max(((sizes / (sizes[0] or 1.0)) ** 2).sum(), 1.0)
    loadings = (signs * shapes[:count]).reshape(count, *centred.shape[1:])
    return signs * (left * sizes).T[:count], loadings, shares


def with_models(
    surface: Surface,
    part: str,
    decomposed: tuple[Floats, Floats, Floats],
    models: Sequence[Model],
) -> list[Component]:
    """Fit a model to each component's scores. The last model serves all further components."""
    components, clock = [], surface.clock.batch()
    for place, (scores, loading, share) in enumerate(zip(*decomposed, strict=True)):
        model, series = models[min(place, len(models) - 1)], np.full(len(clock.y.values), np.nan)
        series[surface.observed] = scores
        stream = stable_hash(f"{surface.kind} {part} {place}")
        batch = replace(clock.with_values(series), streams=Streams(np.array([stream], np.uint64)))
        outcome = attempt(model, batch)
        if outcome.fitted is None:
            raise InputError(
                f"{surface.source}: {model.label} cannot forecast the scores of component "
                f"{place + 1} ({part}). {outcome.reasons[0]}"
            )
        components.append(Component(part, place + 1, loading, scores, share, outcome.fitted))
    return components
