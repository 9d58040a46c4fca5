"""A fit's summary in words and tables."""

from typing import Protocol, cast

from sirvfit.analysis.fit.record import FitSummary
from sirvfit.analysis.fit.text import drift, wave
from sirvfit.data import Series
from sirvfit.model.latent.registry import processes
from sirvfit.model.observation import DEATHS, parse_signals, without_fatality
from sirvfit.report.document import Block, Bullets, Table
from sirvfit.report.text import fixed, number
from sirvfit.validation import listed


class Narrative(Protocol):
    """The parts that depend on the latent process. Each is a module here."""

    def finding(self, result: FitSummary, dated: bool) -> str: ...
    def rows(self, result: FitSummary, dated: bool) -> list[list[str]]: ...
    def main_rows(self, result: FitSummary, dated: bool) -> list[list[str]]: ...
    def footnote(self, result: FitSummary, dated: bool) -> str: ...
    def limits(self, result: FitSummary) -> list[str]: ...
    def evidence(self, result: FitSummary) -> list[str]: ...


def narrative(result: FitSummary) -> Narrative:
    """The words for this fit's kind of rates."""
    if processes()[result["rates"]].has_stochastic_rates:
        return drift
    return wave


def for_reader(result: FitSummary, series: Series) -> FitSummary:
    """The summary as it is shown: without deaths or fatality, where they would only repeat a prior."""
    if DEATHS.name in series.signals:
        return result
    tables = {
        "parameters": without_fatality(result["parameters"]),
        "derived": without_fatality(result["derived"]),
    }
    spec = result["spec"] | {"priors": without_fatality(result["spec"]["priors"])}
    return cast(FitSummary, {**result, **tables, "spec": spec})


def heading(result: FitSummary) -> str:
    """The place, the window and the model."""
    signal = listed(parse_signals(result["signal"]))
    rollout = ", observed vaccinations" if result["spec"]["rollout"] else ""
    model = f"{result['name']}, {result['solver']} solver{rollout}"
    model += f", preset {result['spec']['disease']['name']}" if "disease" in result["spec"] else ""
    return f"{result['place']}, {signal}, {result['start']} to {result['end']}: {model}"


def parameter_rows(result: FitSummary) -> list[list[str]]:
    """A header, and a row for each parameter with the recipe's value beside it."""
    recipe = cast(dict[str, float], result["initial_values"]["recipe"])
    is_exponential = result["generation_interval"]["distribution"] == "exponential"  # R0_sir is then R0
    implied = {
        name: result["derived"][name]
        for name in ("R0", "R0_sir", "R_final", "generation_time")
        if name in result["derived"] and not (name == "R0_sir" and is_exponential)
    }
    rows = [["", "median", "2.5%", "97.5%", "recipe", "R-hat", "ESS"]]
    for name, row in (result["parameters"] | implied).items():
        if row["r_hat"] is None and not row["sd"]:
            rows.append([name, number(row["median"]), "fixed", "", "", "", ""])
            continue
        figures = map(number, (row["median"], row["lower"], row["upper"], recipe.get(name)))
        rows.append([name, *figures, fixed(row["r_hat"], ".3f"), fixed(row["ess_bulk"], ",.0f")])
    return rows


def start_sentence(result: FitSummary) -> str:
    """Where the search began."""
    start = result["initial_values"]
    if not start["recipe"]["applies"]:
        return f"The papers' recipe for a first estimate does not apply: {start['recipe']['reason']}."
    winner = "it" if start["winner"] == "recipe" else "the curve's moments"
    return (
        "The recipe is the papers' first estimate, which takes every infection as a reported case. "
        f"The best mode was reached from {winner}."
    )


def diagnostics_sentence(result: FitSummary) -> str:
    """The sampler's verdict, and how well the band covers the data."""
    d = result["diagnostics"]
    verdict = "Converged" if d["converged"] else "NOT CONVERGED"
    again = f" at attempt {d['attempts']}" if d["attempts"] > 1 else ""
    tail = f", tail ESS at least {number(d['min_ess_tail'])}" if "min_ess_tail" in d else ""
    r_hat = "undefined" if d["max_r_hat"] is None else f"at most {d['max_r_hat']:.3f}"
    return (
        f"{verdict}{again}: {d['draws']:,} draws, R-hat {r_hat}, bulk ESS at least {number(d['min_ess_bulk'])}{tail}, "
        f"{d['divergences']} divergent. The 95% band holds {d['coverage_95']:.1%} of the reports."
    )


def validity_sentence(result: FitSummary) -> str:
    """The validity check, with b/b_c and the guard where they exist."""
    check = result["validity"]
    figures = ""
    if check["b_over_bc"] is not None:
        figures = f" (b/b_c = {number(check['b_over_bc'])}, guard {number(check['guard'])})"
    return f"Validity check{figures}: {check['message'] if check['ok'] else 'NOT PASSED; see the warning'}."


def answer(result: FitSummary, dated: bool) -> list[Block]:
    """Return the estimates with which ``sirvfit fit`` leads."""
    state = "the sampler converged" if result["diagnostics"]["converged"] else "NOT CONVERGED"
    rows = narrative(result).main_rows(result, dated)
    return [heading(result), Table(f"Estimates: median (95% interval); {state}", rows, left=2, headed=False)]


def details(result: FitSummary, dated: bool) -> list[Block]:
    """Return what ``--verbose`` adds."""
    words = narrative(result)
    shown = {label for label, _ in words.main_rows(result, dated)}
    further = [row for row in words.rows(result, dated) if row[0] not in shown]
    legend = f"{words.footnote(result, dated)} {start_sentence(result)}"
    return [
        *([Table("Further estimates", further, left=2, headed=False)] if further else []),
        Table("All parameters", parameter_rows(result), legend=legend),
        diagnostics_sentence(result),
        validity_sentence(result),
        Bullets("What the data determine", words.evidence(result)),
    ]
