"""What a user says about whole documents, which becomes `m:` attributes of their roots."""

import logging
import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from numbers import Real

from lxml import etree

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.document import INSTRUCTIONS, Document
from prtkq_stream.sources.meta_table import read_meta_table
from prtkq_stream.times import parse_time

MAX_META_KEYS = 1_000
MAX_META_CHARACTERS = 65_536

_MEANINGFUL = ("time", "pixel-size", "picture")
_RESERVED = {
    "document": "--where takes it for the id",
    **dict.fromkeys(("bbox", "polygon"), "it gives an element's shape"),
    **dict.fromkeys(INSTRUCTIONS, "it tells how XML is to be read"),
}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

log = logging.getLogger(__name__)


def checked_meta(meta: object, origin: str) -> dict[str, str]:
    """Spell each value as text, and drop those that are None. `origin` starts any message."""
    if meta is None:
        return {}
    if not isinstance(meta, Mapping):
        raise DocumentError(f"{origin}: meta maps keys to values; it is no {type(meta).__name__}")
    if len(meta) > MAX_META_KEYS:
        raise DocumentError(f"{origin}: meta is past the limit of {MAX_META_KEYS:,} keys")
    try:
        return {_key(key): _value(key, value) for key, value in meta.items() if value is not None}
    except ValueError as error:
        raise DocumentError(f"{origin}: {error}") from None


def _key(key: object) -> str:
    if not isinstance(key, str) or not _is_name(key):
        raise ValueError(
            f"{str(key)[:80]!r} cannot be a key; a key starts with a letter, and has only "
            "letters, digits, -, _ and ."
        )
    if key in _RESERVED:
        raise ValueError(f"{key!r} cannot be a key, since {_RESERVED[key]}")
    return key


def _is_name(key: str) -> bool:
    try:
        return len(key) <= 255 and etree.QName(key).localname == key
    except ValueError:
        return False


def _value(key: str, value: object) -> str:
    text = _spelled(key, value)
    if len(text) > MAX_META_CHARACTERS:
        raise ValueError(f"{key!r} is past the limit of {MAX_META_CHARACTERS:,} characters")
    if bad := _NOT_IN_XML.search(text):
        raise ValueError(f"the value of {key!r} has {bad[0]!a}, which XML cannot hold")
    if key == "time":
        try:
            parse_time(text)
        except ValueError as error:
            raise ValueError(f"the time {error}") from None
    return _pixel_size(text) if key == "pixel-size" else text


def _spelled(key: str, value: object) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, str | Real | os.PathLike):
        return str(value).strip()
    raise ValueError(f"the value of {key!r} is a {type(value).__name__}, not text or a number")


def _pixel_size(text: str) -> str:
    # 1,500 could be either of two sizes.
    is_ambiguous = re.fullmatch(r"[1-9]\d{0,2},\d{3}", text)
    spelling = text if is_ambiguous else text.replace(",", ".")
    try:
        if spelling.isascii() and "_" not in spelling and 0 < float(spelling) < math.inf:
            return spelling
    except ValueError:
        pass
    raise ValueError(f"pixel-size is {text[:80]!r}, not a number of metres above 0, such as 0.3")


class Metadata:
    """`--meta` and `--meta-table` over one run. A table's cell outranks the flag."""

    def __init__(
        self, common: object, table: os.PathLike[str] | str | None, encoding: str | None
    ) -> None:
        self._common = checked_meta(common, "--meta")
        self._table = table
        self._rows: dict[str, dict[str, str]] = {}
        self._matched: set[str] = set()
        self._rowless, self._first_rowless = 0, ""
        keys: list[str] = []
        if table is not None:
            keys, rows = read_meta_table(os.fspath(table), encoding)
            checked_meta(dict.fromkeys(set(keys) - {"time", "pixel-size"}, ""), f"{table}")
            self._rows = {row.id: checked_meta(row.cells, row.place) for row in rows}
        _warn_of_near_misses([*self._common, *keys])

    def applied_to(self, document: Document) -> Document:
        row = self._rows.get(document.id)
        if row is not None:
            self._matched.add(document.id)
        elif self._table is not None:
            self._rowless += 1
            self._first_rowless = self._first_rowless or document.id
        if not row and not self._common:
            return document
        return replace(document, meta={**(document.meta or {}), **self._common, **(row or {})})

    def warn_of_mismatches(self) -> None:
        if unmatched := [id for id in self._rows if id not in self._matched]:
            sample = _sample(unmatched[0], len(unmatched))
            log.warning("%s: no document that was read has the id %s", self._table, sample)
        if self._rowless:
            sample = _sample(self._first_rowless, self._rowless)
            log.warning("%s: its first column lacks the id %s", self._table, sample)


def _sample(first: str, count: int) -> str:
    return f"{first[:200]!r}" + (f", or {count - 1:,} more" if count > 1 else "")


def _warn_of_near_misses(keys: Iterable[str]) -> None:
    meant = {key.replace("-", ""): key for key in _MEANINGFUL}
    for key in keys:
        if (right := meant.get(re.sub("[-_.]", "", key.lower()), key)) != key:
            log.warning("the key %r is only a label; spell it %r for it to count", key, right)
