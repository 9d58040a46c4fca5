"""A nowcast in words and tables."""

from sirvfit.analysis.forecast.text import count, method_sentence, now_sentence
from sirvfit.analysis.nowcast.record import FinalWeek, NowcastResults
from sirvfit.report.text import bullets, paragraph, sentence, table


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
    closing = [now_sentence(result["now"])] if result["now"] else []
    sections.append("\n".join(map(paragraph, [*closing, method_sentence(result["diagnostics"])])))
    if result["warnings"]:
        sections.append(bullets("Take care", [sentence(x) for x in result["warnings"]]))
    return "\n\n".join(sections)
