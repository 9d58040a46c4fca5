"""A forecast in words and tables."""

from collections.abc import Callable
from typing import cast

import numpy as np

from sirvfit.analysis.forecast.record import (
    WEEKLY_MODEL,
    ForecastResults,
    MethodCheck,
    Now,
    OriginResults,
    RateUnit,
    SignalForecast,
    WeekBands,
)
from sirvfit.analysis.hub.record import Submitted, reminders
from sirvfit.data import COUNTED
from sirvfit.inference.predictive import FORECAST
from sirvfit.records import Interval, interval_in_words
from sirvfit.report.document import Block, Bullets, Table
from sirvfit.report.text import chance, counted, cut_in_words, number, percent, rounded, sentence, span

_VAGUE = 3.0  # a median that lies further above the lower end is the prior's, and is not stated
_DISAGREEMENT = 0.02  # between two chances that add up to 1 unless there are imported cases


def count(value: float) -> str:
    """A whole number with separators."""
    return f"{value:,.0f}"


def _rate(value: float) -> str:
    """Three significant digits, and one decimal below 1,000."""
    if value >= 10:
        return f"{value:.1f}" if value < 1000 else count(value)
    return np.format_float_positional(value, 3, fractional=False, trim="-")


def form_of(signal: str) -> Callable[[float], str]:
    """Return the function that writes a signal's values."""
    return count if signal in COUNTED else _rate


def named(signal: str, result: RateUnit) -> str:
    """Return a signal's name, with the unit of a rate."""
    return signal if signal in COUNTED else f"{signal} ({result['unit']})"


def per_period(signal: str, result: RateUnit, period: str = "week") -> str:
    """Return what a table or an axis shows."""
    return f"{signal} a {period}" if signal in COUNTED else f"weekly {named(signal, result)}"


def heading(result: ForecastResults) -> str:
    """The place, the kind of bands, and the data and model behind them."""
    model = f"{result['model']}, {result['rates']} rates, {result['solver']} solver"
    return (
        f"{result['place']}: {result['label']} as of {result['as_of']}, from data since {result['start']} "
        f"({'the weekly model' if result['model'] == WEEKLY_MODEL else model})"
    )


def finding(result: ForecastResults) -> str:
    """Return the result in plain words, for the primary signal."""
    name, signal = next(iter(result["signals"].items()))
    week, last, form = signal["new"][-1], last_week(name, signal), form_of(name)
    verb = "Expect" if result["label"] == FORECAST else "If the rates do not change, expect"
    against = f", against {last} in the week to {result['as_of']}" if last else ""
    outbreak = "".join(f" {said}" for said in outbreak_sentences(result))
    median = form(week["median"])
    what = (
        f"about {median} reported {name}" if name in COUNTED else f"a {named(name, result)} of about {median}"
    )
    return (
        f"{verb} {what} in the week to {week['date']} (95% band {form(week['lower'])} to {form(week['upper'])})"
        f"{against}.{outbreak}"
    )


def caption(result: ForecastResults) -> str:
    """Say how to read the fan charts."""
    said = "The dashed line is the last day of data. The bands are for what will be reported, noise included."
    if result["label"] != FORECAST:
        return said
    return f"{said} They allow for no new variant or change of policy beyond the usual drift."


def band_cells(name: str, week: WeekBands) -> list[str]:
    """Return a week's median, 50% band and 95% band."""
    bands = (week["lower50"], week["upper50"]), (week["lower"], week["upper"])
    form = form_of(name)
    return [form(week["median"]), *(f"{form(lower)}-{form(upper)}" for lower, upper in bands)]


def _week_table(name: str, result: ForecastResults) -> Table:
    """Return a row for each week of one entry of ``signals``."""
    signal, header = result["signals"][name], ["week ending", "median", "50% band", "95% band"]
    title = per_period(name, result).capitalize()
    if last := last_week(name, signal):
        title += f" (last week: {last})" if name in COUNTED else f"; last week: {last}"
    rows = [header, *([week["date"], *band_cells(name, week)] for week in signal["new"])]
    if not signal["cumulative"]:
        return Table(title, rows)
    totals = ["running total", *(count(week["median"]) for week in signal["cumulative"])]
    return Table(title, [[*row, total] for row, total in zip(rows, totals, strict=True)])


def event_sentences(name: str, signal: SignalForecast) -> list[str]:
    """The chances of events, for one entry of ``signals``."""
    over = f"over {{:,.10g}} {name}" if name in COUNTED else "a rate over {:,.10g}"
    said = [
        f"Chance that the peak has passed, looking as far as {signal['new'][-1]['date']}: "
        f"{chance(signal['chance_peak_passed'])}.",
        *(
            f"Chance of a week with {over.format(event['threshold'])}: {chance(event['any_week'])} "
            f"(week by week: {', '.join(map(chance, event['by_week']))})."
            for event in signal["chance_above"]
        ),
    ]
    if peak := signal.get("peak"):
        said.append(
            f"The season's highest week most likely ends on {peak['date']} (90% within {peak['earliest']} to "
            f"{peak['latest']}), at {span(peak['height'], form_of(name))}. The chance that it has passed is "
            f"{chance(peak['chance_passed'])}."
        )
    return said


def last_week(name: str, signal: SignalForecast) -> str:
    """The newest week's report, and what it will likely become."""
    form = form_of(name)
    if weeks := signal.get("nowcast"):
        so_far = "" if signal["last_week"] is None else f"{form(signal['last_week'])} so far, "
        return f"{so_far}likely {span(cast(Interval, weeks[-1]), form)}"
    return "" if signal["last_week"] is None else form(signal["last_week"])


def now_sentence(now: Now) -> str:
    """The state of the epidemic on the last day."""
    growth = f"The growth rate of new infections is {span(now['growth_rate'])} a day"
    rising = f"the chance that they are rising is {chance(now['chance_growing'])}"
    if "chance_R_below_1" not in now:  # as an earlier release saved it
        return f"R is now {span(now['R'])}. {growth}, and {rising}."
    said = (
        f"R is now {span(now['R'])}, and the chance that it is below 1 is {chance(now['chance_R_below_1'])}."
    )
    if abs(now["chance_growing"] + now["chance_R_below_1"] - 1) > _DISAGREEMENT:
        return f"{said} {growth}, and {rising}. The growth includes imported cases, and R does not."
    return f"{said} {growth}."


def _is_over(result: ForecastResults) -> bool:
    return "outbreak" in result and result["outbreak"]["chance_over"] > 0.5


def outbreak_sentences(result: ForecastResults) -> list[str]:
    """The end and the final size of an outbreak."""
    if not (outbreak := result.get("outbreak")):
        return []
    size, end, signal = outbreak["final_size"], outbreak["end_date"], outbreak["signal"]
    over = (
        f"The chance that the outbreak is over, with no further report, is {chance(outbreak['chance_over'])}."
    )
    so_far = count(result["signals"][signal]["total_so_far"])
    if _is_over(result):
        return [f"{over} It has had {so_far} {signal}, and its last report was on {end['median']}."]
    median, lower, upper = (rounded(x, count) for x in (size["median"], size["lower"], size["upper"]))
    total = f"about {median} {signal} ({so_far} so far)"
    if outbreak["is_bounded"]:
        total += f", with a 95% interval of {lower} to {upper}."
    elif size["median"] < _VAGUE * size["lower"]:
        total += f", and at least {lower}. The data cannot yet bound it from above."
    else:
        total = f"at least {lower} {signal} ({so_far} so far). The data cannot yet bound it."
    when = "The data do not yet say when it will end."
    if end["upper"]:
        when = f"Its last report is likely around {end['median']} ({end['lower']} to {end['upper']})."
    return [f"If this wave runs its course with no new one, it comes to {total} {when} {over}"]


def method_sentence(diagnostics: MethodCheck) -> str:
    """How the posterior was found."""
    if diagnostics["method"] == "nuts":
        why = ", since Laplace's approximation failed its check" if "pareto_k" in diagnostics else ""
        return f"Posterior by NUTS{why}: {'converged' if diagnostics['converged'] else 'NOT CONVERGED'}."
    if "rounds" in diagnostics:
        settled = "settled" if diagnostics["converged"] else "HAD NOT SETTLED"
        return f"Posterior by the weekly model's approximation, which {settled} after {diagnostics['rounds']} rounds."
    how = "reweighted" if diagnostics["reweighted"] else "not reweighted"
    return f"Posterior by Laplace's approximation, {how} (Pareto k {number(diagnostics['pareto_k'])})."


def present_sentences(result: OriginResults, *, is_over: bool = False) -> list[str]:
    """Return the state of the epidemic on the last day."""
    # With no infections left, R says nothing.
    said = [now_sentence(result["now"])] if result["now"] and not is_over else []
    said += [
        f"On {x['date']}, transmission {cut_in_words(x['cut'])}." for x in result.get("interventions", ())
    ]
    if fatality := result.get("case_fatality"):
        ratio = f"The case fatality ratio, adjusted for the delay to death, is {span(fatality, percent)}."
        if fatality["upper"] > 1:
            ratio += " It counts deaths per reported case, so it can exceed 100% if cases are missed."
        said.append(ratio)
    return said


def present_limits(result: OriginResults) -> list[str]:
    """Return what R on the last day rests on."""
    if not (now := result["now"]):
        return []
    if "generation_interval" not in now:  # as an earlier release saved it
        return [f"R assumes a mean generation interval of {now['generation_time']:g} days."]
    said = [f"R assumes {interval_in_words(now['generation_interval'])}."]
    if now["mostly_prior"]:
        said.append(
            "R and the growth rate rest mostly on the prior, since few of the last days' infections are reported yet."
        )
    return said


def submission_blocks(submitted: Submitted | None) -> list[Block]:
    """Return where a hub's file was written, and what the user must know before submitting it."""
    if not submitted:
        return []
    targets = {x["target"] for x in submitted.get("written", ())}
    what = f"{len(targets)} targets" if len(targets) > 1 else repr(submitted["target"])
    places = counted(len(submitted["location"].split(", ")), "place")
    title = f"Round {submitted['round']}, {what}: {places} written to"
    return [
        Table(title, [["the file", submitted["file"]]], left=2, headed=False),
        Bullets("About the submission", list(map(sentence, reminders(submitted)))),
    ]


def forecast_blocks(result: ForecastResults) -> list[Block]:
    """Return the answer that ``sirvfit forecast`` prints."""
    blocks: list[Block] = [heading(result)]
    for name, signal in result["signals"].items():
        blocks.append(_week_table(name, result)._replace(legend=" ".join(event_sentences(name, signal))))
    blocks += [*present_sentences(result, is_over=_is_over(result)), *outbreak_sentences(result)]
    if not result["diagnostics"].get("converged", True):
        blocks.append(method_sentence(result["diagnostics"]))
    return [*blocks, *submission_blocks(result.get("submission"))]


def forecast_limits(result: ForecastResults) -> list[str]:
    """Return what the bands and R rest on."""
    bands = "The bands allow for the usual drift in transmission, but not for a new variant or a new policy."
    if result["label"] != FORECAST:
        bands = "The bands assume that the rates do not change, so they are too narrow for a real forecast."
    return [bands, *([] if _is_over(result) else present_limits(result))]


def forecast_details(result: ForecastResults) -> list[Block]:
    """Return how the forecast was made."""
    said: list[Block] = [method_sentence(result["diagnostics"])]
    if outbreak := result.get("outbreak"):
        said.append(
            f"The forecast mixes two models. A saturating wave gives {outbreak['wave_weight']:.0%} of the draws, "
            "and rates that drift give the rest."
        )
    return said
