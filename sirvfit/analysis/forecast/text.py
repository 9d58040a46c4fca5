"""A forecast in words and tables."""

from typing import cast

from sirvfit.analysis.forecast.record import ForecastResults, MethodCheck, Now, OriginResults, SignalForecast
from sirvfit.records import Interval
from sirvfit.report.text import bullets, number, paragraph, sentence, span, table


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


def week_rows(signal: SignalForecast) -> list[list[str]]:
    """A header, and a row for each week of one entry of ``signals``."""
    return [["week ending", "median", "50% band", "95% band", "total"]] + [
        [
            new["date"],
            count(new["median"]),
            f"{count(new['lower50'])}-{count(new['upper50'])}",
            f"{count(new['lower'])}-{count(new['upper'])}",
            count(total["median"]),
        ]
        for new, total in zip(signal["new"], signal["cumulative"], strict=True)
    ]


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
        why = ", since Laplace's approximation failed its check" * ("pareto_k" in diagnostics)
        return f"Posterior by NUTS{why}: {'converged' if diagnostics['converged'] else 'NOT CONVERGED'}."
    how = "reweighted" if diagnostics["reweighted"] else "not reweighted"
    return f"Posterior by Laplace's approximation, {how} (Pareto k {number(diagnostics['pareto_k'])})."


def closing_sections(result: OriginResults) -> list[str]:
    """The state on the last day with the method, and then any warnings."""
    now = [now_sentence(result["now"])] if result["now"] else []
    sections = ["\n".join(map(paragraph, [*now, method_sentence(result["diagnostics"])]))]
    if result["warnings"]:
        sections.append(bullets("Take care", [sentence(x) for x in result["warnings"]]))
    return sections


def forecast_text(result: ForecastResults) -> str:
    """The summary that ``sirvfit forecast`` prints."""
    sections = [paragraph(heading(result))]
    for name, signal in result["signals"].items():
        last = f" (last week: {last_week(signal)})" * bool(last_week(signal))
        events = [paragraph(text, "  ") for text in event_sentences(name, signal)]
        sections.append(
            "\n".join([paragraph(f"{name.capitalize()} a week{last}"), table(week_rows(signal)), *events])
        )
    return "\n\n".join([*sections, *closing_sections(result)])
