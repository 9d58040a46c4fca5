"""A batch in words and tables."""

from collections.abc import Sequence

from sirvfit.analysis.batch.pooling.text import LABEL_WIDTH, pool_blocks
from sirvfit.analysis.batch.record import BatchResults, Row
from sirvfit.model.observation import OBSERVATIONS
from sirvfit.report.document import Block, Bullets, Table
from sirvfit.report.text import counted, number


def finding(batch: BatchResults) -> str:
    """How many fits converged, and what became of the others."""
    counts, total = batch["counts"], len(batch["results"])
    share = f" ({counts['converged'] / total:.0%})" if total else ""
    return (
        f"{counts['converged']:,} of {counted(total, 'fit')} converged{share}; {counts['unconverged']:,} did not, "
        f"and {counts['failed']:,} failed."
    )


def cautions(batch: BatchResults) -> list[str]:
    """Reasons not to take the table at face value, a sentence each."""
    said = []
    if pending := batch["counts"]["pending"]:
        said.append(f"The run stopped with {counted(pending, 'fit')} to go; the same command resumes it.")
    if count := batch["counts"]["unconverged"]:
        said.append(f"Do not rely on the figures of the {counted(count, 'fit')} that did not converge.")
    if count := sum(row["status"] == "converged" and bool(row["warnings"]) for row in batch["results"]):
        said.append(
            f"There are warnings on {counted(count, 'fit')} that converged; read them before using a row."
        )
    return said


def measure(rows: Sequence[Row]) -> tuple[str, str]:
    """The column that says how large the waves are, and its label. Rates that drift have no final total."""
    fitted = [row for row in rows if row["status"] != "failed"]
    for signal in OBSERVATIONS:
        if any(f"final_{signal}" in row for row in fitted) or not fitted:
            return f"final_{signal}", f"final {signal}"
    return "peak_height", "highest daily count"


def _line(row: Row, column: str) -> list[str]:
    status = row["status"] + ("*" if row.get("warnings") and row["status"] == "converged" else "")
    days = [str(row.get(name) or "-")[:10] for name in ("start", "end", "peak_date")]
    size = number(row.get(column)).replace(",", "")
    return [row["country"], *days, status, size if len(size) <= 7 else f"{row[column]:.1e}"]


def batch_blocks(batch: BatchResults) -> list[Block]:
    """Return the summary that ``sirvfit batch`` prints."""
    rows, (column, label) = batch["results"], measure(batch["results"])
    header = ["", "start", "end", "peak", "status", label.split()[-1]]
    legend = f"Medians of the peak's date and the {label}; * marks warnings. --json and results.csv hold all."
    lines = [header, *(_line(row, column) for row in rows)]
    blocks: list[Block] = [Table("", lines, left=5, label_width=LABEL_WIDTH, legend=legend)]
    if "pool" in batch:
        blocks += pool_blocks(batch["pool"], rows)
    for status, title in (("unconverged", "Not converged"), ("failed", "Failed")):
        blocks.append(
            Bullets(title, [f"{x['country']}: {x['reason']}" for x in rows if x["status"] == status])
        )
    said = [f"{batch['settings']['name']}: {finding(batch)}"]
    if reused := batch["counts"]["reused"]:
        said.append(f"{counted(reused, 'fit')} came unchanged from an earlier run.")
    return [*blocks, " ".join([*said, *cautions(batch)])]
