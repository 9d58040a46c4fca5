"""`Result`: what every command returns."""

import copy
import io
import os
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

from sirvfit.analysis.results.folder import Content, write_run
from sirvfit.model.observation import DEATHS, without_fatality
from sirvfit.notes import Note, notes_of, routine_among, unused_among
from sirvfit.report.document import Alert, Block, Bullets, Figure, as_text
from sirvfit.report.html import Page, document_page
from sirvfit.report.text import counted, sentence

Summary = TypeVar("Summary", bound=Mapping[str, Any])
_LIMITS = "What this rests on"


class Result(Generic[Summary]):
    """A result that can be printed, turned into JSON, drawn, saved, opened with `load` and reported.

    A subclass names its ``_kind`` and its figure, and gives its record, its text and its files. The text has
    three parts: the answer (`_blocks`), what the answer rests on (`_limits`), and the rest (`_details`).
    """

    _kind: ClassVar[str]  # the stem of its JSON file and of its manifest
    _figure: ClassVar[tuple[str, str]]  # the name of the file that `plot` is saved in, and what it shows
    _results: Any

    def __str__(self) -> str:
        return self.to_text()

    def to_text(self, *, verbose: bool = False, notes: bool = True) -> str:
        """Return the result in words: the answer, then every warning, then what the answer rests on.

        Parameters
        ----------
        verbose : bool
            Add the details and diagnostics, and list the notes, as ``--verbose`` does.
        notes : bool
            Whether to end with the notes, or without ``verbose`` with their number.

        Returns
        -------
        str
            With the defaults, this is what ``print`` shows.

        Examples
        --------
        >>> import sirvfit
        >>> "Notes" in sirvfit.invert(sirvfit.simulate().series).to_text(verbose=True)
        True
        """
        first, *answer = self._blocks()
        warnings = [sentence(x.text) for x in dict.fromkeys(self.notes) if x.level == "warning"]
        # The answer may be a long table, so the top of the text says that warnings follow it.
        which = "warning" if len(warnings) == 1 else f"{len(warnings)} warnings"
        alert = [Alert(f"Read the {which} below before you use these figures.")] if warnings else []
        blocks: list[Block] = [first, *alert] if isinstance(first, str) else [*alert, first]
        blocks += [*answer, Bullets("Warnings", warnings), Bullets(_LIMITS, self._limits())]
        if verbose:
            blocks += self._details()
        if notes:
            unused = unused_among(dict.fromkeys(self.notes))
            listed = [*unused, *routine_among(self.notes)] if verbose else unused
            blocks.append(Bullets("Notes", [sentence(x) for x in listed]))
            if not verbose and (more := self._left_out("to_text(verbose=True)")):
                blocks.append(f"{more}.")
        return as_text(blocks)

    def _left_out(self, switch: str) -> str:
        """Say what the short text leaves out, and that ``switch`` shows it. Return "" if nothing is left out."""
        parts = ["more details"] if self._details() else []
        if routine := routine_among(self.notes):
            parts.append(f"{counted(len(routine), 'note')} (data repairs, assumptions)")
        return f"{switch} shows {' and '.join(parts)}" if parts else ""

    def _repr_html_(self) -> str:
        return self._page().fragment()

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        """Repairs to the data, assumptions, unused options and warnings. Each has a ``level`` and a ``place``."""
        return notes_of(self._results)

    @property
    def warnings(self) -> tuple[Note, ...]:
        """The notes that give reasons not to take the figures at face value."""
        results = getattr(self, "_results", {})
        if "warnings" in results:  # these leave out the warnings about the data
            return tuple(note for note in self.notes if note in results["warnings"])
        return tuple(note for note in self.notes if note.level == "warning")

    @property
    def complete(self) -> bool:
        """Whether every part of the run succeeded and every sampler converged."""
        return bool(getattr(self, "converged", True))

    def to_dict(self) -> Summary:
        """Return what the command prints with ``--json``."""
        return copy.deepcopy(self._results)

    def plot(self, axes: Any = None) -> Any:
        """Draw the result's figure, and return its matplotlib axes."""
        raise NotImplementedError

    def save(self, folder: str | os.PathLike[str], *, figures: bool = False) -> None:
        """Write the result to a folder that `sirvfit.load` opens.

        An earlier run is removed from the folder if it is of the same kind, or has a file of the same name.
        If the save fails, that run stays whole.

        Parameters
        ----------
        folder : path
            It is made if it does not exist.
        figures : bool
            Whether to write the figures too, as the command's ``--out`` does.
        """
        files = self._files()
        try:
            for name, draw in self._figures().items() if figures else ():
                files[name] = _as_png(draw)
        finally:  # a figure that fails must not cost the result
            write_run(Path(folder), self._kind, files)

    def _blocks(self) -> list[Block]:
        """Return the answer in words and tables, with its heading first."""
        raise NotImplementedError

    def _limits(self) -> list[str]:
        """Return the assumptions and priors that could make the answer wrong, though no check has failed."""
        return []

    def _details(self) -> list[Block]:
        """Return what only a verbose text and the page show."""
        return []

    def _all_blocks(self) -> list[Block]:
        return [*self._blocks(), Bullets(_LIMITS, self._limits()), *self._details()]

    def _finding(self) -> str:
        """Return the sentence with which the page leads, if the result has one."""
        return ""

    def _page_blocks(self) -> list[Block]:
        """Return the blocks of the page, which has room for more than a terminal."""
        heading, *rest = self._all_blocks()
        return [heading, Figure("", self.plot, f"{self._figure[1]}."), *rest]

    def _files(self) -> dict[str, Content]:
        """Return what `save` writes, by file name. A subclass adds its tables."""
        return {f"{self._kind}.json": self.to_dict()}

    def _figures(self) -> dict[str, Callable[[], Any]]:
        return {self._figure[0]: self.plot}

    def _page(self, progress: bool = False) -> Page:
        record = self.to_dict()
        priors = record.get("spec", {}).get("priors", {})
        if DEATHS.name not in record.get("signals", [DEATHS.name]):
            priors = without_fatality(priors)
        return document_page(self._page_blocks(), self._finding(), self.notes, record, priors)


def _as_png(draw: Callable[[], Any]) -> bytes:
    from sirvfit.report.style import save  # matplotlib is slow to import

    save(draw(), content := io.BytesIO())
    return content.getvalue()
