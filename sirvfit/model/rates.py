"""The wave's curves for each choice of rates, from either solver, behind one signature.

People who are not susceptible at the start are removed by the rescaling of SIRV21, section 2: the
rest, a share chi, obey the standard equations with k/chi, b/chi, q/chi and a0 chi.
"""

from collections.abc import Mapping
from types import ModuleType
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from sirvfit.model.parameters import pool_share, removal_ratio
from sirvfit.model.problem import Structure
from sirvfit.theory import declining, delayed, ode, oscillating, sech2, sir, sirvd
from sirvfit.theory.special import decay_integral, h

Values = Mapping[str, Any]


class Pool(NamedTuple):
    """The standard problem that the susceptible share of the population obeys."""

    kappa: Any
    b: Any
    a0: Any
    eta: Any
    people: Any


class Curves(NamedTuple):
    """Logs of people: newly infected a day, infected now, and dying a day before any delay."""

    log_infections: Array
    log_infected: Array
    log_deaths: Array


def complete(structure: Structure, named: Values, data: Values) -> dict[str, Any]:
    """The named values, with k, b, q, f, a0, R0 and the rest that follow from them."""
    chi = pool_share(named, data)
    if structure.rates == "drifting":  # its rates are curves, which `drift.trajectories` gives
        return {"chi": chi, **named}
    removal = removal_ratio(named, chi, structure.has_q)
    f = named["f"] if "f" in named else named["q"] / removal
    q = f * removal if structure.has_q else 0.0 * removal
    a0 = named["a0"] if "a0" in named else 1 / (named["generation_time"] * removal)
    b = chi * h(removal / chi) / named["gain"] if "gain" in named else named.get("b", 0.0 * removal)
    implied = {"k": removal - q, "b": b, "q": q, "f": f, "a0": a0, "chi": chi}
    return {**implied, "R0": 1 / removal, "generation_time": 1 / (a0 * removal), **named}


def pool_of(p: Values, data: Values) -> Pool:
    """Rescale `complete` values to the susceptibles."""
    people = p["chi"] * data["population"]
    chi = p["chi"]
    return Pool(
        (p["k"] + p["q"]) / chi, p["b"] / chi, p["a0"] * chi, data["first_infections"] / people, people
    )


def sech2_shape(kappa: Any, attack: Any, eta: Any) -> tuple[Array, Array]:
    """tau0 and rho of the sech^2 wave with this kappa(0) and final size: SIRVD24 (45) and (52)."""
    slack = (1 - kappa) * (1 - 2 * eta)
    rho = jnp.asarray(20.0)
    for _ in range(3):
        rho = jnp.log(jnp.maximum(attack * slack / (eta * jnp.tanh(rho)) - 1, 3.0)) / 2
    return 2 * jnp.tanh(rho) / slack, rho


def _onset_of_b(p: Values, pool: Pool) -> Any:
    return jnp.maximum(pool.a0 * (p["t_v"] - p["t0"]), 0.0) if "t_v" in p else 0.0


def _omega(p: Values, pool: Pool) -> Any:
    return 2 * jnp.pi / (p["period"] * pool.a0)


def log_fading(p: Values, tau: Array) -> Any:
    """ln of q(tau)/q(0)."""
    return jnp.log(declining.q(tau, 1.0, p["q_drop"], p["G"] / p["chi"])) if "q_drop" in p else 0.0


def _closed_form(structure: Structure, p: Values, pool: Pool, tau: Array) -> tuple[Array, Array]:
    """ln j and ln I from the papers."""
    kappa, b, _, eta, _ = pool
    shift: Any = 0.0
    module: ModuleType
    arguments: tuple
    if structure.rates == "sech2":
        module, arguments = sech2, (*sech2_shape(kappa, p["attack"], eta), eta)
    elif structure.rates == "delayed":
        module, arguments = delayed, (kappa, b, _onset_of_b(p, pool), eta)
    elif structure.rates == "oscillating":
        swing = p["amplitude"] / p["chi"]
        module, arguments = oscillating, (swing, _omega(p, pool), b, _onset_of_b(p, pool), eta)
        shift = (1 - kappa) * tau  # the paper's k swings about 1
    elif structure.rates == "declining":
        q0 = p["q"] / p["chi"]
        module, arguments = declining, (kappa - q0, b, q0, q0 * p["q_drop"], p["G"] / p["chi"], eta)
    else:
        module, arguments = (sirvd, (kappa, b, eta)) if structure.has_b else (sir, (kappa, eta))
    return module.log_j(tau, *arguments) + shift, module.log_I(tau, *arguments) + shift


def _removal_integral(structure: Structure, p: Values, pool: Pool, tau: Array) -> Array:
    total = pool.kappa * tau
    if structure.rates == "oscillating":
        omega = _omega(p, pool)
        total += p["amplitude"] / p["chi"] * (1 - jnp.cos(omega * tau)) / omega
    if structure.rates == "declining":
        total -= p["q"] * p["q_drop"] / p["chi"] * (tau - decay_integral(p["G"] / p["chi"], tau))
    return total


def rollout_hazard(p: Values, data: Values, t: Array) -> Array:
    """The integral of the roll-out's part of b, from the window's start to the days ``t``."""
    unprotected = jnp.log1p(-p["efficacy"] * data["vaccinated"])
    whole = jnp.clip(jnp.floor(t), 0, len(unprotected) - 2).astype(int)
    part = jnp.clip(t - whole, 0, 1)
    return unprotected[0] - (1 - part) * unprotected[whole] - part * unprotected[whole + 1]


def _nodes(structure: Structure, p: Values, data: Values, end: Any) -> Array:
    """The solver's times in days, from t0 to ``end``, with one wherever a rate jumps."""
    t0, steps = p["t0"], structure.steps
    end = jnp.maximum(end, t0 + 1)
    if structure.rollout or "contact" in data:
        each_day = max(2 * steps // structure.days, 1)
        days = jnp.arange(1, structure.days * each_day + 1) / each_day
        return jnp.maximum(jnp.concatenate([jnp.linspace(t0, 0.0, steps // 2 + 1), days]), t0)
    if "t_v" in p:
        jump = jnp.clip(p["t_v"], t0, end)
        return jnp.concatenate([jnp.linspace(t0, jump, steps + 1)[:-1], jnp.linspace(jump, end, steps + 1)])
    return jnp.linspace(t0, end, steps + 1)


def _integrated(structure: Structure, p: Values, data: Values, t: Array, nodes: Array) -> tuple[Array, Array]:
    """ln j and ln I from the ODE; without depletion that is the small-J form for any rates."""
    pool = pool_of(p, data)

    def B(tau: Array) -> Array:
        constant = pool.b * (jnp.maximum(tau - _onset_of_b(p, pool), 0.0) if "t_v" in p else tau)
        return constant + rollout_hazard(p, data, p["t0"] + tau / pool.a0) if structure.rollout else constant

    def contact(at: Array) -> Any:
        return jnp.where(at >= data["contact"][0], data["contact"][1], 1.0) if "contact" in data else 1.0

    log_S, log_I = ode.integrate(
        pool.a0 * (t - p["t0"]),
        pool.a0 * (nodes - p["t0"]),
        lambda tau: _removal_integral(structure, p, pool, tau),
        B,
        pool.eta,
        contact=contact((nodes[:-1] + nodes[1:]) / 2),
        depletion=structure.solver == "exact",
    )
    return log_S + log_I + jnp.log(contact(t)), log_I


def is_integrated(structure: Structure) -> bool:
    """Whether the curves take steps. The sech^2 waves are exact in closed form."""
    return structure.rollout or (structure.solver == "exact" and structure.rates != "sech2")


def curves(structure: Structure, p: Values, data: Values, t: Array, beyond: Array | None = None) -> Curves:
    """The wave at the days ``t``, going smoothly to zero before t0.

    ``p`` holds `complete` values. The solver runs to ``data["last_day"]`` and holds its
    last value; to reach later times, ``beyond`` gives it further nodes.
    """
    pool = pool_of(p, data)
    age = t - p["t0"]
    early, tau = jnp.where(age < 0, age, 0.0), pool.a0 * jnp.where(age < 0, 0.0, age)
    if is_integrated(structure):
        nodes = _nodes(structure, p, data, data["last_day"])
        if beyond is not None:
            nodes = jnp.concatenate([nodes, jnp.maximum(beyond, nodes[-1])])
        log_j, log_I = _integrated(structure, p, data, jnp.minimum(jnp.maximum(t, p["t0"]), nodes[-1]), nodes)
    else:
        log_j, log_I = _closed_form(structure, p, pool, tau)
    # The first term continues the early growth backwards, so that the taper starts without a kink.
    scale = jnp.log(pool.people) + pool.a0 * jnp.maximum(1 - pool.kappa, 0.0) * early - early**2 / 2
    log_infections, log_infected = log_j + jnp.log(pool.a0) + scale, log_I + scale
    if not structure.has_q:
        return Curves(log_infections, log_infected, log_infections + jnp.log(p["f"]))
    kappa = pool.kappa
    if structure.rates == "sech2":
        kappa = sech2.kappa(tau, *sech2_shape(kappa, p["attack"], pool.eta), pool.eta)
    log_deaths = log_infected + jnp.log(p["f"] * pool.a0 * kappa) + log_fading(p, tau)
    return Curves(log_infections, log_infected, log_deaths)
