"""What forecasts and nowcasts both say of the present: the reports, their final counts, R now, and warnings."""

import datetime
from typing import cast

import numpy as np
import pandas as pd

from sirvfit.analysis.forecast.predictive_draws import NOWCAST_WEEKS, PredictiveDraws, quantiles
from sirvfit.analysis.forecast.record import Now, WeekBands
from sirvfit.analysis.forecast.truth import weekly_totals
from sirvfit.inference.predictive import FINAL, FINAL_LEVELS, LEVELS, Prediction, interval
from sirvfit.inference.tail_checks import on_the_tail
from sirvfit.model.latent.registry import FORECAST_RATES


def observed_table(drawn: PredictiveDraws) -> pd.DataFrame:
    """The reports that were fitted, and the window's weekly totals as the source gave them.

    If any are incomplete, the columns `FINAL` have what each will likely become.
    """
    problem, tables = drawn.prediction.problem, []
    series, truncated = problem.series, problem.structure.truncated
    back = np.arange(1 - series.n_days // 7, 1)
    for signal in problem.structure.signals:
        counts = series.counts(signal)
        for period, day, days, count in (
            ("report", counts.day + 1 - series.n_days, counts.days, counts.count),
            ("week", 7 * back, 7, weekly_totals(series, signal, series.end, back)),
        ):
            columns = {"date": (np.datetime64(series.end) + day).astype("datetime64[s]"), "signal": signal}
            table = pd.DataFrame(columns | {"period": period, "days": days, "observed": count})
            if signal in truncated and period == "week":
                table[FINAL] = quantiles(drawn.final_weeks(signal, back), FINAL_LEVELS)
            elif signal in truncated:
                table[FINAL] = drawn.late[signal].bands().loc[counts.day].to_numpy()
            elif truncated:
                table = table.assign(**dict.fromkeys(FINAL, count))
            tables.append(table)
    return pd.concat(tables, ignore_index=True).dropna().reset_index(drop=True)


def final_week_bands(drawn: PredictiveDraws, signal: str) -> list[WeekBands]:
    """Those of the last four weeks that lie in the window, oldest first."""
    end = drawn.prediction.problem.series.end
    values = quantiles(drawn.final_weeks(signal, NOWCAST_WEEKS), list(LEVELS.values()))
    return [
        cast(
            WeekBands,
            {"date": str(end + datetime.timedelta(7 * week)), "horizon": week}
            | dict(zip(LEVELS, row, strict=True)),
        )
        for week, row in zip(NOWCAST_WEEKS.tolist(), values, strict=True)
        if np.isfinite(row).all()
    ]


def state_now(prediction: Prediction) -> Now | None:
    """The growth rate and R on the last day, where the rates drift."""
    problem = prediction.problem
    if not problem.process.has_stochastic_rates:
        return None
    last = {name: x[:, -1] for name, x in problem.process.trajectories(problem, prediction.params).items()}
    return {
        "growth_rate": interval(last["growth_rate"]),
        "R": interval(last["R"]),
        "generation_time": problem.centre("generation_time"),
        "chance_growing": (last["growth_rate"] > 0).mean(),
    }


def cautions_for(drawn: PredictiveDraws, weeks: int) -> list[str]:
    """Reasons not to take the bands at face value, the gravest first."""
    said, problem = on_the_tail(drawn.prediction), drawn.prediction.problem
    if problem.series.incomplete_days and problem.structure.truncated:
        said.append(
            f"the source's last {problem.series.incomplete_days} days are incomplete, so a fall in them need not be "
            "real; the bands allow for that"
        )
    if not drawn.diagnostics.get("converged", True):
        said.append(f"the sampler did not converge: {'; '.join(drawn.diagnostics['faults'])}")
    if not problem.process.has_stochastic_rates:
        said.append(
            "these bands are a projection that assumes unchanged rates, and are too narrow for a forecast; "
            f"--rates {FORECAST_RATES} gives one"
        )
    elif weeks > 4:
        said.append("the bands have been checked against real epidemics up to 4 weeks ahead only")
    return said
