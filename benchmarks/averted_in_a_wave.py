"""How often the interval for deaths averted holds the truth, for known roll-outs in SciPy's ODE solver.

    python benchmarks/averted_in_a_wave.py [--waves 40]

The true efficacy and fatality ratio are drawn from their default priors.
"""

import argparse
from dataclasses import replace

import numpy as np
from scipy import special
from scipy_waves import Wave, campaign

import sirvfit


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--waves", type=int, default=40)
    waves = parser.parse_args().waves
    rng, held, converged = np.random.default_rng(0), 0, 0
    for seed in range(waves):
        kappa = rng.uniform(0.45, 0.75)
        f, efficacy = special.expit(rng.normal(special.logit([0.005, 0.85]), 0.5))
        wave = Wave(
            k=kappa * (1 - f),
            q=kappa * f,
            b=(1 - kappa + kappa * np.log(kappa)) / rng.uniform(11, 16),
            a0=rng.uniform(0.24, 0.32) / (1 - kappa),
            population=2e7,
            vaccinated=campaign(rng.uniform(0.4, 0.8), rng.uniform(5, 30), rng.uniform(60, 150)),
            efficacy=efficacy,
        )
        end = np.array([wave.days + 28.0])
        truth = float((replace(wave, vaccinated=None).totals(end) - wave.totals(end))[1, 0])
        fit = sirvfit.fit(wave.series(seed, dispersion=40), seed=seed, progress=False)
        row = fit.scenario(no_vaccination=True).summary().loc["deaths_averted"]
        held += row.lower <= truth <= row.upper
        converged += fit.converged
        print(f"{seed}: {truth:,.0f} averted; interval {row.lower:,.0f} to {row.upper:,.0f}", flush=True)
    print(f"== the 95% interval holds the truth in {held} of {waves}; {converged} converged")


if __name__ == "__main__":
    main()
