"""Write the two reference pages, from the docstrings and from the command line's parsers. `make docs` runs this."""

import argparse
import inspect
import pkgutil
import re
from collections.abc import Iterator
from functools import cached_property
from importlib import import_module
from pathlib import Path

import griffe

import sirvfit
from sirvfit import cli

DOCS = Path(__file__).parents[1]
WRITTEN = "`make docs` writes this page from {}; change those, and not the page."


def _inline(text: str) -> str:
    return " ".join(text.replace("``", "`").replace("|", r"\|").split())


def _table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *([_inline(cell) for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _docstring(item: object) -> Iterator[str]:
    for section in griffe.Docstring(inspect.getdoc(item) or "").parse("numpy", warnings=False):
        kind = section.kind.value
        if kind == "text":
            yield section.value.replace("``", "`")
        elif kind == "examples":
            yield from (
                f"```pycon\n{text}\n```" if part.value == "examples" else text for part, text in section.value
            )
        elif kind in ("parameters", "other parameters", "attributes"):
            rows = [[f"`{x.name}`", str(x.annotation or ""), x.description] for x in section.value]
            # Names that share a description are listed together.
            merged: list[list[str]] = []
            for row in rows:
                if merged and merged[-1][1:] == row[1:]:
                    merged[-1][0] += f", {row[0]}"
                else:
                    merged.append(row)
            yield _table([kind.capitalize().removesuffix("s"), "Type", "Meaning"], merged)
        elif kind in ("returns", "raises", "yields"):
            for x in section.value:
                name = str(x.annotation or getattr(x, "name", ""))
                yield _inline(f"**{kind.capitalize()}** {name}. {x.description}")
        else:
            raise SystemExit(f"the docstring of {item} has a section of a new kind, {kind}")


def _signature(name: str, function: object) -> str:
    """Without annotations, which the tables give in words."""
    found = inspect.signature(function)
    plain = [
        x.replace(annotation=x.empty) for x in found.parameters.values() if x.name not in ("self", "cls")
    ]
    return f"`{name}{found.replace(parameters=plain, return_annotation=found.empty)}`"


def _members(kind: type) -> Iterator[str]:
    for name, member in sorted({n: x for base in kind.__mro__[::-1] for n, x in vars(base).items()}.items()):
        is_property = isinstance(member, property | cached_property)
        if name.startswith("_") or not (
            is_property or inspect.isfunction(member) or isinstance(member, classmethod)
        ):
            continue
        if inspect.getdoc(member) and getattr(member, "__module__", "sirvfit") != "builtins":
            yield f"#### {kind.__name__}.{name}"
            yield from [] if is_property else [_signature(name, getattr(kind, name))]
            yield from _docstring(member if is_property else getattr(kind, name))


def _theory() -> Iterator[str]:
    yield "## sirvfit.theory"
    yield "The papers' curves as pure JAX functions. [The papers](papers.md) gives each one's equation."
    for found in pkgutil.iter_modules(sirvfit.theory.__path__):
        module = import_module(f"sirvfit.theory.{found.name}")
        if functions := [x for x in getattr(module, "__all__", ()) if inspect.isfunction(getattr(module, x))]:
            yield f"### theory.{found.name}"
            first = {x: re.split(r"\n\n", inspect.getdoc(getattr(module, x)) or "")[0] for x in functions}
            yield _table(
                ["Function", "Gives"], [[_signature(x, getattr(module, x)), first[x]] for x in functions]
            )


def python_page() -> Iterator[str]:
    yield "# Python reference"
    yield f"Every public name of `sirvfit`. {WRITTEN.format('the docstrings')}"
    items = {name: getattr(sirvfit, name) for name in sirvfit.__all__}
    for title, belongs in (("Functions", inspect.isfunction), ("Classes", inspect.isclass)):
        yield f"## {title}"
        for name, item in ((name, item) for name, item in items.items() if belongs(item)):
            yield f"### {name}"
            yield from [_signature(f"sirvfit.{name}", item)] if inspect.isfunction(item) else []
            yield from _docstring(item)
            yield from _members(item) if inspect.isclass(item) else []
    yield from _theory()


def _row(action: argparse.Action) -> list[str]:
    value = action.metavar or ("{" + ",".join(map(str, action.choices)) + "}" if action.choices else "")
    words = [", ".join(action.option_strings), *(value if isinstance(value, tuple) else [value])]
    return [f"`{' '.join(filter(None, words))}`", action.help or ""]


def commands_page() -> Iterator[str]:
    yield "# Command reference"
    yield f"What `sirvfit COMMAND --help` prints. {WRITTEN.format('the parsers')}"
    commands = next(x for x in cli._parser()._actions if isinstance(x, argparse._SubParsersAction)).choices
    rows = {
        name: [
            _row(x)
            for group in parser._action_groups
            for x in group._group_actions
            if x.dest != "help" and x.help != argparse.SUPPRESS
        ]
        for name, parser in commands.items()
    }
    shared = [row for row in rows["fit"] if sum(row in found for found in rows.values()) > 2]
    for name, parser in commands.items():
        usual = [_row(x) for group in parser._action_groups[:2] for x in group._group_actions]
        yield from (f"## {name}", f"`{parser.usage % {'prog': parser.prog}}`", parser.description.strip())
        yield f"    {parser.epilog.splitlines()[-1].strip()}"
        yield _table(
            ["Argument", "Meaning"], [row for row in rows[name] if row in usual or row not in shared]
        )
        if others := [
            row[0].split()[0].rstrip("`,") + "`" for row in rows[name] if row in shared and row not in usual
        ]:
            yield f"It also takes these [shared options](#shared-options): {', '.join(others)}."
    yield from ("## Shared options", _table(["Option", "Meaning"], shared))


for name, parts in (("python", python_page()), ("commands", commands_page())):
    (DOCS / f"reference-{name}.md").write_text("\n\n".join(parts) + "\n", encoding="utf-8")
