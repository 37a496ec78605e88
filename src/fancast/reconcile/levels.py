"""A hierarchy's levels, read from its keys alone."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from fancast._arrays import Bools, Ints
from fancast._errors import InputError
from fancast.data.grouping import group_rows
from fancast.data.series_set import SeriesSet
from fancast.data.tables import listed, plain

# What a key holds in a series that sums over it.
ALL = "(all)"


@dataclass(frozen=True, eq=False)
class Levels:
    """The levels in order of appearance.

    Attributes:
        keeps: Whether each level keeps each key, shaped (levels, keys).
        of_series: Each series' level.
    """

    keys: tuple[str, ...]
    keeps: Bools
    of_series: Ints

    @classmethod
    def of(cls, keys: pl.DataFrame) -> Self:
        kept = keys.select(pl.all().cast(pl.String).ne_missing(ALL))
        if not keys.width or kept.to_numpy().all():
            raise InputError(
                f"These series are not a hierarchy: no key holds {ALL!r}. Make one before fitting, "
                'as in panel.aggregate("State/Region * Purpose") or with --hierarchy.'
            )
        groups = group_rows(kept, kept.height)
        return cls(tuple(keys.columns), kept[groups.firsts].to_numpy(), groups.codes.astype(int))

    def kept(self, level: int) -> list[str]:
        return [key for key, keeps in zip(self.keys, self.keeps[level], strict=True) if keeps]

    def names(self) -> list[str]:
        """Such as "Total", "State" and "State/Region * Purpose"."""
        # One key is nested in another if no level keeps it without the other.
        within = (self.keeps.T * 1 @ ~self.keeps) == 0
        names = []
        for keeps in self.keeps:
            chains: list[list[int]] = []
            for key in sorted(np.flatnonzero(keeps).tolist(), key=lambda one: within[one].sum()):
                if parents := [chain for chain in chains if within[key, chain[-1]]]:
                    parents[-1].append(key)
                else:
                    chains.append([key])
            paths = ("/".join(self.keys[key] for key in chain) for chain in sorted(chains))
            names.append(" * ".join(paths) or "Total")
        return names

    def find(self, name: object) -> int:
        """A level by its name, in which the keys that others are nested in may be left out."""
        names = self.names()
        if name in names:
            return names.index(str(name))
        wanted = {plain(one) for one in str(name).replace("*", "/").split("/")}
        for level in np.argsort(self.keeps.sum(axis=1), kind="stable").tolist():
            if wanted <= {plain(key) for key in self.kept(level) or ["Total"]}:
                return level
        raise InputError(f"The hierarchy has no level {name!r}. It has {listed(names)}.")

    def descent(self, level: int) -> list[int]:
        """Ever finer levels from this one to the bottom, taking earlier keys first."""
        keeps = self.keeps
        finer = np.flatnonzero((keeps >= keeps[level]).all(axis=1)).tolist()
        finer.remove(level)
        if not finer:
            return [level]
        following = min(finer, key=lambda one: (keeps[one].sum(), (~keeps[one]).tolist()))
        return [level, *self.descent(following)]


def level_names(series: SeriesSet) -> pl.Series:
    """Each series' level."""
    levels = Levels.of(series.keys)
    return pl.Series("level", levels.names()).gather(levels.of_series)
