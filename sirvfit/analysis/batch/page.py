"""What a page says about a batch."""

from collections.abc import Callable, Iterator

from sirvfit.analysis.batch import text
from sirvfit.analysis.batch.figure import batch_figure
from sirvfit.analysis.batch.pooling import text as pool_text
from sirvfit.analysis.batch.pooling.figure import forest_figure
from sirvfit.analysis.batch.record import BatchResults, HierarchyRecord, Row
from sirvfit.analysis.fit.figures.course import band_figure
from sirvfit.analysis.fit.page import FitPage
from sirvfit.analysis.fit.record import FitTables
from sirvfit.errors import InputError
from sirvfit.progress import progress_bar
from sirvfit.report import style
from sirvfit.report.html import prior_rows, setting_rows
from sirvfit.report.pictures import Picture, picture


class BatchPage:
    """The parts of a batch's page."""

    def __init__(self, batch: BatchResults, open_fit: Callable[[int], FitTables], progress: bool) -> None:
        self.batch, self._rows, self._open_fit, self._progress = batch, batch["results"], open_fit, progress
        self.finding, self.cautions = text.finding(batch), text.cautions(batch)
        self.pool = batch.get("pool")
        self.cautions += self.pool["warnings"] if self.pool else []
        self.column, self.size = text.measure(self._rows)
        settings = dict(batch["settings"])
        spec = settings.pop("spec")
        self.prior_rows = prior_rows(spec["priors"])
        self.setting_rows = setting_rows(spec | settings)

    def overview(self) -> Picture:
        return picture(
            lambda: batch_figure(self._rows),
            f"Each place's {self.size} per million against the date of its peak",
        )

    def forest(self, pool: HierarchyRecord) -> tuple[Picture, str]:
        """The forest plot and its caption."""
        description = "Each place's unpooled and pooled estimates, above those of the group"
        return picture(lambda: forest_figure(pool, self._rows), description), pool_text.legend(pool)

    def groups(self, pool: HierarchyRecord) -> Iterator[tuple[str, list[list[str]], list[list[str]]]]:
        """Each pooled quantity's label, the group's estimates and the places'."""
        for group in pool["group"]:
            yield pool_text.label(group), pool_text.group_rows(group), pool_text.place_rows(group, self._rows)

    def places(self) -> Iterator[tuple[Row, FitPage | None, Picture | str]]:
        """Each row, with its fit and that fit's picture, or with the reason why it has none.

        Fits are opened one at a time, so that memory does not grow with their number.
        """
        with progress_bar("drawing", len(self._rows), self._progress) as advance:
            for index, row in enumerate(self._rows):
                try:
                    page = FitPage(self._open_fit(index))
                except InputError as error:
                    why = row["reason"] if row["status"] == "failed" else f"no figure: {error.message}"
                    yield row, None, why
                else:
                    yield row, page, self._picture(page)
                advance()

    @staticmethod
    def _picture(page: FitPage) -> Picture:
        signals = page.fit.bands.signal.nunique()
        # One size for every screen halves the weight of a page with hundreds of these.
        return picture(
            lambda: band_figure(page.fit, style.panels(None, signals, height=3.4, width=5.2)),
            "The reports with the fit's 50% and 95% bands",
        )
