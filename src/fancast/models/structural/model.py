"""The settings of a structural model, and its estimation by statsmodels."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from fancast._arrays import Floats
from fancast._checks import check_whole
from fancast.data.batch import Batch
from fancast.models.contract import Outcome
from fancast.models.libraries import Adapter, check_installed, library_call
from fancast.models.regression import Regression
from fancast.models.separate import Noted, Unfit, rounded, sentences
from fancast.models.side_terms import SideTerms, WithRegressors, plan_side_terms
from fancast.models.stand_ins import TooShort, fit_each
from fancast.models.structural.fitted import DIFFUSE, StructuralFit
from fancast.models.structural.kalman import StateSpace
from fancast.models.terms.planning import short_season_note
from fancast.models.terms.settings import check_flag, check_switch
from fancast.models.wandering import wanders
from fancast.stats.units import root_mean_square, squared

_FEWEST = 10
_FEWEST_FOR_CYCLE = 24
_LONGEST_DUMMY_SEASON = 24
_MOST_PAIRS = 50
# With less, rounding in the diffuse variances would outweigh it and derail the filter.
_LEAST_NOISE = DIFFUSE * 1e-14
_MOST_ITERATIONS = 200
# The second search, which needs no gradient, goes on from where the first gave up.
_SEARCHES = ("lbfgs", "powell")


@dataclass(frozen=True, kw_only=True)
class Structural(WithRegressors, Adapter):
    """A level, slope, seasons and cycle that each move at random. Needs the extra `econometrics`.

    Args:
        trend: Whether the level has a slope; if None, when the series strays from any one level.
        seasonal: False leaves the seasons out. Otherwise each is in, given two cycles of it.
        cycle: Whether to have a damped cycle, whose period is estimated.
        fourier: The sine and cosine pairs for a season that is not the shortest, is fractional or
            is longer than 24 steps.
        regressors: The panel's explanatory columns to use; None means all.
    """

    name = "structural"
    _library = "statsmodels"

    trend: bool | None = None
    seasonal: bool | None = None
    cycle: bool = False
    fourier: int = 6

    def __post_init__(self) -> None:
        super().__post_init__()
        check_switch(self.trend, "trend")
        check_switch(self.seasonal, "seasonal")
        check_flag(self.cycle, "cycle")
        check_whole(self.fourier, "fourier", high=_MOST_PAIRS)

    def fit(self, batch: Batch) -> Outcome:
        check_installed(self)
        return fit_each(batch, self._fit_one)

    def _fit_one(self, series: Batch) -> Noted:
        needed = _FEWEST_FOR_CYCLE if self.cycle else _FEWEST
        if series.y.count()[0] < needed:
            raise TooShort(f"{needed} values")
        asked = Regression(regressors=self.regressors, trend=False, seasonal=False)
        side, side_note = plan_side_terms(series, asked)
        x = side.past(series)
        y = np.where(np.isnan(x).any(axis=1), np.nan, series.y.values)
        seen = y[~np.isnan(y)]
        if len(seen) < needed + x.shape[1] or np.ptp(seen) == 0:
            raise TooShort(f"{needed + x.shape[1]} varying values with their explanatory ones")
        centre, unit = float(seen.mean()), root_mean_square(np.diff(seen))
        y = rounded((y - centre) / unit)
        dummies, waves, season_note = self._seasons(series.periods, y)
        slope = wanders(y, series.season) if self.trend is None else self.trend
        with library_call() as unconverged:
            from statsmodels.tsa.statespace.structural import UnobservedComponents

            library = UnobservedComponents(
                y,
                level="local linear trend" if slope else "local level",
                seasonal=dummies,
                freq_seasonal=waves or None,
                exog=rounded(np.nan_to_num(x)) if x.shape[1] else None,
                **dict.fromkeys(("cycle", "stochastic_cycle", "damped_cycle"), self.cycle),
            )
            library.initialize_default(DIFFUSE)
            # Its own count of the values that only fix the first states does not allow for gaps.
            burnt = library.loglikelihood_burn
            library.loglikelihood_burn = int(np.flatnonzero(~np.isnan(y))[burnt - 1]) + 1
            estimates = _maximise(library, _first_guess(library, y), unconverged)
            likelihood = float(library.loglike(estimates))
        observed = len(seen) - burnt
        system = _state_space(library)
        parts = _parts(library, system.design)
        terms = _terms(library, estimates, unit, side)
        settled = system.predictions(np.nan_to_num(y[-200:]))[1][-1]
        fit = StructuralFit(
            *(system, centre, unit, side, estimates[len(estimates) - x.shape[1] :]),
            *(tuple(parts), np.array(list(parts.values()))),
            *(tuple(terms), np.array(list(terms.values()))),
            sigma2=float(squared(unit * settled**0.5)),
            log_likelihood=likelihood - observed * float(np.log(unit)),
            observed=observed,
        )
        return fit, sentences(season_note, side_note)

    def _seasons(
        self, periods: tuple[float, ...], y: Floats
    ) -> tuple[int | None, list[dict[str, float]], str]:
        """The period that has a state for each step, the others' waves, and a note."""
        if self.seasonal and not periods:
            return None, [], "The data has no seasonal period, so no season was added."
        steps = np.flatnonzero(~np.isnan(y))
        dummies, waves, notes = None, [], []
        for place, period in enumerate(() if self.seasonal is False else periods):
            whole = place == 0 and period % 1 == 0 and period <= _LONGEST_DUMMY_SEASON
            if len(steps) < 2 * period:
                notes.append(short_season_note(period))
            elif whole and len(np.unique(steps % period)) == period:
                dummies = int(period)
            else:
                # Waves as short as the season before would repeat it.
                room = period / (periods[place - 1] if place else 2)
                pairs = max(min(self.fourier, int(np.ceil(room)) - 1), 1)
                places = len(np.unique(steps % period))
                waves.append({"period": period, "harmonics": max(min(pairs, places // 3), 1)})
        return dummies, waves, sentences(*notes)


def _first_guess(library: Any, y: Floats) -> Floats:
    """The library's, but for the cycle: that starts at the strongest one in the data."""
    guess = dict(zip(library.param_names, library.start_params, strict=True))
    if library.cycle:
        steps = np.arange(len(y))
        filled = np.interp(steps, steps[~np.isnan(y)], y[~np.isnan(y)])
        frequencies = 2 * np.pi * np.fft.rfftfreq(len(y) - 1)
        power = np.abs(np.fft.rfft(np.diff(filled))) ** 2
        shortest = max([4, 1.5 * library.seasonal_periods])
        allowed = (frequencies > 0) & (frequencies <= max(2 * np.pi / shortest, frequencies[1]))
        guess["frequency.cycle"] = frequencies[np.argmax(power * allowed)]
        guess["damping.cycle"] = 0.9
    # The search works on square roots, and could not leave a variance of 0.
    return np.array(
        [np.clip(one, 0.01, 0.5) if "sigma2" in name else one for name, one in guess.items()]
    )


def _maximise(library: Any, guess: Floats, unconverged: list[str]) -> Floats:
    for method in _SEARCHES:
        unconverged.clear()
        guess = library.fit(
            guess, method=method, maxiter=_MOST_ITERATIONS, disp=False, return_params=True
        )
        if not np.isfinite(guess).all():
            break
        if not unconverged:
            return guess
    raise Unfit("The fit did not converge. Leave out the cycle or the trend, or use ets.")


def _state_space(library: Any) -> StateSpace:
    def matrix(name: str) -> Floats:
        return np.array(library.ssm[name], dtype=np.float64, order="C")

    selection = matrix("selection")
    return StateSpace(
        matrix("design").ravel(),
        matrix("transition"),
        selection @ matrix("state_cov") @ selection.T,
        max(matrix("obs_cov").item(), _LEAST_NOISE),
        DIFFUSE * np.eye(library.k_states),
    )


def _parts(library: Any, design: Floats) -> dict[str, Floats]:
    """Each part's weights on the state, in the order in which the library lays the state out."""
    sizes = {"level": 1, "slope": int(library.trend)}
    if library.seasonal:
        sizes["season"] = library.seasonal_periods - 1
    for period, pairs in zip(
        library.freq_seasonal_periods, library.freq_seasonal_harmonics, strict=True
    ):
        sizes[f"season_{period:g}"] = 2 * pairs
    sizes["cycle"] = 2 * library.cycle
    owners = np.repeat(list(sizes), list(sizes.values()))
    weights = np.where(owners == "slope", 1.0, design)
    return {part: weights * (owners == part) for part, size in sizes.items() if size}


def _terms(library: Any, estimates: Floats, unit: float, side: SideTerms) -> dict[str, float]:
    """The estimates under our names, in the data's units."""
    ours = {"irregular": "noise", "trend": "slope", "seasonal": "season"}
    waves = iter(library.freq_seasonal_periods)
    terms = {}
    for name, estimate in zip(library.param_names, estimates, strict=True):
        if variance := re.match(r"sigma2\.(\w+)", name):
            part = f"season_{next(waves):g}" if "freq" in name else variance[1]
            terms[f"{ours.get(part, part)}_variance"] = float(squared(unit * estimate**0.5))
        elif name == "frequency.cycle":
            terms["cycle_period"] = 2 * np.pi / estimate
        elif name == "damping.cycle":
            terms["cycle_damping"] = estimate
    effects = estimates[len(terms) :] * unit / side.unit
    for name, effect in zip(side.names, effects, strict=True):
        terms[f"'{name}'" if name in terms else name] = effect
    return terms
