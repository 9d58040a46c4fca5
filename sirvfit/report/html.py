"""The frame of an HTML page. A result's own template lies beside its code, and extends the frame's."""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from sirvfit._version import __version__
from sirvfit.files import replacing
from sirvfit.notes import Note
from sirvfit.report import text
from sirvfit.report.document import Block


@cache
def _templates() -> jinja2.Environment:
    loaders = [jinja2.PackageLoader("sirvfit.report"), jinja2.PackageLoader("sirvfit", "analysis")]
    templates = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"number": text.number, "sentence": text.sentence}
    templates.globals |= {"version": __version__}
    return templates


class Page(NamedTuple):
    """A template's name, and what it needs."""

    template: str
    context: Mapping[str, Any]

    def fragment(self) -> str:
        """The top of the page, for a notebook's cell."""
        return _templates().get_template(self.template).render(self.context, layout="cell.html")

    def section(self, file: str) -> str:
        """The whole result, with its details folded, for a page of several."""
        return _templates().get_template(self.template).render(self.context, layout="section.html", file=file)

    def write(self, target: Path, file: str) -> None:
        """Write the whole page; ``file`` is the saved result that it speaks of."""
        with replacing(target) as partial:
            stream = (
                _templates().get_template(self.template).stream(self.context, layout="page.html", file=file)
            )
            stream.dump(str(partial), encoding="utf-8", errors="xmlcharrefreplace")


def document_page(
    blocks: Sequence[Block],
    finding: str,
    notes: Sequence[Note],
    record: Mapping[str, Any],
    priors: Mapping[str, Any],
) -> Page:
    """Return the page of a result that has no template of its own: its finding and warnings, then its blocks."""
    from sirvfit.report.pictures import picture  # matplotlib is slow to import

    given = {name: record.get(name) for name in ("place", "start", "as_of", "weeks", "population", "seed")}
    context = {
        "blocks": blocks,
        "finding": finding,
        "picture": picture,
        "warnings": [text.sentence(note.text) for note in notes if note.level == "warning"],
        "notes": [note for note in notes if note.level != "warning"],
        "converged": record.get("diagnostics", record).get("converged", True),
        "settings": setting_rows(given | record.get("spec", {}) | record.get("versions", {})),
        "priors": prior_rows(priors),
    }
    return Page("document.html", context)


def setting_rows(settings: Mapping[str, Any]) -> list[list[str]]:
    """Return each setting's name and value, in full so that it can be typed again. Priors have a table of their own."""
    rows = []
    for name, value in settings.items():
        if value is not None and name not in ("priors", "truncation"):
            shown = value["name"] if name == "disease" else value
            rows.append([name, str(shown).lower() if isinstance(shown, bool) else str(shown)])
    return rows


def prior_rows(priors: Mapping[str, Any]) -> list[list[str]]:
    """Pairs of a name and its prior, from the priors as a model file spells them."""
    rows = []
    for name, prior in priors.items():
        if isinstance(prior, Mapping):
            numbers = ", ".join(f"{key} {value:.6g}" for key, value in prior.items() if key != "dist")
            rows.append([name, f"{prior['dist']}: {numbers}"])
        else:
            rows.append([name, f"fixed at {prior}"])
    return rows
