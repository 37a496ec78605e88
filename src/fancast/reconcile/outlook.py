"""A reconciled hierarchy as an `Outlook`, whose blocks of series share one simulation."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from fancast._arrays import Floats, Ints, row_blocks
from fancast.data.streams import Streams
from fancast.distributions.base import Distribution
from fancast.distributions.normal import Normal
from fancast.distributions.sample import Simulated
from fancast.engine.outlook import ModelOutlook, Outlook
from fancast.reconcile.joint import FEWEST_PATHS, Joint, Simulation

Result = TypeVar("Result")

_thread = threading.local()


class _Memo:
    """Each thread remembers just its latest large result, and no longer than its forecast lives.

    So the blocks of one table share the work, while a backtest's forecasts do not pile it up.
    """

    def get(self, key: Hashable, compute: Callable[[], Result]) -> Result:
        latest: WeakKeyDictionary[_Memo, dict[Hashable, Any]]
        latest = vars(_thread).setdefault("latest", WeakKeyDictionary())
        if key not in latest.get(self, ()):
            latest.clear()
            latest[self] = {key: compute()}
        return latest[self][key]


@dataclass(frozen=True, eq=False)
class ReconciledOutlook(Outlook):
    """Some `rows` of a reconciled hierarchy."""

    joint: Joint
    rows: Ints
    memo: _Memo = field(default_factory=_Memo)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), self.joint.means.shape[1]

    def streams(self, seed: int) -> Streams:
        return self.joint.base.series.take(self.rows).batch().streams.child(seed)

    def distribution(self, seed: int, paths: int) -> Distribution:
        if self.joint.is_normal:
            return Normal(self.joint.means[self.rows], self.joint.sds[self.rows])
        count = max(paths, FEWEST_PATHS)
        return Simulated(lambda rows: self.take(rows)._draws(seed, count), *self.shape, count)

    def paths(self, seed: int, count: int) -> Floats:
        for part in self.joint.base.parts:
            if not isinstance(part.outlook, ModelOutlook):
                # A table says why it has none.
                return part.outlook.paths(seed, count)
        return self._draws(seed, count)

    def covariance(self) -> Floats | None:
        if not (self.joint.is_normal and self.joint.base.has_paths):
            return None
        return self.memo.get("covariance", self.joint.covariance)[self.rows]

    def take(self, rows: Ints) -> Self:
        return replace(self, rows=self.rows[rows])

    def _draws(self, seed: int, count: int) -> Floats:
        # Paths are centred on their average, which must not be that of just a few.
        drawn = max(count, FEWEST_PATHS)
        simulation = self.memo.get((seed, drawn), lambda: Simulation(self.joint, seed, drawn))
        paths = np.empty((*self.shape, count))
        for block in row_blocks(len(self.rows), self.shape[1] * drawn):
            paths[block] = simulation.paths(self.rows[block])[..., :count]
        return paths
