"""A simulated country with ages and a vaccination campaign, in SciPy's ODE solver. It shares no code with sirvfit.

    python benchmarks/scipy_ages.py FOLDER

writes the files of data/simulated_ages. The model is an SEIR one in continuous time, with two stages each of latency
and infectiousness, and six from infection to death. Three copies run side by side: what happens, the same contact
rates without doses (the total effect), and the same force of infection without doses (the direct effect).
"""

import sys
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import integrate, special

GROUPS = ("0-19", "20-39", "40-59", "60-69", "70-79", "80+")
PEOPLE = np.array([2_200_000, 2_600_000, 2_700_000, 1_200_000, 850_000, 450_000])
_MIDDLE_AGE = np.array([10, 30, 50, 65, 75, 87])
_ACTIVITY = np.array([1.2, 1.2, 1.0, 0.65, 0.45, 0.35])
# People meet in proportion to their activity, and three times as readily those of their own age.
_MEETINGS = np.outer(_ACTIVITY, _ACTIVITY) * (
    1 + 2 * np.exp(-(((_MIDDLE_AGE[:, None] - _MIDDLE_AGE) / 15) ** 2))
)
CONTACTS = 7 * _MEETINGS * PEOPLE / PEOPLE.sum()
START = pd.Timestamp("2020-08-03")
_DEATH_STAGES, _DAYS_TO_DEATH = 6, 23.0
_FIRST_LAG, _SECOND_LAG = 9, 2
# A copy's rows: the susceptible and the immune in four stages of vaccination, then the infected, then the dying.
_S, _R, _INFECTED, _DYING, _DEAD = slice(0, 4), slice(4, 8), slice(8, 12), slice(12, 18), 18


@dataclass(frozen=True)
class Country:
    """The protections are those of the unvaccinated, a first dose, a second, and a second that has waned."""

    days: int = 364
    fatality: tuple[float, ...] = (0.00004, 0.0002, 0.003, 0.016, 0.055, 0.2)
    against_infection: tuple[float, ...] = (0, 0.5, 0.8, 0.45)
    against_death: tuple[float, ...] = (0, 0.85, 0.97, 0.87)
    waning_days: float = 168.0
    immunity_days: float = 1095.0
    generation_time: float = 5.5
    first_doses: float = 140.0  # the day on which the oldest start
    days_a_group: float = 22.0  # by which each younger group starts later
    uptake: tuple[float, ...] = (0.15, 0.65, 0.75, 0.85, 0.9, 0.9)
    interval: float = 28.0
    wave_days: float = 130.0
    swing: float = 0.24  # of the effective reproduction number about 1
    peak_incidence: float = 3e-3  # about the share of people who are infected on the worst day

    def coverage(self, t: float) -> tuple[np.ndarray, np.ndarray]:
        """Each group's share with a first dose, and the pace at which that rises."""
        since = np.maximum(t - self.first_doses - self.days_a_group * np.arange(len(GROUPS))[::-1], 0) / 35
        uptake = np.array(self.uptake)
        return uptake * -np.expm1(-(since**2)), uptake * 2 * since * np.exp(-(since**2)) / 35

    def _vaccination(self, t: float, cells: np.ndarray) -> np.ndarray:
        first, first_pace = self.coverage(t - _FIRST_LAG)
        second, second_pace = self.coverage(t - self.interval - _SECOND_LAG)
        onward = np.array(
            [
                first_pace / (1 - first),
                second_pace / np.maximum(first - second, 1e-6),
                0 * first + 1 / self.waning_days,
            ]
        )
        flows = np.minimum(onward, 2.0) * cells[:3]
        return np.vstack([-flows, 0 * first]) + np.vstack([0 * first, flows])

    def _change(self, t: float, state: np.ndarray, force: np.ndarray, doses: bool) -> np.ndarray:
        exposed, change = state[_S] * force, np.zeros_like(state)
        new = (1 - np.array(self.against_infection))[:, None] * exposed
        change[_S], change[_R] = state[_R] / self.immunity_days - new, new - state[_R] / self.immunity_days
        for cells in (_S, _R) if doses else ():
            change[cells] += self._vaccination(t, state[cells])
        fatal = (1 - np.array(self.against_death)) @ exposed * self.fatality
        # A generation is two latent stages and, on average, one and a half infectious ones.
        chains = (
            (_INFECTED, new.sum(axis=0), 3.5 / self.generation_time),
            (_DYING, fatal, _DEATH_STAGES / _DAYS_TO_DEATH),
        )
        for stages, inflow, rate in chains:
            change[stages] = np.vstack([inflow, rate * state[stages][:-1]]) - rate * state[stages]
        change[_DEAD] = state[_DYING][-1] * _DEATH_STAGES / _DAYS_TO_DEATH
        return change

    def _slopes(self, t: float, flat: np.ndarray) -> np.ndarray:
        happened, total, direct = flat.reshape(3, -1, len(GROUPS))
        # The country steers its contacts so that the effective reproduction number swings about 1.
        exposed = (1 - np.array(self.against_infection)) @ happened[_S] / PEOPLE
        R = 1 + self.swing * np.sin(2 * np.pi * t / self.wave_days) + 0.45 * np.exp(-t / 40)
        rate = R / np.abs(np.linalg.eigvals(exposed[:, None] * CONTACTS)).max() * 1.75 / self.generation_time
        force, unchecked = (
            rate * CONTACTS @ (x[_INFECTED][2:].sum(axis=0) / PEOPLE) for x in (happened, total)
        )
        runs = (happened, force, True), (total, unchecked, False), (direct, force, False)
        return np.ravel([self._change(t, *run) for run in runs])

    @cached_property
    def deaths(self) -> np.ndarray:
        """The expected deaths by copy, day and group."""
        state = np.zeros((3, _DEAD + 1, len(GROUPS)))
        rise = (self.swing * self.wave_days / np.pi + 0.45 * 40) / self.generation_time
        state[:, 0], state[:, _INFECTED] = PEOPLE, 2 * self.peak_incidence * np.exp(-rise) * PEOPLE
        days = np.arange(self.days + 1)
        run = integrate.solve_ivp(
            self._slopes, (0, self.days), state.ravel(), t_eval=days, rtol=1e-6, max_step=1
        )
        return np.diff(run.y.T.reshape(len(days), *state.shape)[:, :, _DEAD], axis=0).swapaxes(0, 1)

    def averted(self) -> dict[str, float]:
        """The true effects, by sirvfit's names."""
        happened, total, direct = self.deaths.sum(axis=(1, 2))
        return {"deaths_averted": total - happened, "deaths_averted_direct": direct - happened}

    def files(self, seed: int) -> dict[str, pd.DataFrame]:
        """Weekly deaths with noise, weekly doses, the population and the contacts, all by age."""
        rng, ends = np.random.default_rng(seed), np.arange(7, self.days + 1, 7)
        weekly = self.deaths[0, : ends[-1]].reshape(-1, 7, len(GROUPS)).sum(axis=1)
        counts = rng.poisson(
            weekly * rng.gamma(200, 1 / 200, (len(ends), 1)) * rng.gamma(400, 1 / 400, weekly.shape)
        )
        index = pd.MultiIndex.from_product(
            [START + pd.to_timedelta(ends - 1, "D"), GROUPS], names=["date", "age_group"]
        )
        doses = {
            name: np.rint([self.coverage(t - later)[0] * PEOPLE for t in ends]).astype(int).ravel()
            for name, later in (("people_vaccinated", 0), ("people_fully_vaccinated", self.interval))
        }
        given = np.repeat(ends >= self.first_doses - 7, len(GROUPS))
        return {
            "deaths": pd.DataFrame({"deaths": counts.ravel()}, index).reset_index(),
            "vaccinations": pd.DataFrame(doses, index)[given].reset_index(),
            "population": pd.DataFrame({"age_group": GROUPS, "population": PEOPLE}),
            "contacts": pd.DataFrame(
                CONTACTS.round(3), pd.Index(GROUPS, name="age_group"), GROUPS
            ).reset_index(),
        }


def random_country(rng: np.random.Generator) -> Country:
    """A country whose unknowns vary about as much as the presets say, each in a way of its own."""
    usual = Country()

    def protection(medians: tuple[float, ...]) -> tuple[float, ...]:
        shift = 0.33 * rng.normal() + 0.22 * rng.normal(size=3)
        return 0.0, *special.expit(special.logit(medians[1:]) + shift)

    fatality = (
        np.array(usual.fatality) * rng.lognormal(0, 0.5) * np.exp(rng.normal(0, 0.012) * (_MIDDLE_AGE - 75))
    )
    return Country(
        days=7 * rng.integers(48, 53),
        fatality=tuple(np.minimum(fatality, 0.8)),
        against_infection=protection(usual.against_infection),
        against_death=protection(usual.against_death),
        waning_days=168 * rng.lognormal(0, 0.3),
        immunity_days=1095 * rng.lognormal(0, 0.5),
        generation_time=5.5 * rng.lognormal(0, 0.12),
        first_doses=rng.uniform(100, 180),
        days_a_group=rng.uniform(8, 30),
        uptake=tuple(np.array(usual.uptake) * rng.uniform(0.8, 1.08)),
        interval=rng.uniform(21, 70),
        wave_days=rng.uniform(100, 170),
        swing=rng.uniform(0.15, 0.3),
        peak_incidence=rng.uniform(0.5e-3, 2e-3),
    )


if __name__ == "__main__":
    (folder := Path(sys.argv[1])).mkdir(exist_ok=True)
    for name, table in Country().files(seed=1).items():
        table.to_csv(folder / f"{name}.csv", index=False)
    print({name: round(x) for name, x in Country().averted().items()})
