"""What each hand-tuned part buys on Italy's first wave, against the library's own way. Run it on one core.

python benchmarks/hand_tuning.py DATA_FOLDER
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any
from unittest import mock

import blackjax
import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from every_country import FILE
from speed import ITALY

import sirvfit
from sirvfit.inference import program
from sirvfit.inference.diagnostics import summarise
from sirvfit.inference.log_posterior import LogPosterior
from sirvfit.inference.nuts.sampling import sample


def timed(function: Callable[[int], Any], repeats: int = 7) -> tuple[float, list[Any]]:
    """The median seconds of a function of the seed, once it has been compiled, and its results."""
    seconds, results = [], []
    for seed in range(repeats + 1):
        began = time.perf_counter()
        results.append(function(seed))
        seconds.append(time.perf_counter() - began)
    return median(seconds[1:]), results[1:]


def through_xarray(path: Path, attrs: dict, groups: dict) -> None:
    datasets = {name: group.to_dataset() for name, group in groups.items()}
    packed = {"zlib": True, "complevel": 1, "shuffle": True}
    encoding = {
        f"/{name}": {n: packed for n, x in d.items() if x.size >= 1000} for name, d in datasets.items()
    }
    xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **datasets}).to_netcdf(
        path, engine="h5netcdf", encoding=encoding
    )


def adaptation(fit: sirvfit.Fit) -> None:
    target = LogPosterior(fit._problem)
    mode, graph = (
        target.require_modes(fit.spec.process.initial_values(fit._problem))[0].mode,
        target.program.graph(),
    )

    def log_density(z: jax.Array) -> jax.Array:
        value, gradient = graph.density(fixed := jax.lax.stop_gradient(z), target.data)
        return value + gradient @ (z - fixed)

    @jax.jit
    def chain(key: jax.Array) -> jax.Array:
        first, second = jax.random.split(key)
        warm_up = blackjax.window_adaptation(blackjax.nuts, log_density, False, target_acceptance_rate=0.85)
        (state, tuned), _ = warm_up.run(first, mode.position, 500)

        def step(state: Any, key: jax.Array) -> tuple[Any, jax.Array]:
            state = blackjax.nuts(log_density, **tuned).step(key, state)[0]
            return state, state.position

        return jax.lax.scan(step, state, jax.random.split(second, 1000))[1]

    def theirs(seed: int) -> dict:
        return target.values(
            np.concatenate([chain(key) for key in jax.random.split(jax.random.key(seed), 4)])
        )

    def ours(seed: int) -> dict:
        return sample(target, mode, 1000, 4, np.random.default_rng(seed), False).values

    pace = []
    for function in (ours, theirs):
        seconds, runs = timed(function, 3)
        least = (
            min(summarise(x[n].reshape(4, -1))["ess_bulk"] for n in ("k", "b", "a0", "t0")) for x in runs
        )
        pace.append(median(least) / seconds)
    print(f"ESS a second with our adaptation: {pace[0] / pace[1]:.1f} times that with BlackJAX's dense one")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("data", type=Path)
    series = sirvfit.read(parser.parse_args().data / "jhu" / FILE, **ITALY)
    usual, (fit, *_) = timed(lambda seed: sirvfit.fit(series, seed=seed))
    with tempfile.TemporaryDirectory() as folder:
        saving = timed(lambda _: fit.save(Path(folder, "fit.nc")))[0]
        with mock.patch("sirvfit.analysis.fit.storage.write_groups", through_xarray):
            slower = timed(lambda _: fit.save(Path(folder, "fit.nc")))[0]
    print(f"A fit and its file take {(usual + slower) / (usual + saving):.2f} times as long through xarray")
    adaptation(fit)

    # The cache must neither give the usual programs, nor keep these.
    program._programs.clear()
    jax.clear_caches()
    with (
        mock.patch("sirvfit.compilation.cache.folder", return_value=None),
        mock.patch("sirvfit.model.likelihood.fast._log", jnp.log),
    ):
        plain = timed(lambda seed: sirvfit.fit(series, seed=seed))[0]
    print(f"A fit takes {plain / usual:.2f} times as long with XLA's logarithm")


if __name__ == "__main__":
    main()
