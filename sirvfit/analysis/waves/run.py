"""Several waves in a row, each with rates of its own."""

import datetime
import os
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from sirvfit.analysis.fit.record import SamplerSettings, sampler_settings
from sirvfit.analysis.fit.result import Fit, fit_problem
from sirvfit.analysis.waves.result import Waves
from sirvfit.data import DateLike, Series, find_waves
from sirvfit.errors import InputError
from sirvfit.files import prepare_folder
from sirvfit.model.latent.wave.generated_quantities import epidemic
from sirvfit.model.problem import MAX_IMMUNE, candidate_signals, check_counts, check_series, make_problem
from sirvfit.model.spec import ModelLike, ModelOptions, Spec, as_spec
from sirvfit.model.structure import HORIZON, padded_length
from sirvfit.model.truncation.choice import as_newest
from sirvfit.progress import progress_bar

Curves = dict[str, np.ndarray]  # a wave's expected counts on each day of the whole series, by signal


def _windows(series: Series, signal: str, starts: Sequence[DateLike] | None) -> list[Series]:
    """Windows that do not overlap, so that each report is used once."""
    day = datetime.timedelta(1)
    if starts is not None:
        firsts = sorted({series.start, *(series.window(start).start for start in starts)})
        lasts = [series.end] * len(firsts)
    else:
        found = find_waves(series, signal)
        firsts, lasts = [wave.start for wave in found], [wave.end for wave in found]
    if not firsts:
        raise InputError(
            f"no wave of {signal} was found for {series.place}; give their first days with --starts"
        )
    return [
        series.window(first, min(last, following - day))
        for first, last, following in zip(firsts, lasts, [*firsts[1:], series.end + day], strict=True)
    ]


def _curves(fit: Fit, whole: Series) -> Curves:
    offset, days = (fit.series.start - whole.start).days, padded_length(whole.n_days)
    problem = replace(
        fit._problem.with_structure(days=days, steps=2 * days),
        ahead=whole.n_days - offset - fit.series.n_days,
    )
    found = epidemic(problem, fit._params(every=16), problem.data(), -offset)
    return {signal: np.median(found[signal], axis=0) for signal in problem.structure.signals}


def _later_spec(spec: Spec, previous: Fit) -> Spec:
    """After the first wave: its victims are immune, and its own tail replaces the generic one."""
    infected = np.median(previous.draws("share_infected") / previous.draws("susceptible"))
    immune = min(float(previous.spec.immune or 0) + float(infected), MAX_IMMUNE)
    no_tail = {f"{signal}_tail": 0.0 for signal in previous._problem.structure.signals} | {"tail_days": 20.0}
    return as_spec(spec, immune=immune, priors=no_tail if spec.background else {})


def _unfinished(done: int, waves: int, total: int) -> str:
    """Say what a run lacks after ``done`` of its ``total`` fits, or return "" if it lacks nothing."""
    if done == total:
        return ""
    if done < waves:
        return (
            f"the run stopped after {done} of {waves} waves, and their fits do not allow for the later waves"
        )
    return (
        f"the run stopped in its second pass: the fits from wave {done - waves + 1} on do not allow for the waves "
        "that follow them"
    )


def _in_turn(
    series: Series, windows: list[Series], spec: Spec, settings: SamplerSettings, progress: bool
) -> Generator[Waves, None, None]:
    """Fit the windows in two passes, and yield all that is known after each fit."""
    fits: dict[int, Fit] = {}
    curves: dict[int, Curves] = {}
    signal, turns = candidate_signals(series, spec)[0], list(enumerate(windows)) * min(len(windows), 2)
    dates = pd.Index(series.dates.astype("datetime64[s]"), name="date")
    with progress_bar("fitting the waves", len(turns), progress) as advance:
        for done, (i, window) in enumerate(turns, 1):
            first, last = (window.start - series.start).days, (window.end - series.start).days + HORIZON
            others = [curve for j, curve in curves.items() if j != i]
            neighbours = {
                name: np.sum([x[name][first : last + 1] for x in others], axis=0)
                for name in (others or [{}])[0]
            }
            problem = make_problem(window, _later_spec(spec, fits[i - 1]) if i else spec, neighbours)
            fits[i] = fit_problem(problem, settings, progress)
            curves[i] = _curves(fits[i], series)
            table = pd.DataFrame({f"wave {j + 1}": curve[signal] for j, curve in curves.items()}, dates)
            advance()
            yield Waves(series, tuple(fits.values()), table, _unfinished(done, len(windows), len(turns)))


def fit_waves(
    series: Series,
    model: ModelLike = "sirvd",
    *,
    starts: Sequence[DateLike] | None = None,
    seed: int = 0,
    draws: int = 1000,
    chains: int = 4,
    progress: bool = True,
    out: str | os.PathLike[str] | None = None,
    **options: Unpack[ModelOptions],
) -> Waves:
    """Fit each wave of a series with rates of its own, summing tails and carrying depletion forward.

    Each window's mean is its own wave plus the other waves' median curves. A first pass knows the
    earlier waves, and a second all of them. The intervals leave out the neighbours' uncertainty.

    Parameters
    ----------
    series : Series
    model : str, path or Spec
    starts : list of dates, optional
        The first days of the later waves. By default the waves are found.
    out : path, optional
        A folder in which the result is saved after every fit. If the run is interrupted, `load` opens the
        waves that it finished, with a warning that says what they lack.
    seed, draws, chains, progress, **options
        As for `fit`.

    Returns
    -------
    Waves
    """
    check_series(series)
    spec, settings = as_spec(model, **options), sampler_settings(seed, draws, chains)
    if spec.process.has_stochastic_rates:
        raise InputError(f"{spec.rates} rates follow any number of waves by themselves; use fit")
    check_counts(series, candidate_signals(series, spec))
    signal = candidate_signals(series, spec)[0]
    windows = _windows(as_newest(series), signal, starts)
    for window in windows:
        make_problem(window, spec)
    prepare_folder(None if out is None else Path(out))
    with closing(_in_turn(series, windows, spec, settings, progress)) as results:
        for result in results:
            if out is not None:
                result.save(out)
    return result
