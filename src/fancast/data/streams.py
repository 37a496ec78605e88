"""Random numbers that belong to a series, not to its place in a batch."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from fancast._arrays import Floats, Seeds
from fancast._records import PerSeries


def stable_hash(text: str) -> int:
    """64 bits that are the same in every process and release, unlike `hash`."""
    digest = hashlib.blake2b(text.encode(errors="surrogatepass"), digest_size=8).digest()
    return int.from_bytes(digest, "little")


@dataclass(frozen=True, eq=False)
class Streams(PerSeries):
    """One stream a series. Every call starts it afresh: take a `child` for each other purpose."""

    seeds: Seeds

    def child(self, purpose: str | int) -> Self:
        """Streams that are independent of these, and of those for any other purpose or seed."""
        # The SplitMix64 finaliser, so that the order of purposes matters.
        mixed = self.seeds ^ np.uint64(stable_hash(str(purpose)))
        mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        return type(self)(mixed ^ (mixed >> np.uint64(31)))

    @property
    def _of_group(self) -> "Streams":
        """Streams in which the series that are variables of one subject draw the same numbers."""
        return self

    def generators(self) -> Iterator[np.random.Generator]:
        """A new NumPy generator for each series in turn, for draws of any other kind."""
        for seed in self.seeds.tolist():
            yield np.random.Generator(np.random.SFC64(seed))

    def normal(self, steps: int, paths: int) -> Floats:
        """Shaped (series, steps, paths). Drawn step by step: more steps change no earlier one."""
        draws = np.empty((len(self.seeds), steps, paths))
        for out, generator in zip(draws, self.generators(), strict=True):
            generator.standard_normal(out=out)
        return draws

    def uniform(self, steps: int, paths: int) -> Floats:
        """As `normal`, but uniform from 0 up to 1."""
        draws = np.empty((len(self.seeds), steps, paths))
        for out, generator in zip(draws, self.generators(), strict=True):
            generator.random(out=out)
        return draws
