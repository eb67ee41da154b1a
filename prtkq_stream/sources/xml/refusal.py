"""Why a document is refused, and the parser's complaints put into our words."""

from collections.abc import Collection, Iterable

from lxml import etree

from prtkq_stream.errors import DocumentError
from prtkq_stream.limits import MAX_DEPTH

ENCODING_REMEDY = "name its encoding with --encoding, such as --encoding cp1252"
NOT_UTF8 = f"the bytes are not valid UTF-8; {ENCODING_REMEDY}"
STRAY_CONTENT = "stray content or a second document; there must be exactly one root element here"
ENTITY_BOMB = "its entities expand to far more than its own size"
# To us a namespace is only a name, and an xml:id only an attribute.
_OVERLOOKED = ("WAR_NS_URI", "DTD_ID_REDEFINED", "DTD_XMLID_VALUE")


class Refusal(Exception):
    """Raised by a stage that does not know the document's name, and often not the line."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line

    def located(self, origin: str, line_reached: int) -> DocumentError:
        return DocumentError(f"{origin}:{self.line or line_reached}: {self}")


def first_refusal(log: Iterable[etree._LogEntry], external: Collection[str]) -> Refusal | None:
    """The first complaint that matters. `external` names the entities we declined to read."""
    for entry in log:
        if entry.level >= etree.ErrorLevels.ERROR and entry.type_name not in _OVERLOOKED:
            return Refusal(_cause(entry.type_name, entry.message, external), entry.line)
    return None


def _cause(kind: str, message: str, external: Collection[str]) -> str:
    message = " ".join(message.split())[:300]
    if kind == "ERR_NO_MEMORY":
        raise MemoryError
    if kind == "ERR_INVALID_ENCODING":
        return NOT_UTF8
    if kind.endswith("UNDECLARED_ENTITY") and "'" in message:
        name = message.split("'")[1]
        if name in external:
            return f"&{name}; is an external entity, and those are never read; paste in its text"
        return f"unknown entity &{name}; is not in a DTD beside the file, nor one of HTML's"
    if kind in ("ERR_DOCUMENT_END", "ERR_RESERVED_XML_NAME"):
        return STRAY_CONTENT
    if "amplification" in message:
        return ENTITY_BOMB
    if "Excessive depth" in message:
        return f"elements nest past the depth limit of {MAX_DEPTH:,}"
    return f"malformed XML: {message}"
