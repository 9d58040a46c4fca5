"""The result of a nowcast."""

from typing import Any, ClassVar

from sirvfit.analysis.forecast.record import OriginResults, WeekBands
from sirvfit.analysis.forecast.result import OriginResult
from sirvfit.analysis.forecast.text import (
    band_cells,
    form_of,
    method_sentence,
    per_period,
    present_limits,
    present_sentences,
)
from sirvfit.report.document import Block, Table


class FinalWeek(WeekBands):
    """The bands of a week's final count, with what has been ``reported`` so far."""

    reported: float | None


class NowcastResults(OriginResults):
    """What ``sirvfit nowcast --json`` prints."""

    published: str | None
    signals: dict[str, list[FinalWeek]]


class Nowcast(OriginResult[NowcastResults]):
    """The final counts of the last four weeks in one place, at horizons -3 to 0. Made by `nowcast` or `load`."""

    _kind = "nowcast"
    _figure = "nowcast.png", "The reports so far, and what they will likely become"
    _table_files: ClassVar = {"observed": "nowcast_observed.csv", "hubverse": "nowcasts.csv"}

    def __repr__(self) -> str:
        return "<Nowcast: {place}, as of {as_of}>".format(**self._results)

    def plot(self, axes: Any = None, log: bool = False) -> Any:
        """Draw the reports and their likely final counts, by week and, for counts, by day, and return the axes."""
        from sirvfit.analysis.forecast.figure import origin_figure

        title = "{place}: nowcast as of {as_of}".format(**self._results)
        return origin_figure(title, self._results, self.observed, None, axes, log)

    def _blocks(self) -> list[Block]:
        result = self._results
        version = f", from the version of {result['published']}" if result["published"] else ""
        blocks: list[Block] = [f"{result['place']}: nowcast as of {result['as_of']}{version}"]
        for name, weeks in result["signals"].items():
            rows = [
                [
                    x["date"],
                    "-" if x["reported"] is None else form_of(name)(x["reported"]),
                    *band_cells(name, x),
                ]
                for x in weeks
            ]
            header = ["week ending", "so far", "final", "50% band", "95% band"]
            blocks.append(Table(per_period(name, result).capitalize(), [header, *rows]))
        return [*blocks, *present_sentences(result), *([] if self.converged else self._details())]

    def _limits(self) -> list[str]:
        return present_limits(self._results)

    def _details(self) -> list[Block]:
        return [method_sentence(self._results["diagnostics"])]
