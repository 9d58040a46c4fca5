"""Which column holds what: from the user's options, a known source, or the words of the header."""

from dataclasses import dataclass, field

from sirvfit.data.countries import fold
from sirvfit.data.io import vocabulary as v
from sirvfit.data.io.dates import is_date
from sirvfit.data.io.layout import Layout
from sirvfit.data.io.numbers import is_number
from sirvfit.data.options import Options, either, listing, quote, suggest
from sirvfit.data.signals import SIGNALS
from sirvfit.data.sources import SOURCES, Source
from sirvfit.errors import InputError

_LABEL_WORDS = frozenset({"name", "code", "or", "and", "iso", "alpha", "2", "3"})


@dataclass
class Columns:
    """The index of the column that fills each role.

    Beside the roles that the user can name, there are ``district`` (below a region), ``place`` (a
    country or a region), ``year`` and ``month`` (parts of the date), ``days`` (how many a row covers),
    ``reported`` (False on days without a report), and ``kind`` and ``value`` (one row a signal).
    """

    roles: dict[str, int]
    source: Source | None = None
    notes: list[str] = field(default_factory=list)


def assign(layout: Layout, wanted: tuple[str, ...], options: Options) -> Columns:
    """Give the columns their roles.

    Parameters
    ----------
    layout : Layout
    wanted : tuple of str
        The quantities to look for, the most needed first.
    options : Options
    """
    dates = set(layout.date_columns)
    names = {i: name for i, name in enumerate(layout.header) if i not in dates}
    found = Columns(_named(layout, names, wanted, options))
    folded = {_key(name): i for i, name in reversed(names.items())}
    found.source = next((s for s in SOURCES if all(_key(mark) in folded for mark in s.marks)), None)
    if found.source:
        for role, headers in found.source.columns.items():
            column = next((folded[key] for key in map(_key, headers.split("|")) if key in folded), None)
            role = (
                {"first dose": "vaccinated", "vaccinated": ""}.get(role, role) if options.dose == 1 else role
            )
            unwanted = role in ("", "first dose", *SIGNALS, "vaccinated") and role not in wanted
            if column is not None and not unwanted and column not in found.roles.values():
                found.roles.setdefault(role, column)
    else:
        _guess_labels(layout, _free(names, found), found.roles)
    if dates:
        return found

    if "date" not in found.roles:
        found.roles["date"] = _date(layout, _free(names, found))
    _guess_helpers(layout, _free(names, found), found.roles)
    if "kind" not in found.roles and not found.source:
        for role in sorted(wanted, key=lambda role: v.COUNTS[role].incidental):
            if role not in found.roles:
                _guess_count(layout, _free(names, found), role, wanted, options.dose, found)
    needed = [role for role in wanted if role in SIGNALS] or wanted
    if not any(role in found.roles for role in (*needed, "kind")):
        flags = either([f"--{role}-column NAME" for role in needed])
        raise InputError(
            f"no column of {layout.sheet.name} is plainly {either(needed)}; name one with {flags}. "
            f"The columns are {listing(layout.header, 70)}"
        )
    for role in wanted:
        if role in found.roles:
            _refuse_derived(layout, role, found.roles[role])
    return found


def raw_hint(layout: Layout, role: str, instead_of: str) -> str:
    """Point to the column of raw counts, if there is one."""
    raw = [n for n in layout.header if v.signal_of(n) == role and not v.is_derived(n) and n != instead_of]
    if not raw:
        return "the model needs the raw counts"
    return f"use the raw counts, with {either([f'--{role}-column {quote(name)}' for name in raw[:3]])}"


def _key(header: str) -> str:
    return fold(header).replace(" ", "")


def _free(names: dict[int, str], found: Columns) -> dict[int, str]:
    return {i: name for i, name in names.items() if i not in found.roles.values()}


def _named(
    layout: Layout, names: dict[int, str], wanted: tuple[str, ...], options: Options
) -> dict[str, int]:
    roles = {}
    for role, name in options.columns.items():
        if role in v.COUNTS and role not in wanted:
            continue
        matches = [i for i in names if names[i] == str(name).strip()]
        matches = matches or [i for i in names if _key(names[i]) == _key(str(name))]
        if not matches:
            hint = suggest(str(name), names.values(), "columns", 70)
            raise InputError(f"{layout.sheet.name} has no column {quote(name)} for --{role}-column; {hint}")
        if len(matches) > 1:
            raise InputError(
                f"{layout.sheet.name} has {len(matches)} columns called {quote(name)}; rename one"
            )
        roles[role] = matches[0]
    return roles


def _guess_labels(layout: Layout, names: dict[int, str], roles: dict[str, int]) -> None:
    def best(heads: frozenset[str], others: frozenset[str], numeric: bool = False) -> int | None:
        matches = [
            i
            for i, name in names.items()
            if (found := set(v.words(name))) & heads
            and all(word in heads | others or word.isdecimal() for word in found)
            and i not in roles.values()
        ]
        # Names before codes, and codes before numbers.
        return min(
            matches,
            key=lambda i: (numeric != any(map(is_number, layout.cells(i))), "code" in v.words(names[i])),
            default=None,
        )

    signals = (i for i in names if set(v.words(names[i])) <= v.KIND_HEADERS or layout.date_columns)
    kind = next((i for i in signals if _names_signals(layout, i)), None)
    if kind is not None:
        roles["kind"] = kind
    for role, heads, others in (
        ("country", v.COUNTRY_HEADERS, _LABEL_WORDS | {"region", "territories", "territory", "area"}),
        ("region", v.REGION_HEADERS, _LABEL_WORDS),
        ("district", v.DISTRICT_HEADERS, _LABEL_WORDS),
        ("place", v.PLACE_HEADERS, _LABEL_WORDS),
    ):
        column = best(heads, others)
        if column is None or role in roles:
            continue
        # Beside a country, only "location" and its like can be its parts; a code repeats it.
        repeats = set(v.words(names[column])) <= _LABEL_WORDS and roles.keys() & {"country", "region"}
        if role != "place" or not (repeats or {"country", "region"} <= roles.keys()):
            roles[role] = column
    if (column := best(v.POPULATION_HEADERS, frozenset({"total", "size", "data"}), numeric=True)) is not None:
        roles.setdefault("population", column)
    if layout.date_columns and not roles.keys() & {"country", "region", "district", "place"}:
        text = (i for i in names if i not in roles.values() and not all(map(is_number, layout.cells(i))))
        if (column := next(text, None)) is not None:
            roles["place"] = column


def _names_signals(layout: Layout, column: int) -> bool:
    return any(v.signal_of(cell) for cell in set(map(str, layout.cells(column))))


def _date(layout: Layout, names: dict[int, str]) -> int:
    def says(i: int, *vocabularies: frozenset[str]) -> bool:
        return any(known.intersection(v.words(names[i])) for known in vocabularies)

    dated = [i for i in names if 2 * sum(map(is_date, cells := layout.cells(i)[:30])) > len(cells)]
    # A date of export is the same in every row.
    dated = [i for i in dated if len(set(map(str, layout.cells(i)))) > 1] or dated
    plain = [i for i in dated if set(v.words(names[i])) <= v.DATE_WORDS and names[i]]
    ends = [i for i in dated if says(i, frozenset({"end", "ending", "to"}))]
    for choice in (dated, plain, ends):
        if len(choice) == 1:
            return choice[0]
    if dated:
        if len({tuple(map(str, layout.cells(i))) for i in dated}) == 1:
            return dated[0]
        raise InputError(
            f"{layout.sheet.name} has dates in {listing(names[i] for i in dated)}; "
            "choose with --date-column NAME"
        )
    for known in (v.DATE_WORDS, v.DAY_WORDS, v.WEEK_WORDS, v.TIME_WORDS):
        for i in names:
            counts = v.signal_of(names[i]) or v.is_derived(names[i]) or says(i, v.VALUE_HEADERS - {"number"})
            if says(i, known) and not counts:
                return i
    raise InputError(
        f"no column of {layout.sheet.name} holds dates, or day or week numbers; name one with "
        f"--date-column NAME. The columns are {listing(layout.header, 70)}"
    )


def _guess_helpers(layout: Layout, names: dict[int, str], roles: dict[str, int]) -> None:
    by_key = {_key(name): i for i, name in names.items()}
    if all(is_number(cell) and not is_date(cell) for cell in layout.cells(roles["date"])[:3]):
        for role, keys in (
            ("year", ("year", "isoyear", "jahr", "annee", "ano")),
            ("month", ("month", "monat")),
        ):
            for key in by_key.keys() & keys:
                roles[role] = by_key[key]
    elif "days" in by_key and list(map(_key, layout.header[:2])) == ["date", "days"]:
        roles["days"] = by_key["days"]
    for key in {"reporting", "reported"} & by_key.keys():
        if {str(cell).strip().lower() for cell in layout.cells(by_key[key])} <= {
            "true",
            "false",
            "yes",
            "no",
        }:
            roles["reported"] = by_key[key]
    if "kind" in roles:
        values = [
            i
            for i, name in names.items()
            if (v.VALUE_HEADERS.intersection(v.words(name)) or v.signal_of(name)) and not v.is_derived(name)
        ]
        named = [roles.pop(role) for role in SIGNALS if role in roles]
        if named or values:
            roles["value"] = (named or values)[0]
        else:
            del roles["kind"]


def _guess_count(
    layout: Layout,
    names: dict[int, str],
    role: str,
    wanted: tuple[str, ...],
    dose: int | None,
    found: Columns,
) -> None:
    words = {i: set(v.words(name)) for i, name in names.items()}
    if role == "vaccinated":
        related = [i for i in names if v.signal_of(names[i]) == role or words[i] & {"dose", "doses"}]
    else:
        related = [i for i in names if v.counts(names[i], role)]
    raw = [i for i in related if not v.is_derived(names[i])]
    essential = role == wanted[0] or not found.roles.keys() & (SIGNALS if role in SIGNALS else wanted)
    if role == "vaccinated":
        raw = _by_dose(raw, words, names, dose, found.notes)
    allowed = v.plain_words(role)
    choice = [i for i in raw if words[i] <= allowed] or (raw if essential else [])
    if len(choice) == 2:
        # New counts beside their running total say the same; take the more complete.
        new = [i for i in choice if words[i] & v.NEW_WORDS]
        new = new or [i for i in choice if not words[i] & (v.RUNNING_WORDS | v.TOTAL_WORDS)]
        if len(new) == 1 and words[choice[0]] - v.PLAIN_WORDS == words[choice[1]] - v.PLAIN_WORDS:
            total = sum(choice) - new[0]
            fuller = role == "vaccinated" or len(layout.cells(total)) > len(layout.cells(new[0])) + 1
            choice = [total] if fuller else new
    if len(choice) == 1:
        found.roles[role] = choice[0]
    elif essential and choice:
        raise InputError(
            f"{layout.sheet.name} has {role} in {listing(names[i] for i in choice)}; "
            f"choose with --{role}-column NAME"
        )
    elif essential and related and not raw:
        _refuse_derived(layout, role, related[0])
    elif related:
        found.notes.append(
            f"did not read {listing((names[i] for i in related), 4)}; --{role}-column takes one"
        )


def _by_dose(
    columns: list[int], words: dict[int, set[str]], names: dict[int, str], dose: int | None, notes: list[str]
) -> list[int]:
    """Keep the columns that count people at the wanted dose. Doses given are not people."""
    full = [i for i in columns if words[i] & v.FULL_WORDS]
    first = [i for i in columns if words[i] & v.FIRST_WORDS]
    unspecified = [
        i
        for i in columns
        if i not in full + first
        and not words[i] & {"doses", "dose", "booster", "boosters", "boosted"}
        and (not words[i] & {"vaccinations", "vaccines"} or len(words[i]) == 1)
    ]
    if dose == 1:
        return first or unspecified
    if dose is None and first and not full and not unspecified:
        notes.append(f"there are no second doses, so {quote(names[first[0]])} counts as vaccinated")
        return first
    return full or unspecified


def _refuse_derived(layout: Layout, role: str, column: int) -> None:
    name = layout.header[column]
    if v.is_derived(name):
        raise InputError(
            f"column {quote(name)} of {layout.sheet.name} is smoothed or per head; "
            f"{raw_hint(layout, role, name)}"
        )
