"""What every input format becomes: one XML document with an id."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

# Attributes in this namespace come back with answers, under their local names, but are not
# search words. On the root, a few are instructions for reading the document instead.
META_NAMESPACE = "urn:prtkq:meta"
INSTRUCTIONS = ("tag-words", "certain", "prob-attribute", "score-scale")
LONGITUDE_LATITUDE = "OGC:CRS84"


@dataclass(frozen=True, slots=True)
class Dialect:
    """How a document spells its probabilities."""

    prob_attribute: str = "prob"
    certain: bool = False
    """Read every element as ordinary and every attribute as words."""
    score_scale: float | None = None
    """The value of that attribute which means certainty, if not 1."""


@dataclass(frozen=True, slots=True)
class Document:
    id: str
    origin: str
    """What messages call it: a path, or a topic and offset."""
    content: bytes | Callable[[], BinaryIO]
    """The XML, gzip allowed, or a function that opens it. The reader closes what it opens."""
    dialect: Dialect = Dialect()
    folder: Path | Callable[[str], BinaryIO | None] | None = None
    """The one folder from which a DTD may be read; in an archive, what opens one by its name."""
    max_bytes: int | None = None
    """The most it may measure once decompressed."""
    encoding: str | None = None
    """The user's word on its encoding, which overrides the document's own."""
    meta: Mapping[str, str] | None = None
    """From `checked_meta`: attributes for the root, which override those it has."""
