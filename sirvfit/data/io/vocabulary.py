"""The words of column headers, in English and a few other languages, folded by `fold`."""

import re

from sirvfit.data.countries import fold
from sirvfit.data.signals import DESCRIPTIONS, SIGNALS, Signal


def words(header: str) -> list[str]:
    """Split a header into words, at punctuation and at the humps of camel case."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[a-zA-Z])(?=\d)|(?<=\d)(?=[a-zA-Z])", " ", header)
    return fold(spaced.replace("%", " percent ")).split()


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


DATE_WORDS = _set("date dates datum fecha data dato daterep meldedatum statistikdatum timestamp datetime")
DAY_WORDS = _set("day days tag jour dia giorno dag")
WEEK_WORDS = _set("week weeks wk absweek epiweek isoweek yearweek woche kw semaine semana settimana vecka")
TIME_WORDS = _set("time t period month")
START_WORDS = _set("start starting beginning begin commencing of from")

_VACCINATED = Signal(
    "vaccinated", "vaccinated vaccinations vaccination geimpft geimpfte vaccinati vacunados vaccines"
)
# In the order in which they claim a header.
COUNTS = {s.name: s for s in sorted((*DESCRIPTIONS, _VACCINATED), key=lambda signal: signal.generic)}
NEW_WORDS = _set(
    "new daily weekly monthly inc incident increase neu neue taglich taeglich nuovi nuevos novos "
    "nouveaux nya newdeaths newcases"
)
# "Daily hospitalised" may be those in hospital on each day.
_PERIODIC_WORDS = _set("daily weekly monthly taglich taeglich")
RUNNING_WORDS = _set(
    "cumulative cumulated cum cumul accumulated running kumuliert kumulativ acumulados acumulado cumules "
    "cumdeaths cumcases"
)
# "Total" may mean a running total, or the day's total over all districts.
TOTAL_WORDS = _set("total totals tot totale totali totalt totales sum summe gesamt totaldeaths totalcases")
# Words that do not narrow down what a column counts.
PLAIN_WORDS = (NEW_WORDS | RUNNING_WORDS | TOTAL_WORDS | DAY_WORDS | WEEK_WORDS) | _set(
    "count counts number numbers num no nb n of de per a to date reported confirmed covid 19 people persons "
    "anzahl antal aantal nombre numero"
)
FULL_WORDS = _set("fully full second 2 complete completed vollstandig")
FIRST_WORDS = _set("first 1 one partly partially")
DOSE_WORDS = _set("dose doses nd st at least with")
PARTIAL_WORDS = _set(
    "active current suspected hospital hospitalized hospitalised icu recovered severe fatality"
)

COUNTRY_HEADERS = _set("country countries nation pays pais paese staat")
PLACE_HEADERS = _set("location place entity area name land geo territory iso code")
REGION_HEADERS = _set("region state province bundesland canton kanton regione provincia estado prefecture")
DISTRICT_HEADERS = _set("county district city municipality landkreis")
POPULATION_HEADERS = _set("population pop inhabitants einwohner bevolkerung poblacion popolazione")
KIND_HEADERS = _set("indicator type variable signal metric measure series status target")
VALUE_HEADERS = _set("value count counts number observation observed")
TOTAL_ROW = re.compile(
    r"\b(totals?|totale|totalt|subtotal|sum|summe|gesamt|insgesamt|all|national|overall)\b"
)

_DERIVED = re.compile(
    r"\b(smooth\w*|avg|average|mean|rolling|moving|ma|rate|ratio|percent\w*|pct|share|capita|inzidenz|million"
    r"|thousand|hundred|100 ?k|100 ?000|1 m|(7|14|seven) ?(d|days?|tage)"
    r"|(per|pro|por) (?!da[yg]|week|tag|dia)\w+)\b"
)


def is_derived(header: str) -> bool:
    """Tell whether a header names a smoothed or per-head value rather than a count."""
    return _DERIVED.search(" ".join(words(header))) is not None


def signals_in(text: str) -> list[str]:
    """Return the counts that a header or a label speaks of, the likeliest first."""
    found = set(words(text))
    new = found & (NEW_WORDS - _PERIODIC_WORDS)
    return [
        name
        for name, signal in COUNTS.items()
        if found & _set(signal.words) or (new and found & _set(signal.words_if_new))
    ]


def signal_of(text: str) -> str | None:
    """Return which count a header or a label speaks of."""
    return next(iter(signals_in(text)), None)


def counts(text: str, role: str) -> bool:
    """Tell whether a header or a label names a count, and not something akin such as "active cases"."""
    return signal_of(text) == role and not _set(COUNTS[role].excluded).intersection(words(text))


def plain_words(role: str) -> frozenset[str]:
    """Return the words of which a header may consist and still mean the whole of a count."""
    signal = COUNTS[role]
    doses = frozenset() if role in SIGNALS else FULL_WORDS | FIRST_WORDS | DOSE_WORDS
    return PLAIN_WORDS | doses | _set(f"{signal.words} {signal.words_if_new} {signal.qualifiers}")
