"""What is said of a fit of one wave."""

import math

from sirvfit.analysis.fit.record import FitSummary
from sirvfit.analysis.fit.text.parameters import MEANINGS, short_rows
from sirvfit.model.latent.registry import processes
from sirvfit.model.latent.wave.pool import PARAMETERS
from sirvfit.model.observation import DEATHS, OBSERVATIONS, parse_signals
from sirvfit.records import interval_in_words
from sirvfit.report.text import cut_in_words, dates, number, percent, rounded, span
from sirvfit.validation import listed

LEARNT = 0.5  # a posterior this share of its prior's width has three quarters of its precision from the data
_OPEN = 5.0  # the ratio of an interval's ends, beyond which a peak that may lie ahead has no useful height
_WANDERING = 0.1  # the discrepancy's sd in logs, above which the counts visibly leave the smooth wave


def _primary(result: FitSummary) -> str:
    return parse_signals(result["signal"])[0]


def _is_open(result: FitSummary) -> bool:
    """Whether the peak may lie past the data, at a height that they do not bound."""
    day, height = result["derived"]["peak_day"], result["derived"]["peak_height"]
    if day["upper"] is None or height["upper"] is None:
        return True
    is_ahead = (day["upper_date"] or "9999") > result["end"]
    return is_ahead and height["upper"] > _OPEN * height["lower"]


def case_fatality_rows(result: FitSummary) -> list[list[str]]:
    """The deaths per reported case, if both were fitted."""
    ratio = result["derived"].get("case_fatality")
    return [["case fatality", f"{span(ratio, percent)}, adjusted for the delay"]] if ratio else []


def finding(result: FitSummary, dated: bool) -> str:
    """The result in plain words."""
    derived, signal = result["derived"], _primary(result)
    peak, total = derived["peak_day"], derived.get(f"final_{signal}")
    when = peak["date"] if dated and peak["date"] else f"day {number(peak['median'])}"
    said = f"The fitted wave peaks around {when}, at about {rounded(derived['peak_height']['median'])} {signal} a day."
    if _is_open(result):
        said = f"The {signal} do not yet bound the wave's peak or its total."
    elif total:
        said += (
            f" If its rates hold, it comes to about {rounded(total['median'])} {signal} in all "
            f"(95% interval {rounded(total['lower'])} to {rounded(total['upper'])})."
        )
    if "control_day" in derived and (control := derived["control_day"])["median"] is not None:
        day = control["date"] if dated and control["date"] else f"day {number(control['median'])}"
        said += f" R began at {span(derived['R0'])} and fell below 1 around {day}."
    return said


def _R_rows(result: FitSummary, dated: bool) -> list[list[str]]:
    derived, leaning = result["derived"], _leaning(result)
    marks = {name: ", partly from its prior" if name in leaning else "" for name in ("R0", "R_final")}
    control = derived["control_day"]
    return [
        ["R0", span(derived["R0"]) + marks["R0"]],
        ["final R", span(derived["R_final"]) + marks["R_final"]],
        *([["transmission", cut_in_words(derived["cut"])]] if "cut" in derived else []),
        [
            "R falls below 1",
            "never, under these rates" if control["median"] is None else dates(control, dated),
        ],
    ]


def _leaning(result: FitSummary) -> list[str]:
    return [name for name, width in result["posterior_over_prior_width"].items() if width > LEARNT]


def _R_against_priors(result: FitSummary) -> list[str]:
    """Say how much of R0 and of the final R comes from the data."""
    widths, said = result["posterior_over_prior_width"], []
    for name, label, unseen in (
        ("R0", "R0", "the early growth"),
        ("R_final", "The final R", "the steady decline"),
    ):
        if name in _leaning(result):
            said.append(
                f"{label} rests partly on its prior, because the window shows too little of {unseen}. "
                f"Its interval is {widths[name]:.0%} as wide as the prior's."
            )
        elif name in widths:
            said.append(
                f"{label} comes mostly from the data. Its interval is {widths[name]:.0%} as wide as the prior's."
            )
    first = result["spec"]["first_infections"]
    return [*said, f"t0 is the day on which {first:g} people were infected. That number is a convention."]


def _on_first_infections(result: FitSummary) -> str:
    """Say what the rates of a wave rest on, where the generation time is left to the data."""
    parameters, first = result["parameters"], result["spec"]["first_infections"]
    free = [x for x in ("k", "b", "a0", "t0") if x in parameters and parameters[x]["sd"]]
    said = f"{listed(['R0', *free])} assume that {first:g} people were infected at t0, which is a convention."
    if others := [x for x in result["eta_sensitivity"] if x["first_infections"] != first]:
        counts = " or ".join(f"{x['first_infections']:,g}" for x in others)
        said += f" With {counts} people, R0 would be about {' or '.join(number(x['R0']) for x in others)}."
    return said


def _on_the_share(result: FitSummary) -> list[str]:
    """Say what rests on the prior for the share of infections that is counted, if the data cannot tell it."""
    signal = OBSERVATIONS[_primary(result)]
    width = result["posterior_over_prior_width"].get(signal.share, 0)
    if width <= LEARNT or signal.share in result["prior_conflicts"]:
        return []
    has_q = "q" in result["parameters"] and signal is DEATHS
    subject = "The share infected and q rest" if has_q else "The share infected rests"
    centre = result["spec"]["priors"].get(signal.share, {}).get("median")
    value = "" if centre is None else f", about {100 * centre:.2g}%"
    if centre == DEATHS.median and signal is DEATHS and "disease" not in result["spec"]:
        value += " as for COVID-19"
    return [f"{subject} on the prior for the {signal.meaning}{value}. --{signal.option} sets another."]


def _is_loose(result: FitSummary) -> bool:
    """Whether the data leave the peak's day open by over a month, or the total by over a factor of 2."""
    peak, total = result["derived"]["peak_day"], result["derived"].get(f"final_{_primary(result)}")
    if _is_open(result) or peak["upper"] - peak["lower"] > 30:
        return True
    return total is not None and total["upper"] > 2 * total["lower"]


def _size_rows(result: FitSummary, dated: bool) -> list[list[str]]:
    derived, signal = result["derived"], _primary(result)
    height, total = derived["peak_height"], derived.get(f"final_{signal}")
    if _is_open(result):
        least = f"; at least {rounded(height['lower'])} a day" if height["lower"] else ""
        return [["peak", f"not yet bounded by the {signal}{least}"]]
    rows = [
        ["peak day", dates(derived["peak_day"], dated)],
        ["peak height", f"{span(height)} {signal} a day"],
    ]
    if total:
        rows.append([f"final {signal}", f"{span(total)}, in this wave alone"])
    if signal != DEATHS.name and (deaths := derived.get("final_deaths")):
        rows.append(["final deaths", f"{span(deaths)}, from the priors alone"])
    return rows


def rows(result: FitSummary, dated: bool) -> list[list[str]]:
    """Return the wave's estimates, as pairs of a label and a median with its interval."""
    derived, growth = result["derived"], result["derived"]["growth_rate"]
    rate = growth["median"]
    return [
        *_size_rows(result, dated),
        ["growth rate", f"{span(growth)} a day on {growth['date']}"],
        *([["doubling time", f"about {number(math.log(2) / rate)} days"]] if rate > 1e-3 else []),
        *([] if _is_open(result) else [["share infected", span(derived["share_infected"], percent)]]),
        *case_fatality_rows(result),
        *(_R_rows(result, dated) if "control_day" in derived else [["R0", span(derived["R0"])]]),
    ]


def main_rows(result: FitSummary, dated: bool) -> list[list[str]]:
    """Return the main `rows` and the parameters. R0 and the final R stand for those of a saturating wave."""
    own = []
    if "control_day" not in result["derived"]:
        own = [name for name in processes()[result["rates"]].parameters if name not in PARAMETERS]
    estimates = [row for row in rows(result, dated) if row[0] not in ("doubling time", "transmission")]
    return [*estimates, *short_rows(result, [*MEANINGS, *own], dated)]


def footnote(result: FitSummary, dated: bool) -> str:
    """How to read the table of parameters."""
    times = "t0 and t_A" if "t_A" in result["parameters"] else "t0"
    t0 = dates(result["parameters"]["t0"], dated)
    return f"a0 is a rate per day. The unit of {times} is days from the window's start, so t0 is {t0}."


def _on_the_interval(result: FitSummary) -> list[str]:
    """Say what R and its dates rest on, where a wave's rates saturate."""
    interval = result["generation_interval"]
    on_R = f"R and the parameters assume {interval_in_words(interval)}."
    if interval["distribution"] != "exponential":
        on_R += f" So R0 is not 1/(k + q), which is {number(result['derived']['R0_sir']['median'])}."
    return [
        on_R,
        f"The peak and the growth rate are those of the {_primary(result)}. R is that of the infections, so its "
        "dates rest on the assumed delay between the two.",
    ]


def limits(result: FitSummary) -> list[str]:
    """Return the assumptions and priors on which the main estimates rest."""
    said, parameters = [], result["parameters"]
    if _is_loose(result):
        said.append(
            f"These {_primary(result)} do not pin down the whole curve. Its peak or its total rests on the priors."
        )
    discrepancy = result["other_parameters"].get(f"{_primary(result)}_discrepancy_sd")
    if discrepancy and discrepancy["median"] > _WANDERING:
        said.append(
            f"The {_primary(result)} stay above or below a smooth wave for weeks. The peak is that wave's, so the "
            "highest reports may come on other days."
        )
    if "control_day" in result["derived"]:
        said += _on_the_interval(result)
    else:
        said.append(_on_first_infections(result))
    on_share = _on_the_share(result)
    weak = [name for name in MEANINGS if name in parameters and name in _leaning(result)]
    if on_share and _primary(result) == DEATHS.name:  # that sentence names q
        weak = [name for name in weak if name != "q"]
    if weak:
        said.append(f"The priors have a large effect on {listed(weak)}, about which the data say little.")
    said += on_share
    if result["spec"]["rollout"]:
        said.append("b is any loss of susceptibles beyond the observed vaccinations, such as by distancing.")
    elif "b" in parameters and parameters["b"]["median"]:
        said.append("b is any loss of susceptibles, as by distancing. It is not vaccination.")
    return said


def evidence(result: FitSummary) -> list[str]:
    """Return what the data determine, and how far they have narrowed the priors."""
    signal, widths, said = _primary(result), result["posterior_over_prior_width"], []
    if not _is_loose(result):
        total = ", the total" if f"final_{signal}" in result["derived"] else ""
        said.append(f"The {signal} determine the day and height of the peak{total} and the growth rate.")
    if "control_day" in result["derived"]:
        said += _R_against_priors(result)
    else:
        said.append(f"R0 and the parameters also rest on the prior for {OBSERVATIONS[signal].share}.")
    if widths:
        shares = ", ".join(f"{name} {widths[name]:.0%}" for name in result["parameters"] if name in widths)
        said.append(f"Each posterior's width, as a share of its prior's: {shares}.")
    return said
