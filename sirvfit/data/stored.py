"""The fields of a `Series` as an xarray Dataset, for saved fits.

Variables are numeric and one-dimensional; attributes are strings and numbers. ``deaths_*`` and the
like hold the cleaned reports, with days counted from ``start``. ``raw_*`` hold the source's values,
with days counted from 1970-01-01. What is absent or unknown is left out. ``changes_*`` hold the log of
the data's versions, where there are any. Further columns, such as age groups, are numbered, as in
``raw_extra0_day``, and the attribute ``extra_columns`` names them. ``imported_*`` hold the cleaned
imported cases, where the attribute ``imported_among_cases`` is present. The attribute ``per`` is the
unit of a rate.
"""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from sirvfit.data.counts import Censored, Counts, SignalReports
from sirvfit.data.days import parse_date
from sirvfit.data.flaws import Flaw, Kind
from sirvfit.data.imported import Imported
from sirvfit.data.places.countries import WORLD_BANK
from sirvfit.data.record import IMPORTED, QUANTITIES, Record, Reports, age_column, is_rate
from sirvfit.data.signals import SIGNALS, checked_per, unit_in_words
from sirvfit.data.versions import Changes, Version, Versions
from sirvfit.errors import InputError
from sirvfit.notes import Note

if TYPE_CHECKING:
    import xarray

# A series stored with a higher number than this is refused, since its variables may mean something else.
FORMAT = 1
_COUNTS = ("day", "days", "count")
_CENSORED = ("day", "days", "lower", "upper")
_REPORTS = ("day", "value", "days")


def stored_form(series: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any], dict[str, Any]]:
    """Return the variables, coordinates and attributes of a series, given the arguments of its constructor."""
    record: Record = series["record"]
    logged = series["versions"].changes if series["versions"] else {}
    extra = [name for name in {**record.columns, **logged} if name not in QUANTITIES]
    stems = _stems(extra)
    variables: dict[str, Any] = {}
    attrs = {
        "series_format": FORMAT,
        "place": series["place"],
        "start": series["start"].isoformat(),
        "end": series["end"].isoformat(),
        "population": series["population"],
        "dated": int(series["dated"]),
        "windowed": int(series["windowed"]),
        "incomplete_days": series["incomplete_days"] or None,
        "notes": json.dumps(series["notes"]),
        "raw_notes": json.dumps(record.notes),
        "verbatim": int(record.verbatim),
        "repair": int(record.repair),
        "given_population": record.given_population,
        "listed_population": record.listed_population,
        "why_no_population": record.why_no_population,
        "incidental": " ".join(record.incidental) or None,
        "population_credit": record.population_credit,
        # NetCDF libraries differ on empty strings.
        "code": None if record.code is None else json.dumps(record.code),
        "incomplete_from": record.incomplete_from,
        "extra_columns": json.dumps(extra) if extra else None,
        "ledgers": json.dumps({name: x.ledger for name, x in series["reports"].items()}),
        "raw_aside": json.dumps(record.aside),
        "why_incomplete": json.dumps(record.why_incomplete),
        "local_cases": int(record.local_cases) or None,
        "per": record.per,
    }

    def add(prefix: str, dimension: str, source: Any, names: tuple[str, ...]) -> None:
        if len(source):
            variables.update({f"{prefix}_{x}": (f"{prefix}_{dimension}", getattr(source, x)) for x in names})

    for name, entry in series["reports"].items():
        attrs[f"earlier_{name}"] = entry.earlier
        groups = {stems[age_column(name, group)]: counts for group, counts in entry.ages.items()}
        for stem, counts in ({name: entry.counts} | groups).items():
            add(stem, "report", counts, _COUNTS)
            add(f"censored_{stem}", "report", counts.censored, _CENSORED)
    if imported := series["imported"]:
        attrs["imported_among_cases"] = int(imported.among_cases)
        add(IMPORTED, "report", imported.counts, _COUNTS)
        add(f"censored_{IMPORTED}", "report", imported.counts.censored, _CENSORED)
    for name in ("vaccinated", "vaccinated_before"):
        if series[name] is not None and len(series[name]):
            variables[name] = (f"{name}_day", series[name])
    for name, reports in record.columns.items():
        add(f"raw_{stems[name]}", "row", reports, _REPORTS)
        add(f"raw_{stems[name]}_gap", "row", reports.gaps, _CENSORED)
        if len(reports) or len(reports.gaps):
            attrs[f"raw_{stems[name]}_cumulative"] = int(reports.cumulative)
    if versions := series["versions"]:
        log = {name: x for name, x in vars(versions).items() if name != "flaws" or x}
        attrs["versions"] = json.dumps(log | {"changes": list(versions.changes)})
        for name, changes in versions.changes.items():
            if len(changes.day):
                add(f"changes_{stems[name]}", "row", changes, Changes._fields)
    return variables, {}, {key: value for key, value in attrs.items() if value is not None}


def _stems(extra: list[str]) -> dict[str, str]:
    """Return what each column is called in variables' names, which cannot hold any label of a file."""
    return {name: name for name in QUANTITIES} | {name: f"extra{n}" for n, name in enumerate(extra)}


def from_dataset(dataset: "xarray.Dataset") -> dict[str, Any]:
    """Return the arguments of the constructor of a stored series."""
    try:
        if dataset.attrs["series_format"] <= FORMAT:
            return _arguments(dataset)
    except (KeyError, TypeError, ValueError) as error:
        cause = error.message if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise InputError(f"the stored series is damaged ({cause})") from error
    raise InputError("the series was stored by a newer sirvfit; upgrade the package to read it")


def _arguments(dataset: "xarray.Dataset") -> dict[str, Any]:
    attrs = dataset.attrs

    def number(key: str) -> float | None:
        return float(attrs[key]) if key in attrs else None

    def arrays(prefix: str, names: tuple[str, ...]) -> list[Any]:
        held = any(f"{prefix}_{x}" in dataset for x in names)
        return [dataset[f"{prefix}_{x}"].to_numpy() if held else np.empty(0) for x in names]

    def counts(stem: str) -> Counts:
        day, days, count = arrays(stem, _COUNTS)
        return Counts(day, days, count, Censored(*arrays(f"censored_{stem}", _CENSORED)))

    columns, stems = {}, _stems(json.loads(attrs.get("extra_columns", "[]")))
    for name, stem in stems.items():
        if f"raw_{stem}_cumulative" in attrs:
            day, value, days = arrays(f"raw_{stem}", _REPORTS)
            gaps = Censored(*arrays(f"raw_{stem}_gap", _CENSORED))
            cumulative = bool(attrs[f"raw_{stem}_cumulative"])
            columns[name] = Reports(day, value, days, cumulative, gaps, not is_rate(name))
    record = Record(
        str(attrs["place"]),
        columns,
        given_population=number("given_population"),
        listed_population=number("listed_population"),
        why_no_population=str(attrs["why_no_population"]),
        dated=bool(attrs["dated"]),
        verbatim=bool(attrs["verbatim"]),
        repair=bool(attrs["repair"]),
        notes=tuple(map(Note.of, json.loads(attrs["raw_notes"]))),
        incidental=tuple(attrs.get("incidental", "").split()),
        population_credit=str(attrs.get("population_credit", WORLD_BANK)),
        code=json.loads(attrs["code"]) if "code" in attrs else None,
        incomplete_from=int(attrs["incomplete_from"]) if "incomplete_from" in attrs else None,
        aside=json.loads(attrs.get("raw_aside", "{}")),
        why_incomplete=json.loads(attrs.get("why_incomplete", "{}")),
        local_cases=bool(attrs.get("local_cases", 0)),
        per=checked_per(attrs["per"]) if "per" in attrs else None,
    )
    versions = None
    if "versions" in attrs:
        log = json.loads(attrs["versions"])
        each = [Version(*fields) for fields in log["each"]]
        changes = {name: arrays(f"changes_{stems[name]}", Changes._fields) for name in log["changes"]}
        versions = Versions(
            tuple(version._replace(notes=tuple(version.notes)) for version in each),
            {
                name: Changes(*(x.astype(np.int32) for x in rows[:3]), *rows[3:])
                for name, rows in changes.items()
            },
            tuple(log["cumulative"]),
            tuple(log["revised"]),
            log["chosen"],
            tuple(Flaw(*x)._replace(kind=Kind(x[2])) for x in log.get("flaws", ())),
        )
    reports, ledgers = {}, json.loads(attrs.get("ledgers", "{}"))
    for name in SIGNALS:
        ages = {group: counts(stems[age_column(name, group)]) for group in record.ages(name)}
        earlier = number(f"earlier_{name}") or 0.0
        unit = unit_in_words(name, record.per)
        reports[name] = SignalReports(counts(name), earlier, unit, ages, ledgers.get(name, {}))
    among_cases = attrs.get("imported_among_cases")
    return {
        "reports": reports,
        "imported": None if among_cases is None else Imported(counts(IMPORTED), bool(among_cases)),
        "place": record.place,
        "start": parse_date(attrs["start"]),
        "end": parse_date(attrs["end"]),
        "population": number("population"),
        "vaccinated": dataset["vaccinated"].to_numpy() if "vaccinated" in dataset else None,
        "vaccinated_before": np.asarray(dataset.get("vaccinated_before", [])),
        "dated": record.dated,
        "windowed": bool(attrs["windowed"]),
        "notes": tuple(json.loads(attrs["notes"])),
        "record": record,
        "versions": versions,
        "incomplete_days": int(attrs.get("incomplete_days", 0)),
    }
