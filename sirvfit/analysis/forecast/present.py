"""What forecasts and nowcasts both say of the present: the reports, their final counts, R now, and warnings."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sirvfit.analysis.forecast.paths import quantiles
from sirvfit.analysis.forecast.record import Now
from sirvfit.analysis.forecast.request import Request
from sirvfit.analysis.forecast.single import SingleOutlook
from sirvfit.inference.predictive import FINAL, SPAN_LEVELS, interval
from sirvfit.inference.tail_checks import on_the_tail
from sirvfit.model.latent.protocol import Problem
from sirvfit.model.latent.registry import FORECAST_RATES


def observed_table(outlook: SingleOutlook) -> pd.DataFrame:
    """Return the reports that were fitted, and the window's weekly totals as the source gave them.

    If any are incomplete, the columns `FINAL` have what each will likely become.
    """
    series, tables = outlook.prediction.problem.series, []
    final, reported = (x.between(1 - series.n_days // 7, 0) for x in (outlook.paths, outlook.reported))
    for signal in final.signals:
        counts = series.counts(signal)
        for period, dates, days, count in (
            ("report", series.dates[counts.day].astype("datetime64[s]"), counts.days, counts.count),
            ("week", reported.dates, 7, reported.of(series.place, signal)[0]),
        ):
            table = pd.DataFrame(
                {"date": dates, "signal": signal, "period": period, "days": days, "observed": count}
            )
            if outlook.incomplete.get(signal) and period == "week":
                table[FINAL] = quantiles(final.of(series.place, signal), SPAN_LEVELS)
            elif outlook.incomplete.get(signal):
                table[FINAL] = outlook.late[signal].bands().loc[counts.day].to_numpy()
            elif any(outlook.incomplete.values()):
                table = table.assign(**dict.fromkeys(FINAL, count))
            tables.append(table)
    return pd.concat(tables, ignore_index=True).dropna().reset_index(drop=True)


def state_now(growth_rate: np.ndarray, R: np.ndarray, generation_time: float) -> Now:
    """Summarise draws of the growth rate and of R on the last day."""
    return {
        "growth_rate": interval(growth_rate),
        "R": interval(R),
        "generation_time": generation_time,
        "chance_growing": (growth_rate > 0).mean(),
    }


def _warnings(outlook: SingleOutlook, request: Request) -> list[str]:
    """Return the reasons not to take the bands at face value, the gravest first."""
    said, problem = on_the_tail(outlook.prediction), outlook.prediction.problem
    if problem.series.incomplete_days and problem.structure.truncated:
        said.append(
            f"the source's last {problem.series.incomplete_days} days are incomplete, so a fall in them need not be "
            "real; the bands allow for that"
        )
    if not outlook.diagnostics.get("converged", True):
        said.append(f"the sampler did not converge: {'; '.join(outlook.diagnostics['faults'])}")
    if problem.process.has_stochastic_rates:
        return said + request.horizon_warnings()
    return [
        *said,
        "these bands are a projection that assumes unchanged rates, and are too narrow for a forecast; "
        f"--rates {FORECAST_RATES} gives one",
    ]


def origin_record(
    problem: Problem, outlook: SingleOutlook, request: Request, notes: Sequence[str]
) -> dict[str, Any]:
    """Return the keys of `OriginResults`, with these further notes."""
    series, warnings, now = problem.series, _warnings(outlook, request), None
    if problem.process.has_stochastic_rates:
        rates = problem.process.trajectories(outlook.prediction.problem, outlook.prediction.params)
        now = state_now(rates["growth_rate"][:, -1], rates["R"][:, -1], problem.centre("generation_time"))
    return {
        "place": series.place,
        "as_of": series.end,
        "start": series.start,
        "now": now,
        "diagnostics": outlook.diagnostics,
        "notes": [*series.notes, *problem.notes, *notes, *warnings],
        "warnings": warnings,
        **request.record(problem.spec),
    }
