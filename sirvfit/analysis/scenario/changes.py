"""What a scenario changes: the roll-out, the contact rate, and the timing of interventions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sirvfit.data import DateLike, Series, parse_date
from sirvfit.errors import InputError
from sirvfit.notes import Note
from sirvfit.theory import rollout
from sirvfit.validation import check_number, is_number


def _day(series: Series, date: DateLike) -> int:
    return (parse_date(date) - series.start).days


@dataclass(frozen=True)
class Changes:
    """The options of `Fit.scenario`; the defaults change nothing."""

    no_vaccination: bool = False
    speed: float = 1.0
    shift: float = 0.0
    campaign: Sequence[Any] | None = None
    contact: float = 1.0
    contact_from: DateLike | None = None
    move_intervention: float = 0.0

    def __post_init__(self) -> None:
        for name, low, high in (("speed", 0, 100), ("shift", -3650, 3650), ("contact", 0.01, 10)):
            check_number(f"--{name}", getattr(self, name), low, high)
        check_number("--move-intervention", self.move_intervention, -365, 365)
        if self.no_vaccination and (self.speed != 1 or self.shift):
            raise InputError("--no-vaccination leaves no doses for --speed or --shift to change")
        if (self.contact != 1) and self.contact_from is None:
            raise InputError("--contact needs the date from which it holds; give --contact-from DATE")
        if (plan := self.campaign) is not None and not (
            len(plan) == 3 and is_number(plan[0]) and is_number(plan[2]) and 0 < plan[0] <= 1 and plan[2] > 0
        ):
            raise InputError(
                "a campaign is a final share from 0 to 1, a first date, and a positive number of days"
            )

    @property
    def changes_rollout(self) -> bool:
        return bool(self.no_vaccination or self.speed != 1 or self.shift)

    @property
    def is_of_vaccination(self) -> bool:
        return self.changes_rollout or self.campaign is not None

    @property
    def only_removes_rollout(self) -> bool:
        """Whether the question is what the roll-out averted, and not what the scenario would."""
        return (
            self.no_vaccination and self.campaign is None and self.contact == 1 and not self.move_intervention
        )

    def no_rollout(self) -> InputError:
        """Return the error for changing a roll-out that the fit does not have."""
        flag = "--no-vaccination" if self.no_vaccination else "--shift" if self.shift else "--speed"
        return InputError(
            f"the fit has no observed vaccinations, so {flag} can have no effect. A fitted b is not a vaccine; fit "
            "with --vaccinations, or add a --campaign"
        )

    def no_intervention(self) -> InputError:
        """Return the error for moving an intervention that the fit does not have."""
        return InputError(
            "the fit has no intervention or fall in transmission for --move-intervention to move; "
            "fit with --intervention DATE, or "
            "with --rates saturating"
        )

    def check(self, series: Series, days: int, lag: int) -> list[str]:
        """Refuse a date outside the run, which ends ``days`` past the data; return a note on one that is not used.

        A campaign acts ``lag`` days after its date.
        """
        dated: dict[str, tuple[Any, int]] = {
            "the campaign": (self.campaign and self.campaign[1], lag),
            "--contact-from": (self.contact_from, 0),
        }
        for what, (date, wait) in dated.items():
            if date is not None and _day(series, date) + wait < 0:
                raise InputError(
                    f"{what} ({date}) would act before the fit's window, which starts on {series.start}"
                )
            if date is not None and _day(series, date) + wait >= series.n_days + days:
                raise InputError(
                    f"{what} ({date}) can have no effect, since the run ends on {series.dates[-1] + days}; "
                    "choose an earlier date, or raise --days"
                )
        if self.contact_from is not None and self.contact == 1:
            return [Note.unused("--contact-from", "there is no --contact X to apply from that date")]
        return []

    def rollout_days(self, t: np.ndarray, begun: int) -> np.ndarray:
        """Return the days on which the observed roll-out, ``begun`` on that day, stood where this one does on ``t``."""
        since = t - self.shift - begun
        return begun + np.where(since > 0, self.speed * since, since)

    def campaign_share(self, series: Series, t: np.ndarray) -> np.ndarray:
        """Return the share of the otherwise unvaccinated that the campaign has reached by the days ``t``."""
        if self.campaign is None:
            return np.zeros(len(t))
        final, date, pace = self.campaign
        return np.asarray(rollout.V(t, final, _day(series, date), pace))

    def contact_day(self, series: Series) -> int:
        """Return the day of the window from which contacts change."""
        return 0 if self.contact_from is None else _day(series, self.contact_from)

    def described(self) -> str:
        """The changes in words."""
        parts = ["no vaccination"] if self.no_vaccination else []
        if self.speed != 1:
            parts.append(f"vaccination at {self.speed:g} times its pace")
        if self.shift:
            parts.append(f"vaccination {abs(self.shift):g} days {'later' if self.shift > 0 else 'earlier'}")
        if self.campaign is not None:
            final, date, pace = self.campaign
            parts.append(
                f"a campaign from {date} towards {final:.0%} of the unvaccinated, with a time constant of {pace:g} days"
            )
        if self.contact != 1:
            parts.append(f"contacts at {self.contact:g} times their rate from {self.contact_from}")
        if days := self.move_intervention:
            parts.append(
                f"the change in transmission {abs(days):g} days {'later' if days > 0 else 'earlier'}"
            )
        return ", and ".join(parts) or "nothing changed"
