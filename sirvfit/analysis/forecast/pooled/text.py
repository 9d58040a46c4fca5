"""A pooled forecast in words and tables."""

from collections.abc import Iterator

from sirvfit.analysis.forecast.pooled.record import PlaceForecast, PooledResults
from sirvfit.analysis.forecast.text import count
from sirvfit.model.pooled.parameters import HYPERPARAMETERS
from sirvfit.records import Span
from sirvfit.report.text import bullets, paragraph, sentence, span, table

_LABEL = 14


def heading(result: PooledResults) -> str:
    """What was forecast, from what."""
    places, season = len(result["places"]), "with a season" if result["season"] else "with no season"
    return (
        f"Pooled forecast of {places} place{'s' * (places != 1)} as of {result['as_of']}, from the weeks since "
        f"{result['start']}, {season}"
    )


def _places(result: PooledResults, signal: str) -> Iterator[tuple[str, PlaceForecast]]:
    total = {result["total_name"]: result["total"]} if result["total"] else {}
    return ((name, x) for name, x in (total | result["places"]).items() if signal in x["signals"])


def _band(row: Span) -> str:
    return f"{count(row['median'])} ({count(row['lower'])}-{count(row['upper'])})"


def week_rows(result: PooledResults, signal: str) -> list[list[str]]:
    """Each place's last week, next week and last week ahead, and its R."""
    shown = sorted({0, result["weeks"] - 1})
    rows = [["", "last", *(f"week {i + 1}" for i in shown), "R"]]
    for name, place in _places(result, signal):
        found, now = place["signals"][signal], place["now"]
        last = "-" if found["last_week"] is None else count(found["last_week"])
        rows.append(
            [name, last, *(_band(found["new"][i]) for i in shown), f"{now['R']['median']:.2f}" if now else ""]
        )
    return rows


def peak_rows(result: PooledResults, signal: str) -> list[list[str]]:
    """Each place's peak: the chance that it has passed, its week and its height."""
    rows = [["", "passed", "likeliest", "90% within", "height (95%)"]]
    for name, place in _places(result, signal):
        peak = place["signals"][signal]["peak"]
        within = f"{peak['earliest'][5:]} to {peak['latest'][5:]}"
        rows.append([name, f"{peak['chance_passed']:.0%}", peak["date"], within, _band(peak["height"])])
    return rows


def parameter_rows(result: PooledResults, signal: str) -> list[list[str]]:
    """What was learnt across places."""
    found = result["parameters"][signal]
    rows = [[name, span(found[name]), x.meaning] for name, x in HYPERPARAMETERS.items() if name in found]
    return [["", "median (95%)", "meaning"], *rows]


def _short(rows: list[list[str]]) -> str:
    return table([[x[0] if len(x[0]) <= _LABEL else f"{x[0][: _LABEL - 1]}~", *x[1:]] for x in rows])


def pooled_text(result: PooledResults) -> str:
    """The summary that ``sirvfit forecast --pool`` prints."""
    sections = [paragraph(heading(result))]
    for signal in result["signals"]:
        sections.append(f"Weekly {signal}: median (95% band), and R now\n{_short(week_rows(result, signal))}")
    if season := result["season"]:
        signal = result["signals"][0]
        sections.append(
            f"The highest week of {signal} from {season[0]} to {season[1]}\n{_short(peak_rows(result, signal))}"
        )
    if failures := result["failures"]:
        sections.append(bullets("Not forecast", [f"{place}: {why}" for place, why in failures.items()]))
    if result["warnings"]:
        sections.append(bullets("Take care", [sentence(x) for x in result["warnings"]]))
    return "\n\n".join(sections)
