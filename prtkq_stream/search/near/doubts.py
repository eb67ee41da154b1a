"""What users must hear about documents that have a near query's keywords."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from prtkq_stream.segment.parts import Pack, Part

_MAX_WARNINGS = 10


class Doubt(NamedTuple):
    has: str
    so: str


IN_DEGREES = Doubt(
    "coordinates in degrees", "the distance was taken as degrees; give it a unit, as in 50m"
)
IN_FRACTIONS = Doubt(
    "coordinates that seem to be fractions of a picture",
    "the whole picture counted as one pixel; index with --image-size WIDTHxHEIGHT",
)
MIXED = Doubt("shapes in different coordinate systems", "they were compared as they are written")
OFF_THE_MAP = Doubt("shapes outside the area that the crs covers", "those were left out")
TANGLED = Doubt(
    "keywords in a <poss> whose fate is tied to other shapes'",
    "the two were taken as independent, which is not exact",
)
NOT_SEARCHED = (
    "there is no scale for metres and nothing there was searched; give the distance as a bare "
    "number, or index in one crs or with --meta pixel-size=METRES"
)


def warnings_about(doubts: Iterable[tuple[Doubt, Part, Collection[int]]]) -> list[str]:
    """One for each kind of doubt, with an example."""
    found: dict[Doubt, tuple[str, int]] = {}
    for doubt, part, trees in doubts:
        example, count = found.get(doubt) or (id_of(part, min(trees)), 0)
        found[doubt] = example, count + len(trees)
    warnings = [
        f"{_documents(*documents)} {doubt.has}, so {doubt.so}" for doubt, documents in found.items()
    ]
    if len(warnings) > _MAX_WARNINGS:
        warnings[_MAX_WARNINGS:] = [f"and {len(warnings) - _MAX_WARNINGS:,} more such warnings"]
    return warnings


def id_of(part: Part, tree: int) -> str:
    return part.ids[tree] if isinstance(part, Pack) else part.id


def _documents(example: str, count: int) -> str:
    if count == 1:
        return f"the document {example!r} has"
    return f"{count:,} documents with these keywords, such as {example!r}, have"
