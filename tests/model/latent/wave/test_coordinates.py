import jax
import numpy as np
import pytest
from scipy_waves import TYPICAL

from sirvfit import Prior
from sirvfit.model.latent.wave.pool import wave_names
from sirvfit.model.problem import make_problem
from sirvfit.model.spec import as_spec

SERIES = TYPICAL["sirvd"].series(seed=1, reporting=0.25)
BETA = Prior("beta", alpha=2, beta=2)
CASES = {
    "sirvd": {},
    "sirv, exact, both": {"model": "sirv", "solver": "exact", "signal": "both", "susceptible": 0.5},
    "sir on cases": {
        "model": "sir",
        "signal": "cases",
        "generation_time": 4,
        "priors": {"R0": Prior("lognormal", median=2, sigma=1)},
    },
    "k, b and q by name": {
        "solver": "exact",
        "priors": {"k": BETA, "b": Prior("gamma", mean=0.1, sd=0.1), "q": Prior("beta", alpha=1, beta=90)},
    },
    "bounded k": {"solver": "exact", "priors": {"k": Prior("uniform", lower=0.2, upper=0.9), "t0": 0}},
    "delayed": {"rates": "delayed"},
    "saturating": {"disease": "covid-19"},
    "saturating, exact, both": {"rates": "saturating", "solver": "exact", "signal": "both", "ifr": 0.001},
}


@pytest.mark.parametrize("options", CASES.values(), ids=CASES)
def test_the_map_inverts_and_its_jacobian_matches_differences(options):
    problem = make_problem(SERIES, as_spec(**options))
    structure, data = problem.structure, problem.data()
    coordinates, values = problem.process.law.coordinates, problem.process.initial_values(problem)[-1].values
    forward = jax.jit(lambda z: coordinates.decode(structure, z, data))
    backward = jax.jit(lambda values: coordinates.encode(structure, values, data))
    start = backward(np.array([values[name] for name in wave_names(structure)]))
    for z in np.asarray(start) + np.random.default_rng(0).normal(size=(10, len(start))):
        values, log_jacobian = forward(z)
        np.testing.assert_allclose(backward(values), z, atol=1e-5)
        columns = [(forward(z + step)[0] - forward(z - step)[0]) / 2e-5 for step in 1e-5 * np.eye(len(z))]
        assert log_jacobian == pytest.approx(np.linalg.slogdet(columns)[1], abs=1e-4)
