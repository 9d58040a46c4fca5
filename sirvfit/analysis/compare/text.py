"""A comparison in words and tables."""

from sirvfit.analysis.compare.record import ComparisonResults
from sirvfit.report.document import Block, Table
from sirvfit.report.text import fixed

_SCORE_COLUMNS = 6  # of the ranking; the others are checks
CHECKS = "Pareto k is the largest among the blocks. A block with a Pareto k above 0.7 was refitted."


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
    """Say how to read the ranking."""
    converged = all(row["converged"] for row in result["ranking"])
    unconverged = "" if converged else " * A fit or refit did not converge."
    return (
        f"elpd is the {result['method']} log score over {len(result['blocks']['start'])} blocks of "
        f"{result['block_days']} days, and higher is better. s.e. is the standard error of the distance behind "
        f"the best model. The weight is the model's share in the best mixture.{unconverged}"
    )


def comparison_blocks(result: ComparisonResults) -> list[Block]:
    """Return the answer that ``sirvfit compare`` prints."""
    has_solver = any(row["solver"] for row in result["ranking"])  # a model of the age pattern has none
    first = 1 if has_solver else 2
    rows = [[row[0], *row[first:_SCORE_COLUMNS]] for row in ranking_rows(result)]
    return [
        f"{result['place']}, {result['start']} to {result['end']}",
        f"Verdict: {result['verdict']}. {result['reason']}",
        Table("", rows, left=2 if has_solver else 1, legend=method_sentence(result)),
        *(f"Test of the observed vaccinations: {test['reason']}" for test in result["rollout"]),
    ]


def check_table(result: ComparisonResults) -> Table:
    """Return how reliable each model's score is."""
    rows = [[row[0], *row[_SCORE_COLUMNS:]] for row in ranking_rows(result)]
    return Table("Checks of the scores", rows, legend=CHECKS)
