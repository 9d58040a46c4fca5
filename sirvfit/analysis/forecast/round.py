"""Every place of a file, forecast into one round of a hub."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from sirvfit.analysis.forecast.result import Forecast
from sirvfit.analysis.forecast.run import forecast
from sirvfit.analysis.hub.submission import Submitted, prepare, submission_notes
from sirvfit.data import Series, listing, parse_date, write_csv
from sirvfit.errors import InputError, describe
from sirvfit.files import write_json
from sirvfit.progress import progress_bar
from sirvfit.report.text import bullets, paragraph


@dataclass(frozen=True)
class RoundForecasts:
    """By place, the forecasts that were submitted and why others failed; and the places that the hub lacks."""

    forecasts: Mapping[str, Forecast]
    failures: Mapping[str, str]
    outside: list[str]

    def __str__(self) -> str:
        last = self._last
        text = paragraph(
            f"Round {last['round']}, {last['target']!r}: {len(self.forecasts)} places written to"
        )
        failed = [bullets("Failed", [f"{x}: {why}" for x, why in self.failures.items()])] * bool(
            self.failures
        )
        return "\n\n".join([f"{text}\n{last['file']}", *failed])

    @property
    def _last(self) -> Submitted:
        return list(self.forecasts.values())[-1].to_dict()["submission"]

    @property
    def complete(self) -> bool:
        """Whether each of the hub's places was forecast, and every sampler converged."""
        return not self.failures and all(one.converged for one in self.forecasts.values())

    @property
    def notes(self) -> list[str]:
        """Each warning once, with its places, and what was left out."""
        warned: dict[str, list[str]] = {}
        for place, one in self.forecasts.items():
            flagged = [
                x
                for x in one.notes
                if "warning: " in x and x not in submission_notes(one.to_dict()["submission"])
            ]
            for warning in dict.fromkeys([*flagged, *one.to_dict()["warnings"]]):
                warned.setdefault(warning, []).append(place)
        said = [f"{listing(places, 5)}: {warning}" for warning, places in warned.items()]
        said += [f"left out {listing(self.outside)}, which the hub does not have"] * bool(self.outside)
        return [*said, *submission_notes(self._last)]

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        return {
            "kind": "submission",
            **{name: value for name, value in self._last.items() if name != "location"},
            "forecasts": {place: one.to_dict() for place, one in self.forecasts.items()},
            "failures": dict(self.failures),
            "not_in_hub": self.outside,
            "notes": self.notes,
        }

    def save(self, folder: Path) -> None:
        """Write forecasts.csv and submission.json."""
        write_csv(pd.concat(one.hubverse for one in self.forecasts.values()), folder / "forecasts.csv")
        write_json(self.to_dict(), folder / "submission.json")


def forecast_round(places: Mapping[str, Series | InputError], options: Mapping[str, Any]) -> RoundForecasts:
    """Call `forecast` with these keywords for each place that the hub has, from one origin.

    Without ``as_of``, that is the last day of any place's data.
    """
    failures = {name: item.message for name, item in places.items() if isinstance(item, InputError)}
    series = [item for item in places.values() if isinstance(item, Series)]
    if not series:
        raise InputError(next(iter(failures.values())))
    origin = parse_date(options["as_of"] or max(one.end for one in series))
    hub, model_id, target, lag = (options[name] for name in ("hub", "model_id", "target", "hub_lag"))
    submission = prepare(hub, model_id, target, lag, origin, options["weeks"])
    inside = [one for one in series if submission and submission.code(one)]
    forecasts = {}
    with progress_bar("forecasting", len(inside), True) as advance:
        for one in inside:
            as_of = origin if options["as_of"] or one.end < origin else None
            try:
                forecasts[one.place] = forecast(one, **{**options, "as_of": as_of, "progress": False})
            except (InputError, ArithmeticError, RuntimeError) as error:
                failures[one.place] = describe(error)
            advance()
    if not forecasts:
        why = failures[inside[0].place] if inside else f"the hub has none of {listing(places)}"
        raise InputError(f"no place can be submitted: {why}")
    return RoundForecasts(forecasts, failures, [x for x in places if x not in (*forecasts, *failures)])
