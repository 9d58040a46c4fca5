"""`fit`: from a series to a `Fit`."""

from typing import Unpack

from sirvfit.analysis.fit.record import sampler_settings
from sirvfit.analysis.fit.result import Fit, fit_problem
from sirvfit.data import Series
from sirvfit.model.problem import make_problem, one_wave
from sirvfit.model.spec import ModelLike, ModelOptions, as_spec


def fit(
    series: Series,
    model: ModelLike = "sirvd",
    *,
    seed: int = 0,
    draws: int = 1000,
    chains: int = 4,
    wave: int | None = None,
    progress: bool = True,
    **options: Unpack[ModelOptions],
) -> Fit:
    """Fit one model to one series, by the No-U-Turn sampler.

    Parameters
    ----------
    series : Series
        From `read`. If it was read with no window, one wave is found and fitted.
    model : str, path or Spec
        ``"sir"``, ``"sirv"``, ``"sird"``, ``"sirvd"``, a TOML model file, or a `Spec`.
    seed : int
        The same seed gives the same result.
    draws, chains : int
        Draws of each chain, and the number of chains.
    wave : int, optional
        Which of the series' waves to fit, counted from 1.
    progress : bool
        Whether to show progress on standard error: a bar on a terminal, and elsewhere a line every 30 seconds.
    **options
        Any field of `Spec` (``solver``, ``rates``, ``signal``, ``priors``, ``delay``, ...), and the centres of
        priors: ``ifr``, ``reporting``, ``ihr``, ``generation_time``, ``susceptible``, ``efficacy``.

    Returns
    -------
    Fit
        Also when the sampler did not converge; see its ``converged`` and ``warnings``.

    Raises
    ------
    InputError
        For input that cannot be fitted.

    Examples
    --------
    >>> import sirvfit
    >>> sirvfit.fit(sirvfit.simulate(days=120, k=0.4, b=0.03, a0=0.8).series, seed=1).converged
    True
    """
    spec = as_spec(model, **options)
    problem = make_problem(one_wave(series, spec, wave), spec)
    return fit_problem(problem, sampler_settings(seed, draws, chains), progress)
