"""A forecast of many places in words and tables."""

from sirvfit.analysis.forecast.many.record import PlaceForecast, PlacesResults
from sirvfit.analysis.forecast.text import form_of, named, submission_blocks
from sirvfit.data import COUNTED, first_few
from sirvfit.model.pooled.parameters import HYPERPARAMETERS
from sirvfit.records import Span
from sirvfit.report.document import Block, Bullets, Table
from sirvfit.report.text import chance, counted, span

_LABEL_WIDTH = 14  # leaves room for two bands of six-digit counts in 80 columns
_REVISED = 0.1  # the share of a report by which its expected revision is large enough to surprise a reader


def _heading(result: PlacesResults) -> str:
    places = counted(len(result["places"]), "place")
    if "season" not in result:
        return f"{result['label'].capitalize()} of {places} as of {result['as_of']}, each from its own data"
    season = "with a season" if result["season"] else "with no season"
    return f"Pooled forecast of {places} as of {result['as_of']}, from the weeks since {result['start']}, {season}"


def _places(result: PlacesResults, signal: str) -> dict[str, PlaceForecast]:
    """Return the places that have a signal, with any total first."""
    total = {result["total_name"]: found} if (found := result.get("total")) else {}
    return {name: x for name, x in (total | result["places"]).items() if signal in x["signals"]}


def _band(signal: str, row: Span) -> str:
    form = form_of(signal)
    return f"{form(row['median'])} ({form(row['lower'])}-{form(row['upper'])})"


def _on_revisions(result: PlacesResults, signal: str) -> str:
    """Name the places whose last report will likely change much, with the largest change first."""
    form, changes = form_of(signal), {}
    for name, place in _places(result, signal).items():
        last, weeks = place["signals"][signal]["last_week"], place["signals"][signal].get("nowcast")
        if last and weeks and abs(change := weeks[-1]["median"] - last) > _REVISED * last:
            changes[f"{name} ({form(last)} to about {form(last + change)})"] = abs(change)
    if not changes:
        return ""
    places = first_few(sorted(changes, key=changes.__getitem__, reverse=True), 5)
    return f"The forecast expects the last week's report to be revised in {places}."


def _week_table(result: PlacesResults, signal: str) -> Table:
    """Return each place's last week, next week, last week ahead, and R."""
    shown = sorted({0, result["weeks"] - 1})
    rows = [["", "last", *(f"week {i + 1}" for i in shown), "R"]]
    for name, place in _places(result, signal).items():
        found, now = place["signals"][signal], place["now"]
        last = "-" if found["last_week"] is None else form_of(signal)(found["last_week"])
        rows.append(
            [
                name,
                last,
                *(_band(signal, found["new"][i]) for i in shown),
                f"{now['R']['median']:.2f}" if now else "",
            ]
        )
    title = f"Weekly {named(signal, result)}: median (95% band), and R now"
    return Table(title, rows, legend=_on_revisions(result, signal), label_width=_LABEL_WIDTH)


def _chance_tables(result: PlacesResults, signal: str) -> list[Table]:
    """Return each place's chances of exceeding the thresholds, if there are any."""
    events = {
        name: x["signals"][signal].get("chance_above", []) for name, x in _places(result, signal).items()
    }
    if not (first := max(events.values(), key=len)):
        return []
    rows = [[name, *(chance(x["any_week"]) for x in own)] for name, own in events.items() if own]
    header = ["", *(f"over {x['threshold']:,.10g}" for x in first)]
    what = f"so many {signal}" if signal in COUNTED else f"such a {named(signal, result)}"
    return [Table(f"Chance of a week with {what}", [header, *rows], label_width=_LABEL_WIDTH)]


def _peak_table(result: PlacesResults, signal: str, season: list[str]) -> Table:
    """Return each place's peak: the chance that it has passed, its week and its height."""
    rows = [["", "passed", "likeliest", "90% within", "height (95%)"]]
    for name, place in _places(result, signal).items():
        peak = place["signals"][signal]["peak"]
        within = f"{peak['earliest'][5:]} to {peak['latest'][5:]}"
        rows.append(
            [name, f"{peak['chance_passed']:.0%}", peak["date"], within, _band(signal, peak["height"])]
        )
    return Table(
        f"The highest week of {named(signal, result)} from {season[0]} to {season[1]}",
        rows,
        legend="The columns give the chance that the peak has passed, the last day of its likeliest week, the weeks "
        "that hold it with a chance of 90% (month-day), and its height after any revisions.",
        label_width=_LABEL_WIDTH,
    )


def parameter_table(result: PlacesResults, signal: str) -> Table:
    """Return what the pooled model estimated from all places."""
    found = result["parameters"][signal]
    rows = [[name, span(found[name]), x.meaning] for name, x in HYPERPARAMETERS.items() if name in found]
    return Table(f"What the places' {signal} taught the model", [["", "median (95%)", "meaning"], *rows])


def places_blocks(result: PlacesResults) -> list[Block]:
    """Return the summary that ``sirvfit forecast`` prints for many places."""
    blocks: list[Block] = [_heading(result)]
    for signal in result["signals"]:
        blocks += [_week_table(result, signal), *_chance_tables(result, signal)]
    if season := result.get("season"):
        blocks.append(_peak_table(result, result["signals"][0], season))
    return [
        *blocks,
        *submission_blocks(result.get("submission")),
        Bullets("Not forecast", [f"{place}: {why}" for place, why in result["failures"].items()]),
    ]
