"""An estimate of impact in words and tables."""

from collections.abc import Mapping

from sirvfit.analysis.impact.record import ImpactResults, Influence
from sirvfit.analysis.scenario.replayed import SAME_CONTACTS
from sirvfit.records import Interval, Span
from sirvfit.report.document import Block, Bullets, Table
from sirvfit.report.text import span

MEANINGS = (
    "The direct effect counts only the protection of the vaccinated, with the spread as it really was. The total "
    "effect also counts that the vaccinated infected fewer others."
)
ON_THE_TOTAL = (
    f"The total effect assumes that {SAME_CONTACTS}. Without vaccines, a country would probably have "
    "tightened its measures, and those would have prevented part of this effect."
)


def count(value: float) -> str:
    """A count to three significant digits, since no estimate here has more."""
    return f"{round(float(f'{value:.3g}')) + 0:,}"


def counts(row: Span) -> str:
    """A count's median with its 95% interval."""
    return span(row, count)


def finding(result: ImpactResults) -> str:
    """The answer in one sentence."""
    signal, effects = result["signals"][0], result["effects"]
    return (
        f"Vaccination averted {counts(effects[f'{signal}_averted_direct'])} {signal} by protecting the vaccinated, "
        f"and {counts(effects[f'{signal}_averted'])} if its effect on the spread is counted too."
    )


def _strongest(effect: str, influences: list[Influence]) -> list[str]:
    return [
        f"Of the uncertain inputs, the {x['meaning']} moves the {effect} effect most: from {count(x['at_lower'])} "
        f"when it is low to {count(x['at_upper'])} when it is high."
        for x in influences[:1]
    ]


def table(title: str, label: str, parts: Mapping[str, Mapping[str, Interval]], signal: str) -> Table:
    """One signal's counts and both effects, with a row for each part."""
    rows = [[label, "happened", "direct effect", "total effect"]]
    for name, own in parts.items():
        effects = (counts(own[f"{signal}_averted{ending}"]) for ending in ("_direct", ""))
        rows.append([name, count(own[f"{signal}_fit"]["median"]), *effects])
    return Table(title, rows)


def influence_table(result: ImpactResults, effect: str) -> Table:
    """The median of one effect at both ends of each assumption's range."""
    rows = [[x["meaning"], count(x["at_lower"]), count(x["at_upper"])] for x in result["influences"][effect]]
    title = f"The {effect} effect on {result['signals'][0]}, at the ends of each assumption's 95% range"
    return Table(title, [["assumption", "low", "high"], *rows])


def blocks(result: ImpactResults) -> list[Block]:
    """Return the answer that ``sirvfit impact`` prints."""
    rows = [["", *result["signals"]]]
    for label, ending in (
        ("occurred (fitted)", "fit"),
        ("averted, direct effect", "averted_direct"),
        ("averted, total effect", "averted"),
    ):
        rows.append([label, *(counts(result["effects"][f"{x}_{ending}"]) for x in result["signals"])])
    return [
        "{place}: what vaccination averted from {start} to {end}".format(**result),
        Table("Estimates: median (95% interval)", rows, legend=MEANINGS),
    ]


def limits(result: ImpactResults) -> list[str]:
    """Return what the two effects rest on most."""
    return [
        ON_THE_TOTAL,
        *(said for effect, found in result["influences"].items() for said in _strongest(effect, found)),
    ]


def details(result: ImpactResults) -> list[Block]:
    """Return the effects by age and by month, and every assumption."""
    signal = result["signals"][0]
    return [
        table(f"{signal.capitalize()} by age", "age", result["by_age"], signal),
        table(f"{signal.capitalize()} by month", "month", result["by_month"], signal),
        Bullets("Both effects assume", result["assumptions"]),
    ]
