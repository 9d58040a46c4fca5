"""What a result says of its submission."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, NotRequired, TypedDict

from sirvfit.data import listing
from sirvfit.notes import Note


class Written(TypedDict):
    """One output type of one target that is in the file. A season's peak has no ``horizons``."""

    target: str
    output_type: str
    horizons: list[int]
    locations: list[str]


class NotMade(TypedDict):
    """Something that was asked for and is not in the file. None or an empty list stands for all."""

    target: str
    output_type: str | None
    horizons: list[int]
    locations: list[str]
    reason: str


class Submitted(TypedDict):
    """What was written to a hub.

    ``target`` and ``location`` join their names with commas. ``lacking`` has the values that the hub requires and
    the file has not yet, by column. Results that older releases saved have none of the keys after it.
    """

    file: str
    round: str
    target: str
    location: str
    horizons: list[int]
    lacking: dict[str, list[str]]
    written: NotRequired[list[Written]]
    not_made: NotRequired[list[NotMade]]
    caveats: NotRequired[list[str]]
    metadata: NotRequired[str]
    metadata_is_draft: NotRequired[bool]


def not_made(
    target: str,
    reason: str,
    output_type: str | None = None,
    horizon: int | None = None,
    location: str | None = None,
) -> NotMade:
    """Return the record of something that could not be made."""
    horizons, locations = [] if horizon is None else [horizon], [location] if location else []
    return NotMade(
        target=target, output_type=output_type, horizons=horizons, locations=locations, reason=reason
    )


def _joined(missing: Iterable[NotMade], field: Literal["locations", "horizons"]) -> list[NotMade]:
    """Join the entries that differ in one field alone."""
    found: dict[str, Any] = {}
    for entry in missing:
        held = found.setdefault(repr({**entry, field: None}), {**entry, field: []})
        held[field] = sorted({*held[field], *entry[field]})
    return list(found.values())


def gathered(last: Submitted, written: Iterable[Written], missing: Iterable[NotMade]) -> Submitted:
    """Return a record with these outputs, in which entries that differ only in their places or horizons are joined."""
    made: dict[tuple[str, str], Written] = {}
    for x in written:
        held = made.get((x["target"], x["output_type"]), x)
        made[x["target"], x["output_type"]] = x | {
            "horizons": sorted({*held["horizons"], *x["horizons"]}),
            "locations": list(dict.fromkeys(held["locations"] + x["locations"])),
        }
    return last | {
        "target": ", ".join(dict.fromkeys(target for target, _ in made)),
        "location": ", ".join(dict.fromkeys(name for x in made.values() for name in x["locations"])),
        "horizons": sorted({horizon for x in made.values() for horizon in x["horizons"]}),
        "written": list(made.values()),
        "not_made": _joined(_joined(missing, "locations"), "horizons"),
    }


def combined(parts: Sequence[Submitted]) -> Submitted:
    """Return one record of several additions to a file, given in their order."""
    caveats = list(dict.fromkeys(x for part in parts for x in part["caveats"]))
    written, missing = [x for p in parts for x in p["written"]], [x for p in parts for x in p["not_made"]]
    return gathered(parts[-1] | {"caveats": caveats}, written, missing)


def _at(horizons: Sequence[int]) -> str:
    noun = "horizon" if len(horizons) == 1 else "horizons"
    return f" at {noun} {', '.join(map(str, horizons))}" if horizons else ""


def described(missing: NotMade) -> str:
    """Say what was not made, and why."""
    what = repr(missing["target"])
    if missing["output_type"]:
        what += f" as {missing['output_type']}"
    what += _at(missing["horizons"])
    if missing["locations"]:
        what += f" for {listing(missing['locations'], 5)}"
    return f"{what}: {missing['reason']}"


def reminders(submitted: Submitted) -> list[str]:
    """Say what could not be made, and what is left for the user to do. An earlier release saved less of it."""
    notes = [f"could not make {described(x)}" for x in submitted.get("not_made", ())]
    notes += submitted.get("caveats", ())
    if submitted.get("metadata_is_draft"):
        notes.append(f"complete the model's description in {submitted['metadata']} before you submit")
    return notes


def submission_notes(submitted: Submitted) -> list[str]:
    """Say where a forecast went, what could not be made, and what the hub still requires."""
    notes = [f"the submission to round {submitted['round']} is {submitted['file']}"]
    for x in submitted["written"]:
        places = f" for {len(x['locations'])} places" if len(x["locations"]) > 1 else ""
        notes.append(f"wrote {x['target']!r} as {x['output_type']}{_at(x['horizons'])}{places}")
    notes += reminders(submitted)
    lacking = submitted["lacking"].items()
    return notes + [Note.warning(f"the hub also requires the {x} {listing(names)}") for x, names in lacking]
