"""k(t), b(t) and k_SIR(t), with bands, from reported counts and vaccinations."""

import numpy as np
import pandas as pd
from scipy import special

from sirvfit.analysis.invert.result import Inversion, periods, periods_in_words
from sirvfit.analysis.invert.smoothing import smooth
from sirvfit.data import RATE, Series
from sirvfit.errors import InputError
from sirvfit.inference.predictive import band_levels
from sirvfit.model.observation import DEATHS, OBSERVATIONS
from sirvfit.model.problem import check_counts, check_series
from sirvfit.model.unused import left_out
from sirvfit.notes import Note, notes_of
from sirvfit.theory import inversion
from sirvfit.validation import check_choice, check_number, whole_number

_DRAWS = 2000  # the ends of a 95% band then rest on 50 draws each
_DEATH_DELAY = 10.0  # days from infection, as the papers take it
_MIN_REPORTS, _MIN_COUNTED = 8, 20  # with fewer, the spline's prior would decide the curve
_MAX_MISFIT = 1.25  # the factor between the curve's total and the reported one; noise alone gives far less
_MAX_DAYS = 3660  # ten years; memory grows with the draws times the days


def invert(
    series: Series,
    *,
    a0: float = 5.0,
    ifr: float | None = None,
    delay: float | None = None,
    reporting: float | None = None,
    ihr: float | None = None,
    ratio_sd: float | None = None,
    signal: str | None = None,
    seed: int = 0,
) -> Inversion:
    """Find the k(t), b(t) and k_SIR(t) with which the SIRV equations reproduce a series.

    The counts are smoothed and traced back to the day of infection, and each draw of that curve goes
    through `sirvfit.theory.inversion.rates` with a draw of the share of infections counted.

    Parameters
    ----------
    series : Series
        With a population. Without vaccinations, b = 0 and k = k_SIR.
    a0 : float
        The infection rate per day, which the data cannot give. The default is that of Schlickeiser and
        Kröger for Germany.
    ifr, delay : float, optional
        For deaths: the median of the prior on the fatality ratio (default 0.005), and the mean days from
        infection (default 10).
    reporting : float, optional
        For cases, which have no delay: the median of the prior on the share of infections reported (0.25).
    ihr : float, optional
        For admissions, which come 7 days after infection: the same for the share admitted (0.02).
    ratio_sd : float, optional
        The sd of the logit of `ifr` (default 0.5) or another share (default 1); 0 takes it as known.
    signal : {"deaths", "cases", "admissions"}, optional
        By default the first of those that the series has.
    seed : int

    Returns
    -------
    Inversion

    Raises
    ------
    InputError
        For an option out of range, or a series that cannot be inverted.
    """
    signal = _checked_signal(series, signal)
    observation = OBSERVATIONS[signal]
    options = {"ifr": ifr, "delay": delay, "reporting": reporting, "ihr": ihr}
    given = {name: value for name, value in options.items() if value is not None}
    ratio_sd = observation.sigma if ratio_sd is None else ratio_sd
    _check_options(a0, given, ratio_sd, seed)
    population, counts, earlier = series.require_population(), series.counts(signal), series.earlier(signal)
    ratio, option = given.pop(observation.option, observation.median), f"--{observation.option}"
    delay = given.pop("delay", _DEATH_DELAY) if observation is DEATHS else observation.delay
    unused = [Note.unused(f"--{name}", f"the {signal} are inverted") for name in given]
    unused += [
        left_out([other], f"--signal {other} inverts them instead")
        for other in series.signals
        if other != signal
    ]
    if earlier + counts.total > population:
        raise InputError(
            f"there are more {signal} than the population of {population:,.0f}; check --population"
        )

    rng = np.random.default_rng(seed)
    curve = smooth(counts, series.n_days, delay=delay, draws=_DRAWS, rng=rng)
    if not curve.determined.any():
        raise InputError(
            f"the {signal} are too sparse to fix a curve on any day; try another window or --signal"
        )
    scale = population * special.expit(special.logit(ratio) + ratio_sd * rng.standard_normal((_DRAWS, 1)))
    J = (earlier + curve.total) / scale
    V, V_dot = _vaccination(series, population)
    J_dot = np.where(curve.determined, curve.rate / scale, np.nan)
    rates = inversion.rates(J, J_dot, curve.growth, V[None], V_dot[None], a0)

    # As the susceptibles run out, k falls and b rises without bound. Draws beyond that point keep those
    # limits: dropping them would hold the median of k above zero just where it should change sign.
    exhausted = J + V >= 1
    k = np.where(exhausted, -np.inf, rates.k)
    columns = {
        "date": series.dates.astype("datetime64[s]"),
        **_band("k", k),
        **_band("b", np.where(exhausted, np.inf if V.any() else 0.0, rates.b)),
        **_band("k_sir", np.where(J >= 1, -np.inf, rates.k_SIR)),
        **_band("growth", np.where(curve.determined, curve.growth, np.nan)),
        **_band("J", J),
    }
    if np.isnan(columns["k_median"]).all():
        raise InputError(
            f"with {option} {ratio:g} the infected and the vaccinated outnumber the population on every day; "
            f"raise {option}, start earlier or check --population"
        )
    table = pd.DataFrame(columns).assign(
        V=V,
        k_negative=columns["k_median"] < 0,
        p_negative=np.where(curve.determined, (k < 0).mean(axis=0), np.nan),
        p_exhausted=exhausted.mean(axis=0),
        observed=counts.daily(series.n_days),
        smoothed=curve.reported,
        a0=float(a0),
    )
    assumed = _assumptions(series, signal, a0, ratio, ratio_sd, delay)
    said = [*series.notes, *unused, *assumed, *_cautions(series, table)]
    notes = notes_of({"notes": said, "place": series.place})
    return Inversion(series, signal, float(a0), float(ratio), float(ratio_sd), float(delay), notes, table)


def _check_options(a0: float, given: dict[str, float], ratio_sd: float, seed: int) -> None:
    check_number("--a0", a0, 1e-6, 1e6)
    for option, value in given.items():
        check_number(f"--{option}", value, *((0, 100) if option == "delay" else (1e-9, 1)))
    check_number("--ratio-sd", ratio_sd, 0, 5)
    whole_number("seed", seed, 0)


def _checked_signal(series: Series, signal: str | None) -> str:
    check_series(series)
    if signal is None:
        signal = (*series.signals, DEATHS.name)[0]
    if signal == RATE:
        check_counts(series, [signal])
    check_choice("--signal", signal, OBSERVATIONS)
    counts = series.counts(signal)
    if len(counts) < _MIN_REPORTS or counts.total < _MIN_COUNTED:
        raise InputError(
            f"{series.place} has {counts.total:,.0f} {signal} in {len(counts)} reports "
            f"from {series.start} to {series.end}; inverting needs at least {_MIN_COUNTED} in "
            f"{_MIN_REPORTS} reports. Widen the window or choose another --signal"
        )
    if series.n_days > _MAX_DAYS:
        raise InputError(
            f"the window has {series.n_days:,} days; narrow it to {_MAX_DAYS:,} with --start and --end"
        )
    return signal


def _vaccination(series: Series, population: float) -> tuple[np.ndarray, np.ndarray]:
    """V at midday, and its rate over the nearest whole week, which cancels the weekday pattern."""
    if series.vaccinated is None:
        return np.zeros(series.n_days), np.zeros(series.n_days)
    # Days before the first one on record precede the campaign.
    total = np.concatenate([np.zeros(7), series.vaccinated_before, series.vaccinated]) / population
    day = np.arange(len(total) - series.n_days, len(total))
    week_end = np.minimum(day + 3, day[-1])
    return (total[day - 1] + total[day]) / 2, (total[week_end] - total[week_end - 7]) / 7


def _band(name: str, draws: np.ndarray) -> dict[str, np.ndarray]:
    """Each day's quantiles; NaN on days without a finite median."""
    levels = band_levels(draws, method="inverted_cdf")
    return {
        f"{name}_{level}": np.where(np.isfinite(levels["median"]), x, np.nan) for level, x in levels.items()
    }


def _assumptions(series: Series, signal: str, a0: float, ratio: float, sd: float, delay: float) -> list[str]:
    low, high = special.expit(special.logit(ratio) + sd * special.ndtri([0.025, 0.975]))
    share = f"95% prior range {100 * low:.2g}% to {100 * high:.3g}%" if low < high else "taken as known"
    notes = [
        f"assumed a constant infection rate a0 = {a0:g} a day, which the data cannot give; b and the gap "
        "between k and the susceptible fraction scale as 1/a0 (--a0)",
        f"took {signal} to be {100 * ratio:.3g}% of infections ({share}) throughout"
        + (
            f", {delay:g} days later on average; the last {delay:g} days are mostly extrapolated"
            if delay
            else ""
        ),
    ]
    if series.vaccinated is None:
        return [*notes, "there are no vaccination data, so b = 0 and k = k_SIR (--vaccinations)"]
    return [*notes, "took the vaccinated to be immune at once, and never to have been infected"]


def _cautions(series: Series, table: pd.DataFrame) -> list[str]:
    findings = (
        (
            table["k_negative"],
            "k is negative {}: infections grow faster than so few susceptibles allow, so a0 is too low, "
            "immunity is incomplete, or the share of infections counted has changed",
        ),
        (
            table["p_exhausted"] >= 0.5,
            "k and b are undefined {}: the infected and the vaccinated add up to everyone",
        ),
        (
            table["p_exhausted"].between(0.025, 0.5, inclusive="left"),
            "the bands of k and b are open on one side {}: the prior allows that nobody is left susceptible",
        ),
        (table["growth_median"].isna(), "no rates are given {}: the reports are too few to fix the curve"),
    )
    notes = [
        text.format(periods_in_words(periods(series, flags.to_numpy())))
        for flags, text in findings
        if flags.any()
    ]
    excess = table["smoothed"][table["observed"].notna()].sum() / table["observed"].sum()
    if not 1 / _MAX_MISFIT <= excess <= _MAX_MISFIT:
        erratic = (
            f"the smooth curve adds up to {excess:.2g} times the reports, which are too erratic for it: "
            "do not rely on these rates; look at the counts with `sirvfit data`, and narrow the window"
        )
        notes.append(Note(erratic, "warning"))
    return notes
