"""Principal components of curves, each with a fitted model of its scores."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fancast._arrays import Floats, Ints
from fancast._errors import InputError
from fancast.data.batch import Batch, Future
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
    count, components = len(decomposed[0]), []
    for place, model in enumerate(models[:count]):
        places = np.arange(place, count if place == len(models) - 1 else place + 1)
        # One batch is quicker, but the scores must not teach each other.
        for together in places[:, None] if model.learns_across_series else [places]:
            outcome = attempt(model, _batch(surface, part, together, decomposed[0]))
            for row, own in enumerate(together.tolist()):
                fitted = outcome.take(np.array([row])).fitted
                if fitted is None:
                    raise InputError(
                        f"{surface.source}: {model.label} cannot forecast the scores of component "
                        f"{own + 1} ({part}). {outcome.reasons[row]}"
                    )
                scores, loading, share = (one[own] for one in decomposed)
                components.append(Component(part, own + 1, loading, scores, share, fitted))
    return components


def _batch(surface: Surface, part: str, places: Ints, scores: Floats) -> Batch:
    """Some components' scores as series, with gaps at the times that have no curve."""
    clock = surface.clock.batch()
    series = np.full((len(places), len(clock.y.values)), np.nan)
    series[:, surface.observed] = scores[places]
    keys = [stable_hash(f"{surface.kind} {part} {place}") for place in places]
    batch = clock.take(0 * places).with_values(series.ravel())
    return replace(batch, streams=Streams(np.array(keys, np.uint64)))
