"""The linear Gaussian model of one signal, by a Kalman filter for each place (Durbin and Koopman, 2012).

What places share, and each place's own effects, enter as regression coefficients with standard normal priors.
Arrays have the weeks first and the places last. Weeks without a count, padding included, have ``seen`` 0.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.linalg import cho_solve, solve_triangular

from sirvfit.compilation import exportable
from sirvfit.model.pooled import dynamics
from sirvfit.model.pooled.dynamics import Own, Params, Shared
from sirvfit.model.pooled.parameters import from_scores


@exportable
class Sites(NamedTuple):
    """Each count as a Gaussian observation ``z`` with ``variance``, and each Student-t variable's log precision."""

    z: Any
    variance: Any
    log_precision: Mapping[str, Any]


class _Gains(NamedTuple):
    """By week and place: the innovation's precision, the gain, and the filtered covariance's three entries."""

    precision: Array
    gain: Own
    covariance: tuple[Array, Array, Array]


def _gains(p: Params, step: Array, jump: Array, noise: Array, seen: Array) -> _Gains:
    rho, phi = p["own_persistence"], p["own_memory"]

    def update(covariance: tuple, week: tuple) -> tuple[tuple, _Gains]:
        (ll, lg, gg), (step, jump, noise, seen) = covariance, week
        carried = phi**2 * gg + step
        ll, lg = rho**2 * ll + 2 * rho * phi * lg + carried + jump, rho * phi * lg + carried
        w = seen / (ll + noise)
        covariance = ll - ll * ll * w, lg - ll * lg * w, carried - lg * lg * w
        return covariance, _Gains(w, Own(ll * w, lg * w), covariance)

    first = np.array([dynamics.OWN_START_SD[0] ** 2, 0, dynamics.OWN_START_SD[1] ** 2])[:, None]
    return jax.lax.scan(update, tuple(first * jnp.ones_like(seen[0])), (step, jump, noise, seen))[1]


def _filter(p: Params, gains: _Gains, columns: Array) -> tuple[Array, Own]:
    """The innovations and filtered states of columns of observations; shape (weeks, columns, places)."""

    def update(state: Own, week: tuple) -> tuple[Own, tuple]:
        (z, gain), ahead = week, state.advanced(p, 0.0, 0.0)
        innovation = z - ahead.level
        state = Own(ahead.level + gain.level * innovation, ahead.growth + gain.growth * innovation)
        return state, (innovation, state)

    return jax.lax.scan(update, Own(*jnp.zeros((2, *columns.shape[1:]))), (columns, gains.gain))[1]


def _precision_times(p: Params, gains: _Gains, innovations: Array) -> tuple[Array, Array]:
    """By the disturbance smoother: each place's precision matrix times the columns, and the sum of those matrices."""
    rho, phi, (weeks, _, places) = p["own_persistence"], p["own_memory"], innovations.shape

    def back(carry: tuple, week: tuple) -> tuple[tuple, tuple]:
        (r, unit, (n11, n12, n22)), (t, v, w, gain) = carry, week
        k1, k2 = gain.advanced(p, 0.0, 0.0)
        h1, h2, now = n11 * k1 + n12 * k2, n12 * k1 + n22 * k2, (jnp.arange(weeks) == t)[:, None]
        # The column of a unit observation in week t begins here, which gives the matrix's upper triangle.
        unit = jnp.where(now, -h1, unit[0]), jnp.where(now, -h2, unit[1])
        u, row = v * w - k1 * r[0] - k2 * r[1], now * w - k1 * unit[0] - k2 * unit[1]
        information = (
            w + (k1 - 2 * rho) * h1 + k2 * h2 + rho**2 * n11,
            phi * (rho * (n11 + n12) - h1 - h2),
            phi**2 * (n11 + 2 * n12 + n22),
        )
        r, unit = ((x + rho * a, phi * (a + b)) for x, (a, b) in ((u, r), (row, unit)))
        return (r, unit, information), (u, row.sum(axis=1))

    last = (
        (jnp.zeros(innovations.shape[1:]),) * 2,
        (jnp.zeros((weeks, places)),) * 2,
        (jnp.zeros(places),) * 3,
    )
    inputs = jnp.arange(weeks), innovations, gains.precision, gains.gain
    product, upper = jax.lax.scan(jax.checkpoint(back), last, inputs, reverse=True)[1]
    return product, upper + upper.T - jnp.diag(jnp.diag(upper))


def _shared_columns(p: Params, data: Params, log_precision: Array) -> tuple[dict[str, Array], Shared, Array]:
    """What each shared coefficient multiplies, by name; the shared path that it gives; and that of depletion."""
    weeks, season = len(log_precision), dynamics.season_basis(p, data)
    parts = {
        "start": jnp.diag(dynamics.START_SD),
        "steps": jnp.diag(jnp.exp(-log_precision / 2)),
        "season": jnp.eye(season.shape[1]),
        "holidays": jnp.eye(data["holidays"].shape[1]),
        "revisions": jnp.eye(data["revised"].shape[1]),
    }
    rows = jax.scipy.linalg.block_diag(*parts.values())
    parts = dict(zip(parts, jnp.split(rows, np.cumsum([len(x) for x in parts.values()])[:-1]), strict=True))

    def run(first: Shared, steps: Array, push: Array) -> Shared:
        return jax.lax.scan(lambda now, week: (now.advanced(p, *week),) * 2, first, (steps, push))[1]

    _, level, growth = parts["start"]
    depleted = run(Shared(*jnp.zeros((3, 1))), jnp.zeros(weeks), -dynamics.depletion(p, data["immunity"])[0])
    return parts, run(Shared(level, growth, growth), parts["steps"], season @ parts["season"]), depleted.level


class _Conditional(NamedTuple):
    """The coefficients' Gaussian posterior, with all that it was made from.

    The shared ones have ``mean`` and the precision ``root @ root.T``. Given the shared path n, a place's effects
    have the precision ``own_root @ own_root.T``, and ``own_root.T`` times their mean is ``own_rows @ [-n, 1]``.
    """

    log_likelihood: Array
    p: Params
    gains: _Gains
    parts: dict[str, Array]
    shared: Shared
    depleted: tuple[Array, Array]
    reporting: Array
    noise: Array
    columns: Array
    mean: Array
    root: Array
    own_root: Array
    own_rows: Array


def _conditional(scores: Array, sites: Sites, data: Params) -> _Conditional:
    p, seen = from_scores(scores, data["priors"]), data["seen"]
    inflation = {name: jnp.exp(-x) for name, x in sites.log_precision.items()}
    step, jump = dynamics.own_scales(p, data["log_size"])
    noise = ((p["noise"] * p["noise_factor"]) ** 2 + data["variance"]) * inflation["noises"]
    variances = step**2 * inflation["own_steps"], jump**2 * inflation["jumps"], noise + sites.variance
    gains = _gains(p, *variances, seen)

    parts, shared, by_all = _shared_columns(p, data, sites.log_precision["shared_steps"])
    lost = -dynamics.depletion(p, data["immunity"])[1]
    by_own = jax.lax.scan(lambda x, push: (p["own_persistence"] * x + push,) * 2, 0 * lost[0], lost)[1]
    followed, terms = dynamics.baseline_terms(p, data["harmonics"], dynamics.lagged(data["earliest"]))
    columns = jnp.stack(jnp.broadcast_arrays(*terms, sites.z - followed - by_all - by_own), axis=1)
    product, precision = _precision_times(p, gains, _filter(p, gains, columns)[0])

    # Integrate out each place's effects, which leaves a quadratic form in the shared path.
    gram = jnp.einsum("tip,tjp->pij", columns, product)
    own_root = jnp.linalg.cholesky(gram[:, :-1, :-1] + jnp.eye(len(terms)))
    own_rows = jnp.linalg.inv(own_root) @ jnp.concatenate([product[:, :-1].T, gram[:, :-1, -1:]], axis=2)
    flat, pull = own_rows.reshape(-1, len(seen) + 1), product[:, -1].sum(axis=1)
    form = jnp.block([[precision, pull[:, None]], [pull[None], gram[:, -1, -1].sum()]]) - flat.T @ flat

    reporting = dynamics.holiday_basis(p, data) @ parts["holidays"] + data["revised"] @ parts["revisions"]
    basis = parts["start"][0] + shared.level + reporting
    root = jnp.linalg.cholesky(jnp.eye(basis.shape[1]) + basis.T @ form[:-1, :-1] @ basis)
    mean = cho_solve((root, True), pull := basis.T @ form[:-1, -1])
    log_likelihood = (
        (jnp.log(jnp.where(seen, gains.precision, 1.0)).sum() - form[-1, -1] + mean @ pull) / 2
        - jnp.log(jnp.diag(root)).sum()
        - jnp.log(jnp.diagonal(own_root, axis1=1, axis2=2)).sum()
    )
    return _Conditional(
        log_likelihood,
        p,
        gains,
        parts,
        shared,
        (by_all, by_own),
        reporting,
        noise,
        columns,
        mean,
        root,
        own_root,
        own_rows,
    )


def _loss(scores: Array, sites: Sites, data: Params) -> tuple[Array, tuple[Array, ...]]:
    found = _conditional(scores, sites, data)
    level = (found.parts["start"][0] + found.shared.level) @ found.mean + found.depleted[0][:, 0]
    return scores @ scores / 2 - found.log_likelihood, (level, found.reporting @ found.mean, found.noise)


def loss_and_gradients(scores: Array, sites: Sites, data: Params) -> Any:
    """The hyperparameters' negative log posterior and its gradients, by `jax.value_and_grad`.

    Those in the sites give the posterior moments that update them, by Fisher's identity. Beside the value come the
    mean shared level, the mean effect of holidays and revisions, and the noise's variance.
    """
    return jax.value_and_grad(_loss, (0, 1), has_aux=True)(scores, sites, data)


def filtered_draws(scores: Array, sites: Sites, data: Params, shared: Array, own: Array) -> dict[str, Any]:
    """Turn standard normal values into draws of the coefficients, and filter each place's own path under them.

    ``shared`` has the shape (coefficients, draws), and ``own`` (places, effects, draws). The results have the
    draws before the places.
    """
    found = _conditional(scores, sites, data)
    drawn = found.mean[:, None] + solve_triangular(found.root.T, shared)
    common, path = found.parts["start"][0] @ drawn, jax.tree.map(lambda x: x @ drawn, found.shared)
    total = common + path.level + found.reporting @ drawn
    whitened = own + found.own_rows[..., -1:] - found.own_rows[..., :-1] @ total
    effects = (jnp.linalg.inv(found.own_root.mT) @ whitened).transpose(1, 2, 0)
    residual = found.columns[:, -1:] - total[..., None] - (found.columns[:, :-1, None] * effects).sum(axis=1)
    step, jump = dynamics.own_scales(found.p, data["log_size"])
    return {
        "p": found.p,
        "common": common,
        "shared": path._replace(level=path.level + found.depleted[0]),
        "season": found.parts["season"] @ drawn,
        "holidays": found.parts["holidays"] @ drawn,
        "effects": effects,
        "filtered": _filter(found.p, found.gains, residual)[1],
        "covariance": found.gains.covariance,
        "own_depleted": found.depleted[1],
        "step_variance": step**2 * jnp.exp(-sites.log_precision["own_steps"]),
        "jump_variance": jump**2 * jnp.exp(-sites.log_precision["jumps"]),
    }
