"""A fit's parameters as short rows, each with its meaning."""

from collections.abc import Iterable

from sirvfit.analysis.fit.record import FitSummary
from sirvfit.model.latent.registry import parameters
from sirvfit.report.text import dates, number, span

# The papers' parameters, in the words that fit beside an interval in 80 columns.
MEANINGS = {
    "k": "recovery rate / a0",
    "b": "susceptible loss rate / a0",
    "q": "death rate / a0",
    "a0": "infection rate a day",
    "t0": "start of the wave",
}


def _value(result: FitSummary, name: str, dated: bool) -> str:
    row = result["parameters"][name]
    if row["r_hat"] is None and not row["sd"]:
        return f"{number(row['median'])} (fixed)"
    return dates(row, dated) if name in parameters() and parameters()[name].is_time else span(row)


def short_rows(result: FitSummary, names: Iterable[str], dated: bool) -> list[list[str]]:
    """Return a label and a value for each of these parameters that the model has."""
    values = {name: _value(result, name, dated) for name in names if name in result["parameters"]}
    width = max((len(x) for name, x in values.items() if name != "t0"), default=0)
    return [[name, f"{x:<{width}}  {MEANINGS.get(name, '')}".rstrip()] for name, x in values.items()]
