"""What is said of a fit whose rates drift."""

from sirvfit.analysis.fit.record import FitSummary
from sirvfit.model.observation import OBSERVATIONS, parse_signals
from sirvfit.report.text import dates, number, percent, span
from sirvfit.validation import listed


def finding(result: FitSummary, dated: bool) -> str:
    """The result in plain words."""
    derived = result["derived"]
    return (
        f"The {parse_signals(result['signal'])[0]} were highest around {derived['peak_day']['date']}, at about "
        f"{number(derived['peak_height']['median'])} a day. On {result['end']}, R is {span(derived['R'])}, "
        f"assuming a generation time of {number(result['parameters']['generation_time']['median'])} days."
    )


def rows(result: FitSummary, dated: bool) -> list[list[str]]:
    """Pairs of a label and a median with its interval."""
    derived = result["derived"]
    return [
        ["highest on", dates(derived["peak_day"], dated)],
        ["height", f"{span(derived['peak_height'])} {parse_signals(result['signal'])[0]} a day"],
        ["growth rate", f"{span(derived['growth_rate'])} a day on {result['end']}"],
        ["R", f"{span(derived['R'])} on {result['end']}"],
        ["share infected", f"{span(derived['share_infected'], percent)} in this window"],
    ]


def footnote(result: FitSummary, dated: bool) -> str:
    """How to read the table of parameters."""
    if "q" in result["parameters"]:
        return "The ratios k, b and q are those of the last day."
    return (
        "The ratios k and b are those of the last day."
        if "b" in result["parameters"]
        else "k is that of the last day."
    )


def determined(result: FitSummary) -> list[str]:
    """What the data did and did not determine, a sentence or two each."""
    days = number(result["parameters"]["generation_time"]["median"])
    observations = [OBSERVATIONS[signal] for signal in parse_signals(result["signal"])]
    said = [
        "The counts fix the growth rate on each day. R(t) and k(t) follow from it for a given generation "
        f"time, here {days} days; --generation-time sets another.",
        f"The number of infections rests on the prior{'s' if len(observations) > 1 else ''} on "
        f"{listed(x.share for x in observations)}.",
    ]
    if (first := min(observations, key=lambda x: x.delay)).delay:
        last = "two weeks of each curve rest" if first.delay > 14 else "week of each curve rests"
        said.append(f"{first.name.capitalize()} come late, so the last {last} mostly on the prior.")
    if result["spec"]["rollout"]:
        return [*said, "b(t) is the observed roll-out; k(t) absorbs all else that changed transmission."]
    return [*said, "With no observed roll-out there is no b: k(t) absorbs all that changed transmission."]
