"""Tells the markup formats apart, and from everything else, by a file's first bytes."""

import re
from typing import Literal

# ASCII survives in UTF-16 and UTF-32 once byte-order marks and zeros are dropped.
_PADDING = b"\x00\xef\xbb\xbf\xfe\xff"
_ASIDES = re.compile(rb"<!--.*?(?:-->|\Z)|<\?.*?(?:\?>|\Z)", re.DOTALL)
_DOCTYPE_OR_ROOT = re.compile(rb"<(?:!doctype\s+)?(?:[^\s<>/:]+:)?([^\s<>/\[]+)")
_HOCR_MARK = re.compile(rb"""(?:class\s*=\s*["']?(?:[\w-]+\s+)*ocrx?_|name\s*=\s*["']?ocr-)\w""")


def xml_format(head: bytes) -> Literal["alto", "hocr", "pxml"] | None:
    """The format of a file that starts with `head`: its first 64 KiB, already gunzipped."""
    markup = head.translate(None, _PADDING).lstrip().lower()
    if not markup.startswith(b"<"):
        return None
    markup = _ASIDES.sub(b"", markup)
    root = _DOCTYPE_OR_ROOT.search(markup)
    name = root[1] if root else b""
    if name == b"alto":
        return "alto"
    if name in (b"html", b"head", b"body", b"div") and _HOCR_MARK.search(markup):
        return "hocr"
    return "pxml"
