"""Add a second source of evidence to the PyMC model, and sample it with PyMC itself.

    python examples/extend_model.py

Deaths alone cannot tell the fatality ratio f. A simulated cohort, in which 45 of 9,000 infected
people died, can. The chains are short so that the example ends soon; real work needs longer ones.
"""

import pymc as pm

import sirvfit

if __name__ == "__main__":
    series = sirvfit.simulate("sirvd", k=0.4, b=0.03, a0=0.8, ifr=0.005, days=100).series
    with sirvfit.build_model(series, "sirvd", ifr=0.01, weekday=False, background=False) as model:
        pm.Binomial("cohort_deaths", n=9000, p=model["f"], observed=45)
        posterior = pm.sample(200, tune=200, chains=2, cores=2, random_seed=1).posterior
    for name in ("f", "k", "b", "a0"):
        low, middle, high = posterior[name].quantile([0.025, 0.5, 0.975]).to_numpy()
        print(f"{name}: {middle:.3g} ({low:.3g} to {high:.3g})")
