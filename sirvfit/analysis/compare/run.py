"""Fit several models to the same observations, and rank them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any, Unpack

from sirvfit.analysis.compare import cross_validation, ranking
from sirvfit.analysis.compare.by_age.run import compare_by_age
from sirvfit.analysis.compare.cross_validation import Score
from sirvfit.analysis.compare.record import ComparisonResults, RolloutTest
from sirvfit.analysis.compare.result import Comparison
from sirvfit.analysis.fit.record import SamplerSettings, sampler_settings
from sirvfit.analysis.fit.result import Fit, fit_problem
from sirvfit.data import DataSource, Series
from sirvfit.errors import InputError
from sirvfit.jsonable import finished
from sirvfit.model.latent.protocol import Problem
from sirvfit.model.latent.registry import DISEASE_RATES, parameters, processes
from sirvfit.model.priors import Prior
from sirvfit.model.problem import make_problem, one_wave
from sirvfit.model.settings import MODELS
from sirvfit.model.spec import ModelLike, ModelOptions, Spec, as_spec
from sirvfit.notes import unused_by_all
from sirvfit.progress import progress_bar
from sirvfit.validation import check_choice, whole_number

_WIDER = 4.0  # widens a prior in conflict; an estimate that was 4 sd out is then an ordinary one
# The priors that a rival under other rates keeps, beside those on shares and noise.
_KEPT = ("susceptible", "generation_time")
_NO_CAUSE = (
    "without vaccination data, a win for {} shows a skewed wave. It does not show that vaccines caused "
    "it: b stands for anything that shrank the susceptible pool"
)


def _check_comparable(problems: Sequence[Problem]) -> None:
    names = [problem.spec.label for problem in problems]
    if len(problems) < 2:
        raise InputError("a comparison needs at least two models, such as --models sir,sirv")
    for one, other in combinations(problems, 2):
        pair = f"{one.spec.label} and {other.spec.label}"
        if names.count(one.spec.label) > 1:
            raise InputError(f"two models are called {one.spec.label}; give each a name of its own")
        signals = one.structure.signals
        same_window = (one.series.start, one.series.end) == (other.series.start, other.series.end)
        if (
            not same_window
            or signals != other.structure.signals
            or any(one.series.counts(signal) != other.series.counts(signal) for signal in signals)
        ):
            raise InputError(f"{pair} are fitted to different data, so their scores cannot be ranked")
        absorbed = one.process.has_stochastic_rates and other.process.has_stochastic_rates
        alike = len({(x.structure.has_q, x.spec.rollout, x.spec.delay) for x in (one, other)}) == 1
        if absorbed and alike and one.spec.model != other.spec.model:
            raise InputError(
                f"{pair} differ only by an unobserved b, which k(t) absorbs as it drifts; give "
                "--vaccinations, or compare them with --rates constant"
            )


def _specs(models: Sequence[Any], default: bool, options: Mapping[str, Any]) -> list[Fit | Spec]:
    """Each model under each of the rates that are listed and that it can have."""
    laws = [law.strip() for law in options["rates"].split(",")] if options.get("rates") else [None]
    specs: list[Fit | Spec] = []
    for item in models:
        if isinstance(item, Fit):
            specs.append(item)
            continue
        model = as_spec(item).model
        suited = [law for law in laws if law not in processes() or model in processes()[law].models]
        specs += [as_spec(item, **{**options, "rates": law}) for law in suited or laws[: not default]]
    if default:  # where deaths follow infections in every model, sirv has sirvd's very curves
        specs = [
            x for x in specs if not (isinstance(x, Spec) and (x.model, x.rates) == ("sirv", DISEASE_RATES))
        ]
    return specs


def _entries(series: Any, models: Any, wave: int | None, options: Mapping[str, Any]) -> list[Fit | Problem]:
    """Finished fits as they are, and a checked problem for every other model."""
    if isinstance(series, list | tuple) and models is None:
        series, models = None, series
    given = MODELS if models is None else models.split(",") if isinstance(models, str) else models
    specs = _specs(given, models is None, options)
    if new := [spec for spec in specs if isinstance(spec, Spec)]:
        # Every model gets the window and the signals of the one that takes the fewest.
        narrowest = min(new, key=lambda spec: not spec.process.one_wave)
        series = one_wave(series, narrowest, wave)
        signal = make_problem(series, narrowest).spec.signal
        specs = [x if isinstance(x, Fit) or x.signal else as_spec(x, signal=signal) for x in specs]
    return [spec if isinstance(spec, Fit) else make_problem(series, spec) for spec in specs]


def _rivals(fit: Fit, progress: bool) -> Iterator[Fit]:
    """The same model without its roll-out; and a saturating one, which can turn as a roll-out does.

    Those vaccinated before the window stay removed in both.
    """
    yield fit._refit(progress, rollout=False, name=f"{fit.spec.label} without roll-out")
    if fit.spec.process.tracks_R:
        return
    shared = {name: x for name, x in fit.spec.priors.items() if parameters()[name].optional or name in _KEPT}
    name = f"{fit.spec.model}-{DISEASE_RATES} without roll-out"
    spec = replace(fit.spec, rates=DISEASE_RATES, priors=shared, delay=None, rollout=False, name=name)
    yield fit._refit(progress, spec)


def _accurate(fit: Fit, progress: bool) -> Fit:
    """The fit itself, or its exact refit if the approximant's error could pass for evidence."""
    return fit if fit.validity["ok"] or fit.spec.solver == "exact" else fit._refit(progress, solver="exact")


def _fitted(entry: Fit | Problem, settings: SamplerSettings, notes: list[str], progress: bool) -> Fit:
    """An `_accurate` fit. A model that is not fitted yet can mostly choose its solver before it is sampled."""
    if isinstance(entry, Fit):
        fit = _accurate(entry, progress)
    else:
        fit = fit_problem(replace(entry, auto_solver=True), settings, progress)
    if fit.spec.solver != entry.spec.solver:
        notes.append(
            f"{fit.spec.label} was fitted with the exact solver, since its approximant does not hold for this wave"
        )
    return fit


def _widened(fit: Fit) -> dict[str, Prior]:
    wider = {}
    for name in fit._results["prior_conflicts"]:
        numbers = fit.spec.priors[name].to_dict()
        for key in {"sigma", "sd"} & numbers.keys():
            wider[name] = Prior(**numbers | {key: _WIDER * numbers[key]})
    return wider


def _prior_warning(
    fits: Mapping[str, Fit], scores: Mapping[str, Score], rescore: Callable, progress: bool
) -> list[str]:
    """Whether a conflict with the priors decides the verdict, found by widening those priors."""
    conflicts = {name: list(fit._results["prior_conflicts"]) for name, fit in fits.items()}
    listed = "; ".join(f"{', '.join(found)} in {name}" for name, found in conflicts.items() if found)
    if not listed:
        return []
    before = ranking.verdict(fits, scores)[0]
    looser = {
        name: _accurate(fit._refit(progress, priors=wider), progress)
        for name, fit in fits.items()
        if (wider := _widened(fit)) and before != ranking.UNDETERMINED
    }
    after = ranking.verdict(
        {**fits, **looser}, {**scores, **{name: rescore(fit) for name, fit in looser.items()}}
    )[0]
    if not looser or after == ranking.UNDETERMINED:
        return [f"the data conflict with priors ({listed}), and that may decide the ranking"]
    if after == before:
        return [f"the data conflict with priors ({listed}), but the verdict stands when those are widened"]
    return [
        f'a conflict with the priors ({listed}) decides the ranking: with those widened the verdict is "{after}"'
    ]


def compare(
    series: Series | Sequence[Fit],
    models: str | Sequence[ModelLike | Fit] | None = None,
    *,
    method: str = "blocks",
    block_days: int | None = None,
    seed: int = 0,
    draws: int = 1000,
    chains: int = 4,
    wave: int | None = None,
    progress: bool = True,
    by_age: bool = False,
    ages: DataSource | None = None,
    **options: Unpack[ModelOptions],
) -> Comparison:
    """Rank models by how well they predict blocks of days that they have not seen.

    Parameters
    ----------
    series : Series, or a list of Fit
        The data, or finished fits of the same data.
    models : list, optional
        Names such as ``"sir"`` or ``"sirv-saturating"``, model files, `Spec` or `Fit` objects. The default is
        all four models. With ``rates="constant,saturating"``, each is fitted under each law that it can have.
    method : {"blocks", "future"}
        Predict each block from all the others, or from the earlier ones alone.
    block_days : int, optional
        The default is a week, or longer where the residuals are autocorrelated.
    by_age : bool
        Test the roll-out on the age groups' shares of each week's counts, and not on their total. The series must
        come from ``read(..., by_age=True)``, with counts and doses by age. The models are ``sir`` and ``sirv``.
    ages : path or pandas.DataFrame, optional
        For that test, rows of ``age_group,population``. The default is the UN's, from the extra ``sirvfit[ages]``.
    seed, draws, chains, wave, progress, **options
        As for `fit`, and applied to every model that is not fitted yet.

    Returns
    -------
    Comparison
    """
    check_choice("method", method, cross_validation.METHODS)
    if block_days is not None:
        whole_number("block_days", block_days, 1)
    settings = sampler_settings(seed, draws, chains)
    if by_age:
        given = {name: value for name, value in {**options, "wave": wave}.items() if value is not None}
        return compare_by_age(series, models, ages, method, block_days, settings, progress, given)
    if ages is not None:
        raise InputError("--ages needs --by-age")
    entries = _entries(series, models, wave, options)
    _check_comparable([entry._problem if isinstance(entry, Fit) else entry for entry in entries])

    notes: list[str] = []
    fits = {}
    with progress_bar("fitting the models", len(entries), progress) as advance:
        for entry in entries:
            fits[entry.spec.label] = _fitted(entry, settings, notes, progress)
            advance()
    first = next(iter(fits.values()))
    length = block_days or cross_validation.block_length(list(fits.values()))
    scored = cross_validation.scored_blocks(list(fits.values()), length, method)

    def score(fit: Fit) -> Score:
        with progress_bar(f"scoring {fit.spec.label}", len(scored), progress) as advance:
            return cross_validation.score(fit, scored, length, method, seed, advance)

    scores = {name: score(fit) for name, fit in fits.items()}
    rows = ranking.ranking(fits, scores)
    verdict, reason = ranking.verdict(fits, scores)
    warnings = _prior_warning(fits, scores, score, progress)
    if verdict in fits and fits[verdict]._problem.structure.has_b and not fits[verdict].spec.rollout:
        warnings.insert(0, _NO_CAUSE.format(verdict))

    fits = {row["model"]: fits[row["model"]] for row in rows}
    rollout: list[RolloutTest] = []
    for name, fit in [item for item in fits.items() if item[1].spec.rollout]:
        winners = []
        for rival in _rivals(fit, progress):
            without = rival.spec.label
            fits[without] = _fitted(rival, settings, notes, progress)
            pair = {name: scores[name], without: score(fits[without])}
            gain, se = ranking.total(pair[name].elpd - pair[without].elpd)
            winner, why = ranking.verdict(fits, pair)
            rollout.append(
                RolloutTest(model=name, rival=without, elpd_gain=gain, gain_se=se, verdict=winner, reason=why)
            )
            winners.append(winner)
        if better := [winner for winner in winners if winner in fits and winner != name]:
            warnings.append(
                f"{better[0]} fits better than {name}, so what the scenarios of {name} avert rests on the "
                "assumed efficacy and not on this wave's shape"
            )
        elif name == verdict and set(winners) != {name}:
            warnings.append(
                f"{name} wins, but perhaps not because of the vaccinations: a model without them is not clearly worse"
            )
    results: ComparisonResults = {
        "place": first.series.place,
        "start": str(first.series.start),
        "end": str(first.series.end),
        "signal": first.spec.signal,
        "verdict": verdict,
        "reason": reason,
        "ranking": rows,
        "rollout": rollout,
        "method": cross_validation.METHODS[method],
        "block_days": length,
        "blocks": cross_validation.as_record(first.series.dates[0] + scored * length, scores),
        "seed": seed,
        "notes": [*first.series.notes, *unused_by_all([x.notes for x in entries]), *notes],
        "warnings": warnings,
    }
    return Comparison(fits, finished(results))
