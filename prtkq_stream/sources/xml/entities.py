"""Restates a document's entities as a self-contained DOCTYPE, and bounds what they expand to."""

import functools
import re
from collections.abc import Iterable, Mapping
from itertools import repeat

from prtkq_stream.sources.xml.dtd import Declarations
from prtkq_stream.sources.xml.refusal import ENTITY_BOMB, Refusal

_REFERENCE = re.compile(rb"&([^\s&;#<]+);")
_PREDEFINED = frozenset(("lt", "gt", "amp", "quot", "apos"))
_ESCAPES = {ord(mark): f"&#{ord(mark)};" for mark in '&%"<\t\n\r'}
_MAX_NESTING = 20
_BURST_BYTES = 4 * 2**20
_GROWTH_PER_BYTE = 4


def write_doctype(declarations: Declarations, whole_body: bytes | None) -> bytes:
    """A one-line DOCTYPE with HTML's entities as a fallback; given the body, only those in use."""
    own = _entity_declarations(declarations.entities)
    own += [
        f'<!ATTLIST {element} {name} CDATA "{value.translate(_ESCAPES)}">'
        for element, defaults in declarations.defaults.items()
        for name, value in defaults.items()
    ]
    names: Iterable[str]
    if whole_body is None:
        names = _html_entities()
    else:
        uses = _REFERENCE.findall(whole_body + "".join(declarations.entities.values()).encode())
        names = {name.decode(errors="replace") for name in set(uses)} - _PREDEFINED
    fallback = [
        _html_entities().get(name, "") for name in names if name not in declarations.external
    ]
    # Of two declarations of a name, the first holds.
    return f"<!DOCTYPE root [{''.join(own + fallback)}]>".encode()


def _entity_declarations(entities: Mapping[str, str]) -> list[str]:
    return [
        f'<!ENTITY {name} "{text.translate(_ESCAPES)}">'
        for name, text in entities.items()
        if name not in _PREDEFINED
    ]


@functools.cache
def _html_entities() -> dict[str, str]:
    """The declaration of each, by name."""
    from html.entities import html5

    texts = {
        name[:-1]: text.translate(_ESCAPES)
        for name, text in html5.items()
        if name.endswith(";") and name[:-1] not in _PREDEFINED
    }
    return dict(zip(texts, _entity_declarations(texts), strict=True))


class ExpansionBudget:
    """Refuses entities that would add megabytes at once.

    libxml2 only bounds expansion against all it has read, so a long harmless start would buy a
    burst of gigabytes. Here credit is earned by reading too, but cannot be hoarded.
    """

    def __init__(self, entities: Mapping[str, str]) -> None:
        self._texts = {name.encode(): text.encode() for name, text in entities.items()}
        self._sizes: dict[bytes, int] = {}
        added = ((name, self._size(name, 0) - len(name) - len("&;")) for name in self._texts)
        self._added = {name: size for name, size in added if size > 0}
        self._longest_reference = max(map(len, self._added), default=0) + len("&;")
        self._credit = _BURST_BYTES
        self._cut_reference = b""

    def spend(self, chunk: bytes) -> int:
        """Return how many bytes the references in `chunk` add."""
        if not self._added:
            return 0
        text = self._cut_reference + chunk
        _, ampersand, last = text[-self._longest_reference :].rpartition(b"&")
        self._cut_reference = ampersand + last if ampersand and b";" not in last else b""
        added = sum(map(self._added.get, _REFERENCE.findall(text), repeat(0)))
        self._credit = min(self._credit + _GROWTH_PER_BYTE * len(chunk), _BURST_BYTES) - added
        if self._credit < 0:
            raise Refusal(ENTITY_BOMB)
        return added

    def _size(self, name: bytes, nesting: int) -> int:
        if name not in self._sizes:
            if nesting > _MAX_NESTING:
                raise Refusal(f"its entities form a loop, or nest over {_MAX_NESTING} deep")
            text = self._texts.get(name, b"")
            inner = sum(self._size(inner, nesting + 1) for inner in _REFERENCE.findall(text))
            self._sizes[name] = len(text) + inner
        return self._sizes[name]
