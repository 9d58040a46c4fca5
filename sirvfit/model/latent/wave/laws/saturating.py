"""A loss of susceptibles that levels off, so that R falls from R0 to R_control: `sirvfit.theory.saturating`.

Deaths follow infections by the disease's own delay, with or without q. So a slow tail is read as an R not
far below 1, and not as a long stay in I.
"""

from types import MappingProxyType
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.nn import log_sigmoid, logsumexp, softplus
from scipy.special import ndtr

from sirvfit.model import generation
from sirvfit.model.curve_features import CurveFeatures
from sirvfit.model.latent.protocol import Problem, Start
from sirvfit.model.latent.wave.coordinates import Coordinates, Roles, from_share, to_share
from sirvfit.model.latent.wave.initial_values import allowed, peak_day, ratios_to_primary, recipe
from sirvfit.model.latent.wave.law import RateLaw
from sirvfit.model.latent.wave.peak import newton
from sirvfit.model.latent.wave.pool import ScaledRates, derive_rates, scaled_rates
from sirvfit.model.observation import DEATHS, OBSERVATIONS
from sirvfit.model.parameters import POSITIVE, REAL, UNIT, Parameter, Priors, Values, pool_share
from sirvfit.model.priors import Prior
from sirvfit.model.settings import Settings
from sirvfit.model.structure import Structure
from sirvfit.theory import rollout, saturating

_GENERATION_TIME = 5.5  # days; COVID-19's, like the other defaults
_STRAY = 0.025  # counts a day that weeks of zeros cannot rule out
_E_FOLDS = 2.5  # of growth, about as many as a window shows
_RISING = np.array([0.0, 0.5, 1.0, 1.5])  # widths before the peak
# On each of those days, the integral so far of the share of a bell curve that has passed, in widths.
_PASSED = np.exp(-(_RISING**2) / 2) / np.sqrt(2 * np.pi) - _RISING * ndtr(-_RISING)
_LOOSENING = 0.45  # it changes how fast the sampler mixes, and not the posterior
_MIN_DECLINE = 0.05  # keeps the time of the turn finite where the final R nears 1


class _Turn(NamedTuple):
    """R falls from ``start`` towards ``final`` with the time constant t_F; T is the generation time."""

    start: Any
    final: Any
    t_F: Any
    T: Any

    @property
    def decline(self) -> Array:
        """1 less the final R, kept positive."""
        return jnp.hypot(1 - self.final, _MIN_DECLINE)

    @property
    def days(self) -> Array:
        """From t_A until R is 1, or has nearly settled above it."""
        return self.t_F * jnp.log1p((self.start - 1) / self.decline)

    def R(self, u: Any) -> Array:
        """R at ``u`` days after t_A."""
        return self.start - rollout.V(u, self.start - self.final, 0.0, self.t_F)

    def log_growth(self, u: Any) -> Array:
        """ln I at ``u`` days after t_A, less that at t_A."""
        return (self.start * saturating.exposure(u, 1 - self.final / self.start, 0.0, self.t_F) - u) / self.T

    def days_until(self, log_growth: Any) -> Array:
        """The inverse of `log_growth` before the peak, by Newton's method; exact at once before t_A."""

        def step(u: Array) -> Array:
            return u - (self.log_growth(u) - log_growth) * self.T / (self.R(u) - 1)

        return newton(step, log_growth * self.T / (self.start - 1), 6)


def _log_level(turn: _Turn, depletion: Any, p: Values, data: Values) -> Array:
    """ln of the mean of I over fixed days late in the rise, less ln I at t_A.

    The counts pin that level whether the turn or depletion ends the wave. ``depletion`` is the whole fall in R by
    the wave's own infections, which are taken to follow a bell curve as wide as the counts'.
    """
    width = data["primary_width"]
    undepleted = turn.log_growth(data["primary_peak"] - width * _RISING - p["t_A"])
    return logsumexp(undepleted - depletion * width * _PASSED / turn.T) - np.log(len(_RISING))


def _headroom(turn: _Turn, log_level: Array) -> Array:
    """How far ln I still rises from that level before it turns.

    The first infections may come at any point of that rise. The counts' own peak is no bound, since in a small
    wave it can be noise, or the tail of an earlier wave.
    """
    return jnp.maximum(turn.log_growth(turn.days) - log_level, 0.0)


def _from_lateness(z: Values, data: Values) -> tuple[Values, Array]:
    """The day on which the turn brings R to 1 and the log of the final R, from their coordinates; and the log Jacobian.

    Where depletion can end the wave, the turn may come far from the peak, so the day has long tails. And the
    later it comes, the less the counts say of the final R. This map takes out both, and changes little near the peak.
    """
    peak, width = data["primary_peak"], data["primary_width"]
    late = (z["t_A"] - peak) / width
    found = {"t_A": peak + width * jnp.sinh(late), "R_control": z["R_control"] * jnp.exp(_LOOSENING * late)}
    return {**z, **found}, jnp.log(jnp.cosh(late)) + _LOOSENING * late


def _to_lateness(z: Values, data: Values) -> dict[str, Any]:
    """The inverse of `_from_lateness`."""
    peak, width = data["primary_peak"], data["primary_width"]
    late = jnp.arcsinh((z["t_A"] - peak) / width)
    return {**z, "t_A": peak + width * late, "R_control": z["R_control"] * jnp.exp(-_LOOSENING * late)}


def _controlled_R(p: Values, start: Any, data: Values) -> Any:
    """The R of the SIR equations that the turn leaves. ``R_control`` is that of the stated interval."""
    return (
        generation.to_sir(p["R_control"], data["interval"]) if "R_control" in p else start * (1 - p["V_inf"])
    )


def _below(z: Array, start: Any) -> tuple[Array, Array]:
    """An R that is e^z up to 1, and then bends towards the R at the start; and the log of its slope."""
    room = jnp.maximum(start - 1, 1e-9)
    over = jnp.maximum(jnp.expm1(z), 0.0) / room
    return jnp.minimum(jnp.exp(z), 1.0) + room * over / jnp.hypot(1, over), z - 1.5 * jnp.log1p(over**2)


def _log_unbounded(R: Array, start: Any) -> Array:
    """The inverse of `_below`."""
    over = jnp.clip((R - 1) / (start - 1), 0.0, 1 - 1e-9)
    return jnp.log(jnp.minimum(R, 1.0) + (start - 1) * over / jnp.sqrt(1 - over**2))


def _to_rise(log_excess: Array, log_width: Array) -> tuple[Array, Array]:
    """ln of the generations that the last e-folds before the peak take, and how much of that is the turn's.

    A slow rise can be due to a low R0 or to a wide turn, and a late window cannot tell which. That makes an L in
    ln(R0 - 1) and the log of the peak's width in generations, and a straight line in these. The Jacobian is 1.
    """
    steady, turning = np.log(_E_FOLDS) - log_excess, np.log(2 * _E_FOLDS) / 2 + log_width
    return jnp.logaddexp(3 * steady, 3 * turning) / 3, turning - steady


def _from_rise(log_rise: Array, balance: Array) -> tuple[Array, Array]:
    """The inverse of `_to_rise`."""
    steady = log_rise - softplus(3 * balance) / 3
    return np.log(_E_FOLDS) - steady, steady + balance - np.log(2 * _E_FOLDS) / 2


class _Coordinates(Coordinates):
    """The final R, the length and shape of the rise, the day of the peak, and the level just before it.

    The first infections only scale the curve, so t0 is sampled as the height, and t_A as the peak's day.
    """

    def roles(self, structure: Structure) -> Roles:
        free = {form.name for form in structure.forms if form.unbounded}
        size, skew, width, peak, height = (
            x if x in free else None for x in ("R0", "R_control", "t_F", "t_A", "t0")
        )
        shares = (OBSERVATIONS[signal].share for signal in structure.signals[1:])
        return Roles(size, skew, width, peak, height, tuple(share for share in shares if share in free))

    def _may_turn_late(self, structure: Structure) -> bool:
        role = self.roles(structure)
        return bool(structure.solver == "exact" and role.peak and role.skew)

    def _log_unit_height(self, structure: Structure, p: Values, pool: ScaledRates, turn: _Turn) -> Array:
        """ln of the primary signal's level if I had not grown since t0."""
        return self.log_share(structure, p, pool) + jnp.log(pool.people * pool.eta / turn.T)

    def _log_depletion(self, structure: Structure, p: Values, pool: ScaledRates, data: Values) -> Any:
        """About how far ln R falls by the wave's own infections, under the exact solver: R0 times their share."""
        infected = data["primary_total"] / (jnp.exp(self.log_share(structure, p, pool)) * pool.people)
        return jnp.tanh(infected) / pool.kappa if structure.solver == "exact" else 0.0

    def decode_roles(
        self, structure: Structure, z: Values, params: Values, data: Values
    ) -> tuple[Values, Any]:
        role, p, terms, form = self.roles(structure), dict(params), [], data["interval"]
        if self._may_turn_late(structure):
            z, log_slope = _from_lateness(z, data)
            terms.append(log_slope)
        log_excess, log_width = z.get("R0", 0.0), z.get("t_F", 0.0)
        if role.size and role.width:
            log_excess, log_width = _from_rise(z["t_F"], z["R0"])
        if role.size:
            chi = pool_share(p, data)
            p["R0"] = generation.from_sir(1 + jnp.exp(log_excess), form) / chi
            terms.append(log_excess - jnp.log(chi) + generation.log_slope(1 + jnp.exp(log_excess), form))
        p = derive_rates(structure, p, data)
        pool = scaled_rates(p, data)
        start, depletion = 1 / pool.kappa, self._log_depletion(structure, p, pool, data)
        if role.skew:
            left, log_slope = _below(z["R_control"] + depletion, start)
            p["R_control"] = generation.from_sir(left, form)
            terms.append(log_slope + generation.log_slope(left, form))
        final = _below(z["R_control"], start)[0] if role.skew else _controlled_R(p, start, data)
        turn = _Turn(start, final, p.get("t_F"), p["generation_time"])
        if role.width:
            p["t_F"] = turn.decline * turn.T * jnp.exp(2 * log_width)
            turn = turn._replace(t_F=p["t_F"])
            terms.append(jnp.log(2 * p["t_F"]))
        if role.peak:
            p["t_A"] = z["t_A"] - turn.days
        if role.height:
            turn = turn._replace(final=_controlled_R(p, start, data))
            level = _log_level(turn, depletion, p, data)
            room = _headroom(turn, level)
            e_folds = z["t0"] + room - self._log_unit_height(structure, p, pool, turn)
            u = turn.days_until(level + room - softplus(e_folds))
            p["t0"] = p["t_A"] + u
            terms.append(log_sigmoid(e_folds) + jnp.log(turn.T / (turn.R(u) - 1)))
        for name in role.ratios:
            p[name], log_slope = to_share(z[name] + self.log_share(structure, p, pool))
            terms.append(log_slope)
        return p, sum(terms)

    def encode_roles(self, structure: Structure, params: Values, data: Values) -> Values:
        role, p = self.roles(structure), derive_rates(structure, params, data)
        pool = scaled_rates(p, data)
        start = jnp.maximum(1 / pool.kappa, 1 + 1e-6)
        depletion = self._log_depletion(structure, p, pool, data)
        turn = _Turn(start, _controlled_R(p, start, data), p["t_F"], p["generation_time"])
        level = _log_level(turn, depletion, p, data)
        room = _headroom(turn, level)
        grown = jnp.maximum(level + room - turn.log_growth(p["t0"] - p["t_A"]), 1e-6)
        e_folds = grown + jnp.log(-jnp.expm1(-grown))  # the inverse of softplus
        log_final = _log_unbounded(turn.final, start) - depletion
        if role.skew:
            turn = turn._replace(final=_below(log_final, start)[0])
        z = {
            "R0": jnp.log(start - 1),
            "R_control": log_final,
            "t_F": jnp.log(turn.t_F / (turn.T * turn.decline)) / 2,
            "t_A": p["t_A"] + turn.days,
            "t0": self._log_unit_height(structure, p, pool, turn) + e_folds - room,
        }
        if role.size and role.width:
            z["t_F"], z["R0"] = _to_rise(z["R0"], z["t_F"])
        if self._may_turn_late(structure):
            z = _to_lateness(z, data)
        z |= {name: from_share(p[name]) - self.log_share(structure, p, pool) for name in role.ratios}
        return {name: z[name] for name in role.names}


def _reduced(p: Values, pool: ScaledRates) -> tuple[Any, Any, Any]:
    """V_inf, tau_A and tau_F."""
    return p["V_inf"], pool.a0 * (p["t_A"] - p["t0"]), pool.a0 * p["t_F"]


class Saturating(RateLaw):
    """Free growth until t_A, after which a share V_inf of the susceptibles leaves with the time constant t_F."""

    parameters = MappingProxyType(
        {
            "R_control": Parameter(POSITIVE, "", "R after the fall in transmission, before any depletion"),
            "V_inf": Parameter(UNIT, "", "share by which transmission falls", (1,)),
            "t_A": Parameter(REAL, "day", "time at which R begins to fall"),
            "t_F": Parameter(POSITIVE, "days", "time constant of that fall"),
        }
    )
    coordinates = _Coordinates()
    models = ("sirv", "sirvd")
    death_delay = DEATHS.delay
    tracks_R = True
    min_steps = 128  # a high R0 and a quick turn need that many, however short the window
    checked = ("V_inf",)
    unreported = ("R_control",)

    def priors(self, spec: Settings, constant: Priors, primary: CurveFeatures, n_days: int) -> Priors:
        others = {
            name: prior for name, prior in constant.items() if name not in ("kappa", "gain", "a0", "t0")
        }
        return {
            "R0": Prior("lognormal", median=2.5, sigma=0.6),
            "R_control": Prior("lognormal", median=0.7, sigma=0.5),
            "t_A": Prior("normal", mean=primary.peak_day - primary.width, sd=max(45, 1.5 * primary.width)),
            "t_F": Prior("lognormal", median=10, sigma=1.0),
            "generation_time": Prior("lognormal", median=_GENERATION_TIME, sigma=0.15),
            # It lies far back in a slow wave, and it is not for a convention to say how slow that was.
            "t0": Prior("normal", mean=primary.peak_day - 4 * primary.width, sd=365),
            **others,
        }

    def background(self, curve: CurveFeatures) -> dict[str, float]:
        """No more than the lowest level before the window, or the wave's own start would pass for background."""
        most = 0.3 * curve.earlier_level + _STRAY
        return {part: min(mean, most) for part, mean in super().background(curve).items()}

    def derive(self, p: Values, data: Values) -> dict[str, Any]:
        start = p["chi"] * p["R0_sir"]
        final = _controlled_R(p, start, data)
        R_control, V_inf = generation.from_sir(final, data["interval"]), 1 - final / start
        return {"R_control": p.get("R_control", R_control), "V_inf": V_inf, "b": V_inf / (p["a0"] * p["t_F"])}

    def admits(self, p: Values) -> Any:
        return (p["V_inf"] > 0) & (p["V_inf"] <= 1) & (p["chi"] * p["R0"] > 1)

    def log_size_slope(self, p: Values, data: Values) -> Any:
        """A day's earlier start is a day more of growth, at the rate that holds at t0."""
        start = generation.to_sir(pool_share(p, data) * p["R0"], data["interval"])
        turn = _Turn(start, _controlled_R(p, start, data), p["t_F"], p["generation_time"])
        return np.log(np.maximum(turn.R(p["t0"] - p["t_A"]) - 1, 1e-9) / turn.T)

    def example_values(self, spec: Settings) -> dict[str, float]:
        return {"R0": 2.5, "R_control": 0.7, "generation_time": 5.5, "t_A": 30.0, "t_F": 7.0}

    def initial_values(self, problem: Problem) -> list[Start]:
        """A quick turn and a slow one, which peak where the counts do. The recipe gives the growth of a third."""
        primary, form = problem.primary_features, problem.interval.form
        centres = {name: problem.centre(name) for name in problem.structure.names}
        chi, T = pool_share(centres, problem.data()), centres.get("generation_time", _GENERATION_TIME)
        share = centres.get(OBSERVATIONS[problem.structure.signals[0]].share, DEATHS.median)
        e_folds = max(np.log(primary.height * T / (share * problem.spec.first_infections)), 1.0)

        def start(origin: str, R: float, final: float, t_F: float) -> Start:
            R = max(R, 1.2)
            t_A = peak_day(problem) - t_F * np.log((R - final) / (1 - final))
            values = {"kappa": 1 / R, "k": chi / R, "a0": R / (chi * T)}
            values |= {
                "R0": float(generation.from_sir(R, form)) / chi,
                "R_control": float(generation.from_sir(final, form)),
                "V_inf": 1 - final / R,
                "t_F": t_F,
                "t_A": t_A,
                "t0": t_A + t_F - e_folds * T / (R - 1),
            }
            values |= ratios_to_primary(problem, share)
            observed = {
                "peak": peak_day(problem),
                "height": np.log(0.6 * primary.height),
                "skew": np.log(final),
            }
            return Start(origin, allowed(problem, centres | values), observed)

        R, slow = float(generation.to_sir(chi * centres.get("R0", 2.5), form)), 0.5 * primary.width**2 / T
        starts = [
            start("moments", R, 0.7, 5.0),
            start("moments, slow turn", 1 + 2 * T / primary.width, 0.5, slow),
        ]
        if (found := recipe(problem.series))["applies"] and (kappa := found["k"] + found["q"]) < 1:
            starts.insert(0, start("recipe", 1 + found["a0"] * (1 - kappa) * T, 0.7, 10.0))
        return starts

    def onset(self, p: Values) -> Any:
        return p["t_A"]

    def nodes(self, p: Values, end: Any, steps: int) -> Array:
        """Half of the steps on either side of t_A, ever longer away from it."""
        turn, before = jnp.clip(p["t_A"], p["t0"], end), steps // 2
        after = turn + (end - turn) * np.linspace(0, 1, steps - before + 1) ** 1.6
        return jnp.concatenate([turn - (turn - p["t0"]) * np.linspace(1, 0, before + 1)[:-1] ** 2, after])

    def closed_form(
        self, structure: Structure, tau: Array, p: Values, pool: ScaledRates
    ) -> tuple[Array, Array]:
        arguments = tau, pool.kappa, *_reduced(p, pool), pool.eta
        return saturating.log_j(*arguments), saturating.log_I(*arguments)

    def loss_integral(self, tau: Array, p: Values, pool: ScaledRates) -> Array:
        return -jnp.log1p(-rollout.V(tau, *_reduced(p, pool)) * (1 - 1e-15))

    def known_exposure(self, p: Values, pool: ScaledRates) -> Any:
        arguments = _reduced(p, pool)
        return lambda tau: (saturating.exposure(tau, *arguments), 1 - rollout.V(tau, *arguments))
