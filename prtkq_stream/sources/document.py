"""What every input format becomes: one XML document with an id."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

# Attributes in this namespace come back with answers, under their local names, but are not
# search words. One is an instruction: tag-words="no" on the root keeps element names out too.
META_NAMESPACE = "urn:prtkq:meta"


@dataclass(frozen=True, slots=True)
class Dialect:
    """How a document spells its probabilities."""

    prob_attribute: str = "prob"
    certain: bool = False
    """Read every element as ordinary and every attribute as words."""


@dataclass(frozen=True, slots=True)
class Document:
    id: str
    origin: str
    """What messages call it: a path, or a topic and offset."""
    content: bytes | Callable[[], BinaryIO]
    """The XML, gzip allowed, or a function that opens it. The reader closes what it opens."""
    dialect: Dialect = Dialect()
    folder: Path | None = None
    """The one folder from which a DTD may be read."""
    max_bytes: int | None = None
    """The most it may measure once decompressed."""
    encoding: str | None = None
    """The user's word on its encoding, which overrides the document's own."""
