"""A batch in words and tables."""

from collections.abc import Sequence

from sirvfit.analysis.batch.pooling.text import pool_sections
from sirvfit.analysis.batch.record import BatchResults, Row
from sirvfit.model.observation import OBSERVATIONS
from sirvfit.report.text import bullets, number, paragraph, table


def _fits(count: int) -> str:
    return "1 fit" if count == 1 else f"{count:,} fits"


def finding(batch: BatchResults) -> str:
    """How many fits converged, and what became of the others."""
    counts, total = batch["counts"], len(batch["results"])
    share = f" ({counts['converged'] / total:.0%})" if total else ""
    return (
        f"{counts['converged']:,} of {_fits(total)} converged{share}; {counts['unconverged']:,} did not, "
        f"and {counts['failed']:,} failed."
    )


def cautions(batch: BatchResults) -> list[str]:
    """Reasons not to take the table at face value, a sentence each."""
    said = []
    if pending := batch["counts"]["pending"]:
        said.append(f"The run stopped with {_fits(pending)} to go; the same command resumes it.")
    if count := batch["counts"]["unconverged"]:
        said.append(f"Do not rely on the figures of the {_fits(count)} that did not converge.")
    if count := sum(row["status"] == "converged" and bool(row["warnings"]) for row in batch["results"]):
        said.append(f"There are warnings on {_fits(count)} that converged; read them before using a row.")
    return said


def measure(rows: Sequence[Row]) -> tuple[str, str]:
    """The column that says how large the waves are, and its label. Rates that drift have no final toll."""
    fitted = [row for row in rows if row["status"] != "failed"]
    for signal in OBSERVATIONS:
        if any(f"final_{signal}" in row for row in fitted) or not fitted:
            return f"final_{signal}", f"final {signal}"
    return "peak_height", "highest daily count"


def _line(row: Row, column: str) -> list[str]:
    place = row["country"] if len(row["country"]) <= 19 else row["country"][:16] + "..."
    status = row["status"] + ("*" if row.get("warnings") and row["status"] == "converged" else "")
    days = [str(row.get(name) or "-")[:10] for name in ("start", "end", "peak_date")]
    size = number(row.get(column)).replace(",", "")
    return [place, *days, status, size if len(size) <= 7 else f"{row[column]:.1e}"]


def batch_text(batch: BatchResults) -> str:
    """The summary that ``sirvfit batch`` prints."""
    column, label = measure(batch["results"])
    rows = [
        ["", "start", "end", "peak", "status", label.split()[-1]],
        *(_line(x, column) for x in batch["results"]),
    ]
    reused = (
        f" {_fits(kept)} came unchanged from an earlier run." if (kept := batch["counts"]["reused"]) else ""
    )
    legend = f"Medians of the peak's date and the {label}; * marks warnings. --json and results.csv hold all."
    sections = [table(rows, left=5) + "\n" + paragraph(legend, "  ")]
    if "pool" in batch:
        sections += pool_sections(batch["pool"], batch["results"])
    for status, title in (("unconverged", "Not converged"), ("failed", "Failed")):
        if reasons := [
            f"{row['country']}: {row['reason']}" for row in batch["results"] if row["status"] == status
        ]:
            sections.append(bullets(title, reasons))
    sections.append(
        paragraph(" ".join([f"{batch['settings']['name']}: {finding(batch)}{reused}", *cautions(batch)]))
    )
    return "\n\n".join(sections)
