"""A backtest in words and tables."""

from sirvfit.analysis.backtest.record import OURS, BacktestResults, BacktestSummary, MeanScores
from sirvfit.analysis.forecast.hubverse import QUANTILES
from sirvfit.analysis.forecast.record import WEEKLY_MODEL
from sirvfit.analysis.forecast.text import named
from sirvfit.analysis.hub.matching import reasons
from sirvfit.data import RATE
from sirvfit.inference.predictive import PROJECTION
from sirvfit.model.latent.registry import processes
from sirvfit.model.observation import TARGETS
from sirvfit.notes import Note
from sirvfit.report.document import Block, Bullets, Table
from sirvfit.report.text import fixed, number

_LISTED = 10  # failed origins that are printed
_LABEL_WIDTH = 17  # leaves room for the scores in 80 columns
_HEADER = ["", "targets", "WIS", "ratio", "log WIS", "ratio", "50%", "95%", "bias"]


def _row(label: str, scores: MeanScores) -> list[str]:
    forms = {"relative_wis": ".3f", "log_wis": ".3f", "relative_log_wis": ".3f"}
    forms |= {"coverage_50": ".2f", "coverage_95": ".2f", "bias": "+.2f"}
    cells = [fixed(scores.get(name), form) for name, form in forms.items()]
    return [label, f"{scores['targets']:,}", number(scores["wis"]), *cells]


def _stand_in(result: BacktestResults) -> str:
    """Return what is scored at an origin that fails."""
    return "the uncorrected sums" if result.get("nowcast") else "the flat forecast"


def backtest_notes(result: BacktestResults) -> list[str]:
    """Return notes on what was left out or stood in for."""
    said: list[str] = [
        Note(f"{x} is left out: {reason}", place=x) for x, reason in result["unread_places"].items()
    ]
    for count, text in (
        (len(result["failures"]), f"origins failed, and are scored with {_stand_in(result)}"),
        (result["unconverged"], "origins did not converge, and are scored as they are"),
        (result["sampled"], "origins were sampled by NUTS, as Laplace's approximation failed its check"),
    ):
        if count:
            said.append(f"{count:,} of {result['origins']:,} {text}")
    if count := len(result["skipped"]):
        said.append(f"{count:,} origins are skipped, having no version of the data within 7 days")
    if result["known_on"]:
        leak = f"with --known-on, every origin uses the version of {result['known_on']}, and so sees later revisions"
        said.append(Note.warning(f"{leak}; leave it out for the data as they stood"))
    if count := result["unscored_targets"]:
        said.append(
            f"{count:,} targets are not scored, since their week's total is unknown or negative, or no "
            "reports cover just its days"
        )
    said += [*result["pool_notes"], *result["against_notes"]]
    said += [Note.warning(f"{x['model']} matches no target") for x in result["against"] if not x["targets"]]
    if result["levels"] != QUANTILES.tolist():
        said.append(f"all models are scored on the levels {', '.join(map(str, result['levels']))}")
    if not processes()[result["spec"]["rates"]].has_stochastic_rates:
        said.append(f"each forecast is a {PROJECTION}")
    return said


def backtest_blocks(result: BacktestSummary) -> list[Block]:
    """Return the summary that ``sirvfit backtest`` prints."""
    places, failures = result["places"], result["failures"]
    where = places[0] if len(places) == 1 else f"{len(places)} places"
    model = "the pooled model" if result["pool"] else f"{result['model']} with {result['rates']} rates"
    model = "the weekly model" if result["model"] == WEEKLY_MODEL else model
    blocks: list[Block] = [
        f"Backtest of {'nowcasts by ' if result['nowcast'] else ''}{model}: {where}, {result['origins']:,} origins "
        f"from {result['from']} to {result['to']}, {len(failures):,} failed"
    ]
    for signal, target in TARGETS.items():
        rows = [_row(row["model"], row) for row in result["scores"] if row["target"] == target]
        weeks = [row for row in result["by_horizon"] if (row["target"], row["model"]) == (target, OURS)]
        rows[1:1] = [
            _row(f"  week {row['horizon']}", row) for row in sorted(weeks, key=lambda x: x["horizon"])
        ]
        if rows:
            blocks.append(
                Table(f"Weekly {named(signal, result)}", [_HEADER, *rows], label_width=_LABEL_WIDTH)
            )
    others = [
        f"{x['model']}: {x['matched']:,} of {x['rows']:,} rows match {x['targets']:,} targets"
        + (f". Dropped: {why}" if (why := reasons(x)) else "")
        for x in result["against"]
    ]
    failed = [f"{x['place']}, {x['origin']}: {x['reason']}" for x in failures[:_LISTED]]
    if len(failures) > _LISTED:
        failed.append(f"and {len(failures) - _LISTED:,} more, which --json and backtest.json list")
    scales = (
        ["on counts and on log(1 + counts)"]
        if any(x["target"] != TARGETS[RATE] for x in result["scores"])
        else []
    )
    if "per" in result:
        scales.append("on the rate and on log(rate + a hundredth of the place's median rate)")
    return [
        *blocks,
        f"WIS is the weighted interval score, {', or '.join(scales)}; lower is better, and each ratio is to "
        f"the model '{result['baseline']}' on the same targets. 50% and 95% are the shares that those bands held. "
        "Bias runs from -1 (too low) to 1 (too high).",
        Bullets("Other models", others),
        Bullets(f"Failed origins, scored with {_stand_in(result)}", failed),
        Bullets("Skipped origins, with no version of the data", _skipped(result)),
    ]


def _skipped(result: BacktestSummary) -> list[str]:
    """Return one line for each set of places that lack the same origins."""
    places: dict[str, list[str]] = {}
    for item in result["skipped"]:
        places.setdefault(item["origin"], []).append(item["place"])
    origins: dict[str, list[str]] = {}
    for origin, names in sorted(places.items()):
        everywhere = len(names) == len(result["places"]) > 1
        origins.setdefault("every place" if everywhere else ", ".join(names), []).append(origin)
    return [f"{where}: {', '.join(days)}" for where, days in origins.items()]
