"""A backtest in tables."""

from sirvfit.analysis.backtest.record import OURS, BacktestResults, BacktestSummary, MeanScores
from sirvfit.analysis.forecast.hubverse import TARGETS
from sirvfit.analysis.hub.matching import reasons
from sirvfit.report.text import bullets, number, paragraph, table

_LISTED, _LABEL = 10, 17
_HEADER = ["", "targets", "WIS", "ratio", "log WIS", "ratio", "50%", "95%", "bias"]


def _fixed(value: object, form: str) -> str:
    return "-" if value is None else format(value, form)


def _short(label: str) -> str:
    """A model's name, cut in the middle: one team's models differ at the end."""
    return label if len(label) <= _LABEL else f"{label[:6]}~{label[7 - _LABEL :]}"


def _row(label: str, scores: MeanScores) -> list[str]:
    forms = {"relative_wis": ".3f", "log_wis": ".3f", "relative_log_wis": ".3f"}
    forms |= {"coverage_50": ".2f", "coverage_95": ".2f", "bias": "+.2f"}
    cells = [_fixed(scores.get(name), form) for name, form in forms.items()]
    return [_short(label), f"{scores['targets']:,}", number(scores["wis"]), *cells]


def stand_in(result: BacktestResults) -> str:
    """What is scored at an origin that fails."""
    return "the uncorrected sums" if result["nowcast"] else "the flat forecast"


def backtest_text(result: BacktestSummary) -> str:
    """The summary that ``sirvfit backtest`` prints."""
    places = result["places"]
    where = places[0] if len(places) == 1 else f"{len(places)} places"
    model = "the pooled model" if result["pool"] else f"{result['model']} with {result['rates']} rates"
    sections = [
        paragraph(
            f"Backtest of {'nowcasts by ' * result['nowcast']}{model}: {where}, "
            f"{result['origins']:,} origins from {result['from']} to {result['to']}, "
            f"{len(result['failures']):,} failed"
        )
    ]
    for signal, target in TARGETS.items():
        rows = [_row(row["model"], row) for row in result["scores"] if row["target"] == target]
        weeks = [row for row in result["by_horizon"] if (row["target"], row["model"]) == (target, OURS)]
        rows[1:1] = [
            _row(f"  week {row['horizon']}", row) for row in sorted(weeks, key=lambda x: x["horizon"])
        ]
        if rows:
            sections.append(f"Weekly {signal}\n{table([_HEADER, *rows])}")
    sections.append(
        paragraph(
            "WIS is the weighted interval score, on counts and on log(1 + counts); lower is better, and each "
            f"ratio is to the model '{result['baseline']}' on the same targets. 50% and 95% are the shares "
            "that those bands held. Bias runs from -1 (too low) to 1 (too high)."
        )
    )
    if result["against"]:
        lines = [
            f"{x['model']}: {x['matched']:,} of {x['rows']:,} rows match {x['targets']:,} targets"
            + (f". Dropped: {why}" if (why := reasons(x)) else "")
            for x in result["against"]
        ]
        sections.append(bullets("Other models", lines))
    if failures := result["failures"]:
        lines = [paragraph(f"{x['place']}, {x['origin']}: {x['reason']}", "  - ") for x in failures[:_LISTED]]
        if len(failures) > _LISTED:
            lines.append(f"  and {len(failures) - _LISTED:,} more, which --json and backtest.json list")
        sections.append("\n".join([f"Failed origins, scored with {stand_in(result)}", *lines]))
    if result["skipped"]:
        sections.append("\n".join(["Skipped origins, with no version of the data", *_skipped(result)]))
    return "\n\n".join(sections)


def _skipped(result: BacktestSummary) -> list[str]:
    """One line for each set of places that lack the same origins."""
    places: dict[str, list[str]] = {}
    for item in result["skipped"]:
        places.setdefault(item["origin"], []).append(item["place"])
    origins: dict[str, list[str]] = {}
    for origin, names in sorted(places.items()):
        everywhere = len(names) == len(result["places"]) > 1
        origins.setdefault("every place" if everywhere else ", ".join(names), []).append(origin)
    return [paragraph(f"{where}: {', '.join(days)}", "  - ") for where, days in origins.items()]
