"""Simulation-based calibration of the four models, and of saturating rates with the discrepancy.

    python benchmarks/calibration.py [--waves 200] [--models sir,sirvd-saturating] [--figure FILE]

Every parameter is drawn from one prior that does not depend on the data, counts are simulated on a
fixed window, and the same prior is fitted. If the posteriors are right, the rank of each true value
among the draws is uniform. Every run is kept, converged or not.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy import stats

from sirvfit import Prior, Series, Spec
from sirvfit.inference.pipeline import infer
from sirvfit.inference.predictive import predict
from sirvfit.model.latent.prior_checks import prior_draws
from sirvfit.model.problem import make_problem
from sirvfit.model.reports import WEEKDAY_SD
from sirvfit.report import style

DAYS, POPULATION, START = 120, 5e7, "2021-01-01"
GRID = np.arange(1, 50) / 50
COMMON = {
    "t0": Prior("normal", mean=-5, sd=5),
    "f": Prior("logitnormal", median=0.005, sigma=0.5),
    "deaths_dispersion": Prior("lognormal", median=30, sigma=0.7),
    "deaths_floor": Prior("exponential", mean=0.5),
    "deaths_tail": Prior("exponential", mean=1),
    "tail_days": Prior("lognormal", median=20, sigma=0.3),
}
WITH_B = {
    "kappa": Prior("beta", alpha=4, beta=4),
    "gain": Prior("lognormal", median=9.5, sigma=0.08),
    "a0": Prior("lognormal", median=0.9, sigma=0.25),
}
WITHOUT_B = {"kappa": Prior("beta", alpha=190, beta=10), "a0": Prior("lognormal", median=4.5, sigma=0.25)}
TURN = {
    "R0": Prior("lognormal", median=2.6, sigma=0.12),
    "R_control": Prior("lognormal", median=0.7, sigma=0.12),
    "t_A": Prior("normal", mean=20, sd=2),
    "t_F": Prior("lognormal", median=6, sigma=0.3),
    "generation_time": Prior("lognormal", median=5.5, sigma=0.1),
    "t0": Prior("normal", mean=-8, sd=2),
    "deaths_discrepancy_sd": Prior("exponential", mean=0.1),
}
SPECS = {
    **{
        x: Spec(x, priors=COMMON | (WITH_B if "v" in x else WITHOUT_B))
        for x in ("sir", "sirv", "sird", "sirvd")
    },
    "sirvd-saturating": Spec(disease="covid-19", solver="analytic", priors=COMMON | TURN),
}


def ranks(model: str, waves: int) -> tuple[dict[str, np.ndarray], int]:
    """Each parameter's ranks as shares of the draws, and the number of runs that converged."""
    rng, spec = np.random.default_rng(list(model.encode())), SPECS[model]
    people = POPULATION * (1000 if spec.disease else 1)  # room for the largest waves, which have no depletion
    calendar = make_problem(Series.from_counts(START, np.ones(DAYS), population=people), spec)
    truth = prior_draws(calendar, waves, rng)
    effects = rng.normal(0, WEEKDAY_SD, (waves, 7))
    params = {name: truth[name] for name in calendar.structure.names}
    params["deaths_weekday"] = effects - effects.mean(axis=1, keepdims=True)
    params["deaths_discrepancy"] = rng.normal(size=(waves, 1))  # `predict` carries it on by its own law
    mean = predict(calendar, params, 0, rng).daily["deaths"].reported[:, :DAYS]
    alpha = truth["deaths_dispersion"][:, None]
    names = ["k", *["b"] * ("v" in model), *["q"] * ("d" in model), "a0", *COMMON]
    names += [name for name in TURN if name in spec.priors and name not in names]
    found, converged = [], 0
    for i, deaths in enumerate(rng.negative_binomial(alpha, alpha / (alpha + mean))):
        problem = make_problem(Series.from_counts(START, deaths, population=people), spec)
        drawn = infer(problem, "nuts", rng, draws=1000, chains=4)
        found.append([(drawn.values[name] < truth[name][i]).mean() for name in names])
        converged += drawn.converged
    return dict(zip(names, np.transpose(found), strict=True)), converged


def counts_below(values: np.ndarray) -> np.ndarray:
    return (values[..., None] < GRID).sum(axis=-2)


def extremity(counts: np.ndarray, waves: int) -> np.ndarray:
    """The least two-sided binomial tail probability along an ECDF."""
    return 2 * np.minimum(stats.binom.cdf(counts, waves, GRID), stats.binom.sf(counts - 1, waves, GRID)).min(
        axis=-1
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--waves", type=int, default=200)
    parser.add_argument("--models", default=",".join(SPECS))
    parser.add_argument("--figure", type=Path, default=Path("docs/figures/calibration.png"))
    args = parser.parse_args()
    n = args.waves
    uniform = extremity(counts_below(np.random.default_rng(0).uniform(size=(20_000, n))), n)
    models = args.models.split(",")
    axes = style.panels(None, len(models), height=2.6)
    for ax, model in zip(axes, models, strict=True):
        found, converged = ranks(model, n)
        # The band holds all of a model's parameters at once with probability 95%.
        limit = np.quantile(uniform, 0.05 / len(found))
        outside = [name for name, x in found.items() if extremity(counts_below(x), n) < limit]
        least = min(found, key=lambda name: extremity(counts_below(found[name]), n))
        p = (uniform <= extremity(counts_below(found[least]), n)).mean()
        print(
            f"{model}: {converged} of {n} converged; {len(found)} parameters; "
            f"outside the band: {outside or 'none'}; least p {p:.3f} ({least})",
            flush=True,
        )
        low, high = (stats.binom.ppf(level, n, GRID) / n - GRID for level in (limit / 2, 1 - limit / 2))
        ax.fill_between(GRID, low, high, color=style.GREY, alpha=0.2, lw=0)
        colours = dict(zip(("k", "b", "q", "a0", "t0", "f"), style.PALETTE, strict=True))
        for name, x in found.items():
            label = name if name in colours else "others"
            ax.plot(
                GRID,
                counts_below(x) / n - GRID,
                color=colours.get(name, style.GREY),
                lw=1.2 if name in colours else 0.6,
                label=label,
            )
        ax.set(xlabel="rank of the true value", ylabel="ECDF less uniform")
        style.title(ax, f"{model}: {n} simulated waves")
    axes[-1].set_ylim(top=0.2)
    style.legend(axes[-1], ncols=4, loc="upper center")
    args.figure.parent.mkdir(parents=True, exist_ok=True)
    style.save(axes, args.figure, dpi=100)


if __name__ == "__main__":
    main()
