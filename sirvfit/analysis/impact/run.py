"""`impact`: from counts and doses to what vaccination averted."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from sirvfit.analysis.batch.jobs import seed_for
from sirvfit.analysis.fit.record import SamplerSettings, sampler_settings
from sirvfit.analysis.impact.estimate import Task, estimate, prepare
from sirvfit.analysis.impact.many import Impacts, estimate_all
from sirvfit.analysis.impact.result import Impact
from sirvfit.data import READ_OPTIONS, DataSource, Series, read, read_all
from sirvfit.errors import InputError
from sirvfit.files import prepare_folder
from sirvfit.model.diseases import DiseaseLike, with_pathogen
from sirvfit.model.latent.registry import FORECAST_RATES, PLAIN_WALK
from sirvfit.model.options import IMPACT
from sirvfit.model.replay.setting import SettingOptions, own_vaccine
from sirvfit.model.spec import Spec, as_spec
from sirvfit.model.vaccines import Vaccine, VaccineLike, as_vaccine, preset_names
from sirvfit.notes import Note
from sirvfit.parallel.tasks import Workers

_PLACE = ("country", "region")
_READING = frozenset((*READ_OPTIONS, *_PLACE, "start", "end"))

Places = Mapping[str, Series | InputError]


def _places(data: Series | Places | DataSource, reading: dict[str, Any], spec: Spec) -> Places:
    if isinstance(data, Series | Mapping):
        if reading:
            raise InputError(
                f"{next(iter(reading))} says how to read a file; give it to sirvfit.read with by_age=True"
            )
        return {data.place: data} if isinstance(data, Series) else data
    reading = with_pathogen({"by_age": True, **reading}, spec.disease)
    if reading.keys() & _PLACE:
        series = read(data, **reading)
        return {series.place: series}
    return read_all(data, **reading)


def _spec(
    disease: DiseaseLike | None, vaccine: VaccineLike | None, options: Mapping[str, Any]
) -> tuple[Spec, Vaccine, list[Note]]:
    """Return the model of the curve, the vaccine, and a note on each option that is not used."""
    if disease is None:
        raise InputError(
            "impact needs --disease NAME, for the fatality ratio by age and the generation interval"
        )
    unused = IMPACT.check(options)
    taken = {name: value for name, value in options.items() if IMPACT.takes(name)}
    spec = as_spec("sir", rates=FORECAST_RATES, disease=disease, **taken)
    # Totals over months need no finer curve than the plain weekly walk, which is quicker to fit.
    spec = replace(spec, priors=PLAIN_WALK | dict(spec.priors))
    if (preset := own_vaccine(spec) if vaccine is None else as_vaccine(vaccine)) is None:
        raise InputError(
            f"there is no vaccine preset for {spec.disease.name}; give --vaccine FILE, for which docs/impact.md has "
            f"a pattern, or one of {', '.join(preset_names())}"
        )
    return spec, preset, unused


def _task(
    series: Series | InputError,
    spec: Spec,
    stated: SettingOptions,
    sampler: SamplerSettings,
    notes: list[Note],
) -> Task | InputError:
    """Return the task of one place among many, with a seed of its own, or the reason why it has none."""
    if isinstance(series, InputError):
        return series
    try:
        return prepare(
            series.with_notes(*notes), spec, stated, sampler | {"seed": seed_for(series, sampler["seed"])}
        )
    except InputError as error:
        return error


def impact(
    data: Series | Places | DataSource,
    *,
    disease: DiseaseLike | None = None,
    vaccine: VaccineLike | None = None,
    ages: DataSource | None = None,
    contacts: DataSource | None = None,
    variant: Sequence[Any] | None = None,
    seed: int = 0,
    draws: int = 500,
    chains: int = 4,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    **options: Any,
) -> Impact | Impacts:
    """Estimate the deaths and admissions that vaccination averted, from its first dose to the last day.

    The counts are fitted with rates that drift. Each draw is then inverted for the day-by-day transmission of an
    age-structured renewal model, and replayed without doses. The direct effect keeps the force of infection as it
    was, and the total effect keeps the transmission. docs/impact.md explains both.

    Parameters
    ----------
    data : path, URL, source name, pandas.DataFrame, Series, or the result of `read_all`
        The counts, which may be by age. A `Series` must hold its vaccinations; ``read(..., by_age=True)`` keeps
        their age groups too. If there are several places, each is estimated.
    disease : str or path
        A preset, such as ``"covid-19"``, or a TOML file like one.
    vaccine : str or path, optional
        A preset or a TOML file. The default is the preset that has the disease's name.
    ages, contacts : path or pandas.DataFrame, optional
        Rows of ``age_group,population``, and a square contact matrix with a header of age groups. By default they
        come from the extra ``sirvfit[ages]``.
    variant : (date, severity, escape), or a list of them, optional
        From about this date, severity is multiplied by this factor, and this share of immunity is evaded.
    seed, draws, chains, progress
        As for `fit`.
    out : path, optional
        A folder to save in, with figures. A run of many places resumes from it.
    workers, scheduler
        As for `batch`, where there are many places.
    **options
        Those of `read`, such as ``vaccinations``, ``country`` and ``end``; and of `fit`, ``signal``, ``ifr``,
        ``ihr``, ``reporting``, ``generation_time``, ``delay``, ``delays``, ``incomplete`` and ``priors``.

    Returns
    -------
    Impact, or Impacts for several places

    Raises
    ------
    InputError
        If there are no doses, or no population by age, or the counts need more infections than there are people.

    Examples
    --------
    >>> import numpy as np, pandas as pd, sirvfit
    >>> day = np.arange(120)
    >>> deaths = np.random.default_rng(1).poisson(30 * np.exp(-(((day - 70) / 30) ** 2)))
    >>> series = sirvfit.Series.from_counts("2021-01-01", deaths, vaccinated=2e4 * np.maximum(day - 40, 0))
    >>> ages = pd.DataFrame({"age_group": ["0-59", "60+"], "population": [4e6, 1e6]})
    >>> averted = sirvfit.impact(series, disease="covid-19", ages=ages).summary()["median"]
    >>> bool(0 < averted["deaths_averted_direct"] < averted["deaths_averted"])
    True
    """
    options = {name: value for name, value in options.items() if value is not None}
    reading = {name: options.pop(name) for name in list(options) if name in _READING}
    spec, vaccine, unused = _spec(disease, vaccine, options)
    stated = SettingOptions(ages=ages, contacts=contacts, variant=variant, vaccine=vaccine)
    sampler, processes = sampler_settings(seed, draws, chains), Workers(workers, scheduler, progress)
    places, folder = _places(data, reading, spec), None if out is None else Path(out).expanduser()
    prepare_folder(folder)
    if "dose" in reading and "vaccinated_column" not in reading:
        unused.append(Note.unused("--dose", "impact reads every dose"))

    result: Impact | Impacts
    if len(places) == 1:
        (series,) = places.values()
        if isinstance(series, InputError):
            raise series
        unused += processes.unused("there is only one place")
        result = estimate(prepare(series.with_notes(*unused), spec, stated, sampler), progress)
    else:
        if ages is not None:
            raise InputError(
                "--ages holds one place's population; choose that place with --country or --region"
            )
        tasks = {place: _task(series, spec, stated, sampler, unused) for place, series in places.items()}
        result = estimate_all(tasks, folder, processes)
    if folder:
        result.save(folder, figures=True)
    return result
