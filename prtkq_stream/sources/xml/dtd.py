"""Reads what a DOCTYPE declares: entities, and default probabilities and namespaces.

libxml2 is never allowed to load a DTD. It fails on Windows paths before asking a resolver, and
lxml swaps resolvers process-wide, so one thread could undo another's. Expat opens nothing itself.
It knows only the names of XML's fourth edition, so it is shown other characters in disguise.
"""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO
from xml.parsers import expat

from prtkq_stream.sources.document import Document
from prtkq_stream.sources.xml.decoding import to_utf8
from prtkq_stream.sources.xml.refusal import ENTITY_BOMB, NOT_UTF8, Refusal

MAX_DTD_BYTES = 2**20
_MAX_DTD_FILES = 200
_MAX_NESTED_ENTITIES = 2_000  # Expat recurses along a chain of them
_MAX_DEFAULTS = 16  # for one element
_DTD_SUFFIXES = (".dtd", ".ent", ".mod")
_DISGUISE = "\u1e9b"  # a letter that Expat knows, and nobody uses
_DISGUISED = _DISGUISE + "([0-9a-f]{5})"
_NAME_CHARACTER = (
    "[\xc0-\xd6\xd8-\xf6\xf8-\u037d\u037f-\u1fff\u200c\u200d\u203f\u2040\u2070-\u218f"
    "\u2c00-\u2fef\u3001-\ud7ff\uf900-\ufdcf\ufdf0-\ufffd\U00010000-\U000effff]"
)


@dataclass(slots=True)
class Declarations:
    entities: dict[str, str] = field(default_factory=dict)
    """Replacement text, by name."""
    external: set[str] = field(default_factory=set)
    """Entities that stand for a file or URL."""
    defaults: dict[str, dict[str, str]] = field(default_factory=dict)
    """Attribute values, by element and attribute."""


def read_declarations(prolog: bytes, document: Document) -> Declarations:
    """Read `prolog`, the UTF-8 text before the root, and any DTD it names in the same folder."""
    try:
        text = prolog.decode()
    except UnicodeDecodeError as error:
        line = prolog.count(b"\n", 0, error.start) + 1
        raise Refusal(NOT_UTF8, line) from None
    reader = _DtdReader(document)
    parser = reader.parsers[0]
    try:
        parser.Parse(_disguised(text) + "<root/>", True)
    except expat.ExpatError as error:
        raise Refusal(_cause(error, "DOCTYPE"), error.lineno) from None
    except Refusal as refusal:
        raise Refusal(str(refusal), parser.CurrentLineNumber) from None
    finally:
        reader.parsers.clear()  # they and the reader refer to each other
    return reader.found


class _DtdReader:
    def __init__(self, document: Document) -> None:
        self.found = Declarations()
        self._document = document
        self._bytes_left = MAX_DTD_BYTES
        self._nested = self._files = 0
        parser = expat.ParserCreate("utf-8")
        parser.SetParamEntityParsing(expat.XML_PARAM_ENTITY_PARSING_ALWAYS)
        parser.EntityDeclHandler = self._declare_entity
        parser.AttlistDeclHandler = self._declare_attribute
        parser.ExternalEntityRefHandler = self._include
        self.parsers = [parser]

    def _declare_entity(self, name: str, is_parameter: bool, value: str | None, *_: object) -> None:
        name, value = _revealed(name), value and _revealed(value)
        if value and ("&" in value or "%" in value):
            self._nested += 1
        if self._nested > _MAX_NESTED_ENTITIES or len(value or "") > MAX_DTD_BYTES:
            raise Refusal(ENTITY_BOMB)
        if is_parameter:
            return
        if value is None:
            self.found.external.add(name)
        else:
            self.found.entities[name] = value

    def _declare_attribute(
        self, element: str, name: str, _type: str, default: str | None, _required: bool
    ) -> None:
        element, name, default = _revealed(element), _revealed(name), default and _revealed(default)
        is_probability = (
            name.rpartition(":")[2].lower() == self._document.dialect.prob_attribute.lower()
        )
        if default is not None and (is_probability or name.partition(":")[0] == "xmlns"):
            defaults = self.found.defaults.setdefault(element, {})
            defaults.setdefault(name, default)
            if len(defaults) > _MAX_DEFAULTS or len(default) > 1024:
                raise Refusal(f"the DTD gives <{element}> too many or too long defaults")

    def _include(
        self, context: str | None, _base: str | None, system_id: str | None, _public: str | None
    ) -> int:
        system_id = _revealed(system_id or "")
        # Parsing nothing, unlike declining, keeps later declarations in force.
        text = self._read(re.split(r"[/\\:]", system_id)[-1])
        self.parsers.append(self.parsers[-1].ExternalEntityParserCreate(context))
        try:
            self.parsers[-1].Parse(_disguised(text), True)
        except expat.ExpatError as error:
            raise Refusal(_cause(error, f"DTD {system_id}, line {error.lineno}")) from None
        finally:
            self.parsers.pop()
        return 1

    def _read(self, name: str) -> str:
        """The DTD of that name beside the document, wherever its path or URL says it is."""
        try:
            if (file := _open_beside(self._document.folder, name)) is None:
                return ""
            with file:
                text = file.read(self._bytes_left + 1)
        except OSError as error:
            raise Refusal(f"the DTD {name} cannot be read: {error.strerror}") from None
        self._bytes_left -= len(text)
        self._files += 1
        if self._bytes_left < 0 or self._files > _MAX_DTD_FILES:
            raise Refusal(f"the DTD is past the limit of 1 MiB or {_MAX_DTD_FILES} files")
        return _decoded(text, name, self._document.encoding)


def _decoded(dtd: bytes, name: str, given_encoding: str | None) -> str:
    """The user's word is about the document, so it comes after the DTD's own."""
    for encoding in dict.fromkeys((None, given_encoding)):
        try:
            return b"".join(
                to_utf8(iter([dtd]), Document(name, name, dtd, encoding=encoding))
            ).decode()
        except UnicodeDecodeError:
            cause = NOT_UTF8
        except Refusal as refusal:
            cause = str(refusal)
    raise Refusal(f"the DTD {name} cannot be decoded: {cause}")


def _disguised(text: str) -> str:
    if text.isascii():
        return text
    return re.sub(_NAME_CHARACTER, lambda found: f"{_DISGUISE}{ord(found[0]):05x}", text)


def _revealed(text: str) -> str:
    return text if text.isascii() else re.sub(_DISGUISED, _character, text)


def _character(disguised: re.Match[str]) -> str:
    character = chr(int(disguised[1], 16))
    return character if re.match(_NAME_CHARACTER, character) else disguised[0]


def _open_beside(
    folder: Path | Callable[[str], BinaryIO | None] | None, name: str
) -> BinaryIO | None:
    if folder is None or not name.lower().endswith(_DTD_SUFFIXES):
        return None
    if not isinstance(folder, Path):
        return folder(name)
    path = folder / name
    # Unlike Path's, these functions answer no to a name that is too long.
    return path.open("rb") if os.path.isfile(path) and not os.path.islink(path) else None  # noqa: PTH113, PTH114


def _cause(error: expat.ExpatError, place: str) -> str:
    message = expat.ErrorString(error.code)
    return ENTITY_BOMB if "amplification" in message else f"malformed {place}: {message}"
