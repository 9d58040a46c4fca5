"""What a nowcast holds, as records."""

from sirvfit.analysis.forecast.record import OriginResults, WeekBands


class FinalWeek(WeekBands):
    """The bands of a week's final count, with what has been ``reported`` so far."""

    reported: float | None


class NowcastResults(OriginResults):
    """What ``sirvfit nowcast --json`` prints."""

    published: str | None
    signals: dict[str, list[FinalWeek]]
