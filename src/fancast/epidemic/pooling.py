"""The three members and their pool."""

from dataclasses import replace

import numpy as np

from fancast._arrays import join_texts
from fancast.data.batch import Batch
from fancast.data.series_set import SeriesSet
from fancast.engine.chunked import ChunkedFit
from fancast.engine.fit import Fit
from fancast.engine.fitting import fit_series
from fancast.engine.workers import Workers
from fancast.epidemic.disease import Disease
from fancast.epidemic.members.autoregression import CaseAR
from fancast.epidemic.members.branching import Branching
from fancast.epidemic.members.seeiir import SEEIIR
from fancast.models.contract import Model, Outcome
from fancast.models.pool import Pool, PoolFit, notes_of, reweighted

ENSEMBLE = "ensemble"


def ensemble(disease: Disease | None = None) -> Pool:
    """The equal-weight pool of `seeiir`, `branching` and `global_ar`, for `fancast.fit` and kin.

    The series are daily or weekly counts of new cases. `Outbreak` takes other kinds of table,
    and knows of delays, populations, imported cases and reference series.
    """
    return Pool(_members(disease, None))


def fit_ensemble(
    series: SeriesSet, disease: Disease, reference: Batch | None, workers: Workers, seed: int
) -> Fit:
    """The members and their pool, which shares their fits rather than making them again."""
    members = _members(disease, reference)
    fit = fit_series(series, {member.name: member for member in members}, workers, seed)
    pooled = []
    for rows, _ in fit._fits[0].chunks():
        outcomes = tuple(one.take(rows).outcomes[0] for one in fit._fits)
        weights, left_out, reasons = reweighted(fit.models, outcomes, np.ones((len(rows), 3)))
        # The members share their notes on the data, and the first adds those on its filter.
        notes = join_texts(left_out, notes_of(outcomes[0]))
        pool = PoolFit(series.take(rows).batch(), notes, fit.models, outcomes, weights)
        pooled.append(
            Outcome.of(pool, np.where(reasons == "", "", outcomes[0].reasons).astype(object))
        )
    return replace(fit, _fits=(*fit._fits, ChunkedFit(ENSEMBLE, Pool(members), tuple(pooled))))


def _members(disease: Disease | None, reference: Batch | None) -> list[Model]:
    return [SEEIIR(disease), Branching(disease), CaseAR(reference)]
