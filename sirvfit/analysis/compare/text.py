"""A comparison in words and tables."""

from sirvfit.analysis.compare.record import ComparisonResults
from sirvfit.report.document import Block, Table
from sirvfit.report.text import fixed


def ranking_rows(result: ComparisonResults) -> list[list[str]]:
    """A header and a row for each model."""
    rows = [["model", "solver", "elpd", "behind", "s.e.", "weight", "Pareto k", "refits"]]
    for row in result["ranking"]:
        figures = [f"{x:.1f}" for x in (row["elpd"], row["elpd_diff"], row["diff_se"])]
        name = row["model"] if row["converged"] else f"{row['model']}*"
        checks = fixed(row["max_pareto_k"], ".2f"), str(row["refits"])
        rows.append([name, row["solver"] or "-", *figures, f"{row['weight']:.2f}", *checks])
    return rows


def method_sentence(result: ComparisonResults) -> str:
    """How the scores were found."""
    converged = all(row["converged"] for row in result["ranking"])
    unconverged = "" if converged else " * A fit or refit did not converge."
    return (
        f"elpd is the {result['method']} log score over {len(result['blocks']['start'])} blocks of "
        f"{result['block_days']} days; higher is better. Pareto k is the largest among the blocks, and those "
        f"above 0.7 were refitted.{unconverged}"
    )


def comparison_blocks(result: ComparisonResults) -> list[Block]:
    """Return the summary that ``sirvfit compare`` prints."""
    return [
        f"{result['place']}, {result['start']} to {result['end']}",
        f"Verdict: {result['verdict']}. {result['reason']}",
        Table("", ranking_rows(result), left=2),
        method_sentence(result),
        *(f"Test of the observed roll-out: {test['reason']}" for test in result["rollout"]),
    ]
