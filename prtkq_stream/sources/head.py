"""A file's first bytes, in a form that formats can be told by whatever the encoding."""

import re
from functools import cache
from typing import NamedTuple

# ASCII survives in UTF-16 and UTF-32 once byte-order marks and zeros are dropped.
_PADDING = b"\x00\xef\xbb\xbf\xfe\xff"
_ASIDES = re.compile(rb"<!--.*?(?:-->|\Z)|<\?.*?(?:\?>|\Z)", re.DOTALL)
_DOCTYPE_OR_ROOT = re.compile(rb"<(?:!doctype\s+)?(?:[^\s<>/:]+:)?([^\s<>/\[]+)")


class Head(NamedTuple):
    text: bytes
    """In lower case, without leading space or XML's comments. Only its ASCII means anything."""
    root: str | None
    """The local name of the root element, or None if the file is not markup."""

    @classmethod
    def of(cls, first_bytes: bytes) -> "Head":
        text = first_bytes.translate(None, _PADDING).lstrip().lower()
        if not text.startswith(b"<"):
            return cls(text, None)
        text = _ASIDES.sub(b"", text)
        root = _DOCTYPE_OR_ROOT.search(text)
        return cls(text, root[1].decode("ascii", "replace") if root else "")

    def has(self, pattern: bytes) -> bool:
        return re.search(pattern, self.text) is not None

    def starts_with(self, pattern: bytes) -> bool:
        return re.match(pattern, self.text) is not None

    def has_members(self, *names: str) -> bool:
        """Whether it is JSON with all these members, at any depth, in camel or snake case."""
        return self.text.startswith((b"{", b"[")) and all(map(self.has, map(_member, names)))


@cache
def _member(name: str) -> bytes:
    return rb'"%b"\s*:' % re.sub("(?<=[a-z])(?=[A-Z])", "_?", name).lower().encode()
