"""The signals that a series can hold. A new one is one more description here."""

from dataclasses import dataclass

from sirvfit.errors import InputError


@dataclass(frozen=True)
class Signal:
    """How to recognise one kind of count in a header. Words are folded, and parted by spaces.

    Attributes
    ----------
    name : str
    words : str
        Any of these names the signal.
    words_if_new : str
        These name it only beside a word such as "new": alone, they may count people at one time.
    qualifiers : str
        Further words that do not narrow down what is counted.
    excluded : str
        A header with one of these counts something else.
    generic : bool
        Whether its words also turn up in the headers of other signals, as in "confirmed deaths".
    incidental : bool
        Whether, when it stands unasked beside another signal, it is read only if it reads cleanly,
        and leaves the window to the others.
    unit : str
        What one count is.
    """

    name: str
    words: str
    words_if_new: str = ""
    qualifiers: str = ""
    excluded: str = ""
    generic: bool = False
    incidental: bool = False
    unit: str = "people"


# The first is what a file is taken to count when nothing says.
DESCRIPTIONS = (
    Signal(
        "deaths",
        words="deaths death dead died deceased fatalities mort morts deces tote todesfalle todesfaelle "
        "verstorbene gestorbene deceduti decessi morti fallecidos muertes muertos defunciones obitos mortes "
        "avlidna doda overleden sterfgevallen zgony newdeaths totaldeaths cumdeaths",
    ),
    Signal(
        "cases",
        words="cases case confirmed infections onset onsets incidence falle faelle fallzahl neuinfektionen "
        "cas casi casos confirmados fall gevallen newcases totalcases cumcases",
        excluded="active current suspected hospital hospitalized hospitalised icu recovered severe fatality",
        generic=True,
    ),
    Signal(
        "admissions",
        words="admissions admission admitted admits hospitaladmissions newadmissions hospitalizations "
        "hospitalisations hospitalisierungen krankenhausaufnahmen neuaufnahmen ingresos hospitalizaciones "
        "internacoes ziekenhuisopnames",
        words_if_new="hosp hospitalized hospitalised hospitalization hospitalisation hospitalizados ricoveri",
        qualifiers="hospital hospitals hosp hospitalarios patients",
        excluded="icu intensive critical ventilated ventilator uci uti rea reanimation occupancy occupied "
        "beds bed current currently active census prevalent discharged discharges suspected coverage",
        incidental=True,
        unit="admissions",
    ),
)
SIGNALS = tuple(signal.name for signal in DESCRIPTIONS)
UNITS = {signal.name: signal.unit for signal in DESCRIPTIONS}


def checked_signal(name: str) -> str:
    """Return the name of a signal, or refuse it."""
    if name not in SIGNALS:
        raise InputError(f"the signal must be {', '.join(SIGNALS[:-1])} or {SIGNALS[-1]}, not {name!r}")
    return name
