"""A forecast in words and tables."""

from typing import cast

from sirvfit.analysis.forecast.record import (
    ForecastResults,
    MethodCheck,
    Now,
    OriginResults,
    SignalForecast,
    WeekBands,
)
from sirvfit.inference.predictive import FORECAST
from sirvfit.records import Interval
from sirvfit.report.document import Block, Table
from sirvfit.report.text import number, span


def count(value: float) -> str:
    """A whole number with separators."""
    return f"{value:,.0f}"


def chance(value: float) -> str:
    """A probability, which draws can never show to be 0 or 1."""
    return "under 1%" if value < 0.01 else "over 99%" if value > 0.99 else f"{value:.0%}"


def heading(result: ForecastResults) -> str:
    """The place, the kind of bands, and the data and model behind them."""
    return (
        f"{result['place']}: {result['label']} as of {result['as_of']}, from data since {result['start']} "
        f"({result['model']}, {result['rates']} rates, {result['solver']} solver)"
    )


def finding(result: ForecastResults) -> str:
    """Return the result in plain words, for the primary signal."""
    name, signal = next(iter(result["signals"].items()))
    week, last = signal["new"][-1], last_week(signal)
    verb = "Expect" if result["label"] == FORECAST else "If the rates do not change, expect"
    against = f", against {last} in the week to {result['as_of']}" if last else ""
    return (
        f"{verb} about {count(week['median'])} reported {name} in the week to {week['date']} (95% band "
        f"{count(week['lower'])} to {count(week['upper'])}){against}."
    )


def caption(result: ForecastResults) -> str:
    """Say how to read the fan charts."""
    said = "The dashed line is the last day of data. The bands are for reported counts, noise included."
    if result["label"] != FORECAST:
        return said
    return f"{said} They allow for no new variant or change of policy beyond the usual drift."


def band_cells(week: WeekBands) -> list[str]:
    """Return a week's median, 50% band and 95% band."""
    bands = (week["lower50"], week["upper50"]), (week["lower"], week["upper"])
    return [count(week["median"]), *(f"{count(lower)}-{count(upper)}" for lower, upper in bands)]


def week_rows(signal: SignalForecast) -> list[list[str]]:
    """Return a header, and a row for each week of one entry of ``signals``."""
    weeks = zip(signal["new"], signal["cumulative"], strict=True)
    rows = [[new["date"], *band_cells(new), count(total["median"])] for new, total in weeks]
    return [["week ending", "median", "50% band", "95% band", "total"], *rows]


def event_sentences(name: str, signal: SignalForecast) -> list[str]:
    """The chances of events, for one entry of ``signals``."""
    until = signal["new"][-1]["date"]
    return [
        f"Chance that the peak has passed (the trend stays below its highest of the last 4 weeks until "
        f"{until}): {chance(signal['chance_peak_passed'])}.",
        *(
            f"Chance of a week with over {event['threshold']:,.10g} {name}: {chance(event['any_week'])} "
            f"(week by week: {', '.join(map(chance, event['by_week']))})."
            for event in signal["chance_above"]
        ),
    ]


def last_week(signal: SignalForecast) -> str:
    """The newest week's count, and what it will likely become."""
    if weeks := signal.get("nowcast"):
        so_far = "" if signal["last_week"] is None else f"{count(signal['last_week'])} so far, "
        return f"{so_far}likely {span(cast(Interval, weeks[-1]), count)}"
    return "" if signal["last_week"] is None else count(signal["last_week"])


def now_sentence(now: Now) -> str:
    """The state of the epidemic on the last day."""
    return (
        f"The growth rate of new infections is now {span(now['growth_rate'])} a day, and the chance that "
        "they are rising is "
        f"{chance(now['chance_growing'])}. R is {span(now['R'])}, assuming a generation time of "
        f"{now['generation_time']:g} days."
    )


def method_sentence(diagnostics: MethodCheck) -> str:
    """How the posterior was found."""
    if diagnostics["method"] == "nuts":
        why = ", since Laplace's approximation failed its check" if "pareto_k" in diagnostics else ""
        return f"Posterior by NUTS{why}: {'converged' if diagnostics['converged'] else 'NOT CONVERGED'}."
    how = "reweighted" if diagnostics["reweighted"] else "not reweighted"
    return f"Posterior by Laplace's approximation, {how} (Pareto k {number(diagnostics['pareto_k'])})."


def closing_blocks(result: OriginResults) -> list[str]:
    """Return the state on the last day, and the method."""
    method = method_sentence(result["diagnostics"])
    return [now_sentence(result["now"]), method] if result["now"] else [method]


def forecast_blocks(result: ForecastResults) -> list[Block]:
    """Return the summary that ``sirvfit forecast`` prints."""
    blocks: list[Block] = [heading(result)]
    for name, signal in result["signals"].items():
        last = f" (last week: {last_week(signal)})" if last_week(signal) else ""
        legend = f"The total is the median of all {name} reported up to that day."
        blocks.append(Table(f"{name.capitalize()} a week{last}", week_rows(signal), legend=legend))
        blocks += event_sentences(name, signal)
    return [*blocks, *closing_blocks(result)]
