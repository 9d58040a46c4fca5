"""What a scenario changes: the roll-out, and the contact rate."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sirvfit.data import DateLike, parse_date
from sirvfit.errors import InputError
from sirvfit.model import vaccination
from sirvfit.model.latent.protocol import Problem
from sirvfit.model.observation import OBSERVATIONS
from sirvfit.model.parameters import EFFICACY
from sirvfit.notes import Note
from sirvfit.theory import rollout
from sirvfit.validation import check_number, is_number


def _first_effect(problem: Problem) -> int:
    """The first day of the window on which a dose takes effect."""
    shares = vaccination.share_at(
        problem.series, problem.spec.vaccine_lag, np.arange(problem.series.n_days + 1.0)
    )
    return int((shares > shares[0]).argmax()) - 1


@dataclass(frozen=True)
class Changes:
    """The options of `Fit.scenario`; the defaults change nothing."""

    no_vaccination: bool = False
    speed: float = 1.0
    shift: float = 0.0
    campaign: Sequence[Any] | None = None
    contact: float = 1.0
    contact_from: DateLike | None = None

    def __post_init__(self) -> None:
        for name, low, high in (("speed", 0, 100), ("shift", -3650, 3650), ("contact", 0.01, 10)):
            check_number(f"--{name}", getattr(self, name), low, high)
        if self.no_vaccination and (self.speed != 1 or self.shift):
            raise InputError("--no-vaccination leaves no roll-out for --speed or --shift to change")
        if (self.contact != 1) and self.contact_from is None:
            raise InputError("--contact needs the date from which it holds; give --contact-from DATE")
        if (plan := self.campaign) is not None and not (
            len(plan) == 3 and is_number(plan[0]) and is_number(plan[2]) and 0 < plan[0] <= 1 and plan[2] > 0
        ):
            raise InputError(
                "a campaign is a final share from 0 to 1, a first date, and a positive number of days"
            )

    @property
    def _changes_rollout(self) -> bool:
        return bool(self.no_vaccination or self.speed != 1 or self.shift)

    @property
    def only_removes_rollout(self) -> bool:
        """Whether the question is what the roll-out averted, and not what the scenario would."""
        return self.no_vaccination and self.campaign is None and self.contact == 1

    def _day(self, problem: Problem, date: DateLike, what: str, lag: int = 0) -> int:
        day = (parse_date(date) - problem.series.start).days
        if day + lag < 0:
            raise InputError(
                f"{what} ({date}) would act before the fit's window, which starts on {problem.series.start}"
            )
        return day

    def check(self, problem: Problem) -> list[str]:
        """Refuse changes that this fit cannot answer; return notes on those that have no effect."""
        self.inputs(problem, np.arange(2.0))
        notes: list[str] = []
        if self.contact_from is not None and self.contact == 1:
            notes.append(Note.unused("--contact-from", "there is no --contact X to apply from that date"))
        if not self._changes_rollout or problem.spec.rollout:
            return notes
        last_day = np.array([problem.series.n_days])
        if vaccination.share_at(problem.series, problem.spec.vaccine_lag, last_day)[0]:
            raise InputError(
                f"this fit of {problem.spec.label} leaves out the observed roll-out; fit sirv or sirvd with it"
            )
        nothing_to_change = (
            "the fit has no observed roll-out, so changing it changes nothing. A fitted b is not a vaccine; fit "
            "with --vaccinations, or add a --campaign"
        )
        return [*notes, Note(nothing_to_change, "unused")]

    def inputs(self, problem: Problem, t: np.ndarray) -> dict[str, np.ndarray]:
        """The model's arrays under these changes, for the days ``t`` = 0, 1, ..."""
        lag = problem.spec.vaccine_lag
        share = observed = vaccination.share_at(problem.series, lag, t if problem.spec.rollout else 0 * t)
        if problem.spec.rollout and self._changes_rollout:
            begun = _first_effect(problem)
            since = t - self.shift - begun
            share = vaccination.share_at(
                problem.series, lag, begun + np.where(since > 0, self.speed * since, since)
            )
            share = share * (not self.no_vaccination)
        if self.campaign is not None:
            final, date, pace = self.campaign
            first = self._day(problem, date, "the campaign", lag)
            share = share + (vaccination.MAX_VACCINATED - share) * np.asarray(
                rollout.V(t - lag, final, first, pace)
            )
        since_day = (
            0 if self.contact_from is None else self._day(problem, self.contact_from, "--contact-from")
        )
        # Both runs enter the window in the same state.
        return {
            "vaccinated": np.append(observed[0], share[1:]),
            "contact": np.array([since_day, self.contact], float),
        }

    def described(self) -> str:
        """The changes in words."""
        parts = ["no vaccination"] if self.no_vaccination else []
        if self.speed != 1:
            parts.append(f"the roll-out at {self.speed:g} times its pace")
        if self.shift:
            parts.append(f"the roll-out {abs(self.shift):g} days {'later' if self.shift > 0 else 'earlier'}")
        if self.campaign is not None:
            final, date, pace = self.campaign
            parts.append(
                f"a campaign from {date} towards {final:.0%} of the unvaccinated, with a time constant of {pace:g} days"
            )
        if self.contact != 1:
            parts.append(f"contacts at {self.contact:g} times their rate from {self.contact_from}")
        return ", and ".join(parts) or "nothing changed"

    def assumptions(self, problem: Problem) -> list[str]:
        """What the result takes for granted."""
        said = [
            "All other rates stay as fitted, b included: nobody reacts to the changed epidemic.",
            "Changes act from the window's first day at the earliest. Counts are the wave's expected ones, "
            "without background or noise, and infections scale with the prior on the "
            f"{OBSERVATIONS[problem.structure.signals[0]].meaning}.",
        ]
        if self.campaign is not None or (problem.spec.rollout and self._changes_rollout):
            efficacy = problem.spec.priors.get("efficacy", EFFICACY)
            said.append(
                f"Doses go to people at random and prevent infection after {problem.spec.vaccine_lag} days, for good, "
                f"with efficacy {efficacy}. Giving the frail priority, and milder illness, are left out."
            )
        if problem.spec.rollout and self.speed != 1:
            first = problem.series.dates[0] + (_first_effect(problem) - problem.spec.vaccine_lag)
            said.append(
                f"The pace changes from {first}, with the first doses that take effect in the window."
            )
        if problem.spec.rollout and (self.speed > 1 or self.shift < 0):
            said.append("Past the last dose in the data, the roll-out goes on along a saturating curve.")
        return said
