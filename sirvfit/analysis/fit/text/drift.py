"""What is said of a fit whose rates drift."""

from sirvfit.analysis.fit.record import FitSummary
from sirvfit.analysis.fit.text.parameters import MEANINGS, short_rows
from sirvfit.analysis.fit.text.wave import LEARNT, case_fatality_rows
from sirvfit.model.observation import OBSERVATIONS, parse_signals
from sirvfit.records import interval_in_words
from sirvfit.report.text import chance, cut_in_words, dates, number, percent, span
from sirvfit.validation import listed


def finding(result: FitSummary, dated: bool) -> str:
    """The result in plain words."""
    derived = result["derived"]
    return (
        f"The {parse_signals(result['signal'])[0]} were highest around {derived['peak_day']['date']}, at about "
        f"{number(derived['peak_height']['median'])} a day. On {result['end']}, R is {span(derived['R'])}, "
        f"for {interval_in_words(result['generation_interval'])}."
    ) + "".join(
        f" On {x['date']}, transmission {cut_in_words(x['cut'])}." for x in result.get("interventions", ())
    )


def rows(result: FitSummary, dated: bool) -> list[list[str]]:
    """Pairs of a label and a median with its interval."""
    derived = result["derived"]
    unseen = [] if result["last_informed_date"] == result["end"] else [["", "mostly from its prior"]]
    return [
        ["highest on", dates(derived["peak_day"], dated)],
        ["height", f"{span(derived['peak_height'])} {parse_signals(result['signal'])[0]} a day"],
        ["growth rate", f"{span(derived['growth_rate'])} a day on {result['end']}"],
        ["R", f"{span(derived['R'])} on {result['end']}"],
        *unseen,
        ["chance that R is below 1", chance(result["chance_R_below_1"])],
        *([f"transmission on {x['date']}", cut_in_words(x["cut"])] for x in result.get("interventions", ())),
        *case_fatality_rows(result),
        ["share infected", f"{span(derived['share_infected'], percent)} in this window"],
    ]


def main_rows(result: FitSummary, dated: bool) -> list[list[str]]:
    """Return the `rows` and the parameters."""
    return [*rows(result, dated), *short_rows(result, MEANINGS, dated)]


def footnote(result: FitSummary, dated: bool) -> str:
    """How to read the table of parameters."""
    if "q" in result["parameters"]:
        return "The ratios k, b and q are those of the last day."
    return (
        "The ratios k and b are those of the last day."
        if "b" in result["parameters"]
        else "k is that of the last day."
    )


def limits(result: FitSummary) -> list[str]:
    """Return the assumptions and priors on which the main estimates rest."""
    meanings = [OBSERVATIONS[signal].meaning for signal in parse_signals(result["signal"])]
    said = [
        f"R assumes {interval_in_words(result['generation_interval'])}. --generation-time sets another. "
        f"{footnote(result, True)}",
        f"The share infected rests on the prior for the {listed(meanings)}.",
    ]
    if (informed := result["last_informed_date"]) != result["end"]:
        days = f"After {informed}" if informed else "On every day"
        said.append(f"{days}, R rests mostly on the prior, since few of those infections are reported yet.")
    for i, step in enumerate(result.get("interventions", ())):
        if result["posterior_over_prior_width"].get(f"intervention_{i + 1}", 0) > LEARNT:
            said.append(
                f"The counts say little of the step on {step['date']}, so its interval rests partly on its prior."
            )
    if "interventions" in result:
        said.append(
            "A change in transmission is the step on that day alone, whatever caused it. It rests on the delays "
            "from infection. Slower changes before and after that day are not counted in it."
        )
    return said


def evidence(result: FitSummary) -> list[str]:
    """Return what the data determine."""
    said = ["The counts determine the growth rate on each day, and R(t) follows from the growth rate."]
    if "half_week_share" in result["spec"]["priors"]:
        said.append(
            "Unless you state them, growth_step and growth_memory are estimated first, and then held fixed."
        )
    if result["spec"]["rollout"]:
        return [*said, "b(t) is the observed vaccination. k(t) holds every other change in transmission."]
    return [
        *said,
        "Without observed vaccinations there is no b, and k(t) holds every change in transmission.",
    ]
