"""A nowcast in words and tables."""

from sirvfit.analysis.forecast.text import closing_sections, count
from sirvfit.analysis.nowcast.record import FinalWeek, NowcastResults
from sirvfit.report.text import paragraph, table


def _row(week: FinalWeek) -> list[str]:
    return [
        week["date"],
        "-" if week["reported"] is None else count(week["reported"]),
        count(week["median"]),
        f"{count(week['lower50'])}-{count(week['upper50'])}",
        f"{count(week['lower'])}-{count(week['upper'])}",
    ]


def nowcast_text(result: NowcastResults) -> str:
    """The summary that ``sirvfit nowcast`` prints."""
    version = f", from the version of {result['published']}" if result["published"] else ""
    sections = [paragraph(f"{result['place']}: nowcast as of {result['as_of']}{version}")]
    header = ["week ending", "so far", "final", "50% band", "95% band"]
    for name, weeks in result["signals"].items():
        sections.append(f"{name.capitalize()} a week\n{table([header, *map(_row, weeks)])}")
    return "\n\n".join([*sections, *closing_sections(result)])
