"""Remedies that choose rows, spelt so that they work as typed in a shell or in Python."""

import re
import shlex

from sirvfit.errors import InputError


class SelectionError(InputError):
    """A refusal whose remedy may repeat a flag, which in Python is one keyword with a list."""

    def __str__(self) -> str:
        def keyword(match: re.Match[str]) -> str:
            values = shlex.split(match[0])[1::2]
            return f"`{match[1].replace('-', '_')}={values[0] if len(values) == 1 else values!r}`"

        value = r"""(?:[\w.=-]*\w|(?:'[^']*'|"'")+)"""
        flags = rf"--(where|sum-over) (?!COLUMN){value}(?: --\1 {value})*"
        return str(
            InputError(
                re.sub(flags, keyword, self.message).replace("--where COLUMN=VALUE", '`where="COLUMN=VALUE"`')
            )
        )


def _typed(text: str) -> str:
    return text if re.fullmatch(r"[\w.=-]*\w", text) else "'" + text.replace("'", "'\"'\"'") + "'"


def where_flag(header: str, label: str) -> str:
    """Spell a condition as it is typed in a shell."""
    return f"--where {_typed(f'{header}={label}')}"


def sum_flag(header: str) -> str:
    """Spell a sum as it is typed in a shell."""
    return f"--sum-over {_typed(header)}"
