"""The package's own error, which names options as its reader would type them."""

import re

# Flags whose keyword is not the flag's own name.
_KEYWORDS = {
    "new-counts": "cumulative=False",
    "cumulative": "cumulative=True",
    "day-first": "day_first=True",
    "month-first": "day_first=False",
    "refresh": "refresh=True",
    "line-list": "line_list=True",
    "from": "first",
    "to": "last",
}
# Lower-case words that are a flag's value, and not the next word of the sentence.
_CHOICES = (
    "analytic|exact|auto|constant|drifting|saturating|nuts|laplace|deaths|cases|admissions|sir[vd,sir]*"
)
_CHOICES += "|day|week|start|end|iso|mmwr|totals|increments|covid-19|month|zero|unknown"
_OPTION = re.compile(
    rf"""(?P<quoted>(?<!\w)'[^'\n]*'(?!\w))
    |(?<![\w-])--(?P<flag>[a-z][a-z0-9]*(?:-[a-z0-9]+)*)
     (?:\ (?:(?P<literal>[A-Z]+(?![\w=-])|'[^'\n]*'|"[^"\n]*"|\d+(?:\.\d+)?(?![\w-]))
            |(?P<text>(?:{_CHOICES}|\d{{4}}-\d\d-\d\d|cp\d+|[\w.]+=[\w.+-]*\w)(?![\w-])|[.,](?=\s|$))))?""",
    re.VERBOSE,
)


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and, where there is one, the remedy.

    Messages are written with the command line's flags. ``str(error)`` names the keywords instead.

    Examples
    --------
    >>> error = InputError("give it with --population N")
    >>> str(error)
    'give it with `population=N`'
    >>> error.message
    'give it with --population N'
    """

    @property
    def message(self) -> str:
        """The message as the command line prints it, with flags."""
        return super().__str__()

    def __str__(self) -> str:
        return _OPTION.sub(_as_keyword, self.message)


def describe(error: BaseException) -> str:
    """The cause of a failure, for a message with flags or a table of results."""
    return error.message if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def _as_keyword(match: re.Match[str]) -> str:
    flag, literal, text = match.group("flag", "literal", "text")
    if flag is None:  # text quoted from the user's file
        return match.group()
    keyword = _KEYWORDS.get(flag, flag.replace("-", "_"))
    if flag == "no-vaccination":  # the one keyword that keeps its "no"
        keyword += "=True"
    elif flag.startswith("no-"):
        keyword = f"{keyword.removeprefix('no_')}=False"
    if "=" in keyword:
        return f"`{keyword}`{match.group()[len(flag) + 2 :]}"
    value = literal or (text and f'"{text}"')
    return f"`{keyword}={value}`" if value else f"`{keyword}`"
