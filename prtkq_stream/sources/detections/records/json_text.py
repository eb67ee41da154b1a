"""JSON read a value at a time, so that a list of any length takes little memory.

The standard decoder reads each member. Unlike the event parsers, it lets us refuse a repeated key
and name the line of a fault.
"""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

import orjson

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.model import BadValueError
from prtkq_stream.sources.detections.records.batch import plain
from prtkq_stream.sources.detections.records.numbers import shown

# GeoJSON text sequences put a record separator before each value.
_SPACE = re.compile(r"[\s\x1e]*")
_TOKEN = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"?|[][{},]')
_CLOSERS = {"[": "]", "{": "}"}
_FIRST_KEY = re.compile(r'\{\s*"[^"]*"\s*:\s*(?:"Feature")?')
_RUN_CHARACTERS = 2**15
_SINGLY_AFTER_FAILURE = 64
_LONGEST_TOKEN = 64
_SMALL_CHARACTERS = 2**20
_TOO_LARGE: Any = object()


class Members:
    """The list under a key of a large object, to be read before anything else."""

    def __init__(self, holder: dict[str, Any], values: Iterator[Any]) -> None:
        self.holder, self.values = holder, values
        """The holder has the members before the list, and gains the rest once it is read."""


class JsonText:
    def __init__(self, chunks: Iterable[str], origin: str) -> None:
        self._chunks, self._origin = iter(chunks), origin
        self._text, self._at, self._ended = "", 0, False
        self._line, self._column = 1, 0  # of the start of `_text`
        self.top_lists = 0
        """How many of the top-level values begun so far are lists."""
        self._decode = json.JSONDecoder(object_pairs_hook=_without_repeats).raw_decode

    def values(self, streamed: str | None = None) -> Iterator[Any]:
        """The top-level values: one, or several as in JSON Lines. A list counts as its members.

        A large object that has a list under the plain name `streamed` comes as Members.
        """
        if not self._peek():
            raise DocumentError(f"{self._origin}: the file is empty")
        while opening := self._peek():
            if opening == "[":
                self.top_lists += 1
                yield from self._members()
            elif opening == "{" and streamed:
                value = self._value(_SMALL_CHARACTERS)
                yield self._large_object(streamed) if value is _TOO_LARGE else value
            else:
                yield self._value()

    def _large_object(self, streamed: str) -> dict[str, Any] | Members:
        holder: dict[str, Any] = {}
        keys = self._keys(holder)

        def members() -> Iterator[Any]:
            yield from self._members()
            for key in keys:
                holder[key] = self._value()

        for key in keys:
            if plain(key) == streamed and self._peek() == "[":
                holder[key] = []
                return Members(holder, members())
            holder[key] = self._value()
        return holder

    def _members(self) -> Iterator[Any]:
        singly = 0
        for _ in self._separated("]"):
            if singly == 0 and (run := self._run_of_objects()):
                yield from run
            else:
                singly = (singly or _SINGLY_AFTER_FAILURE) - 1
                yield self._value()

    def _run_of_objects(self) -> list[Any] | None:
        """Many members in one call, up to what seems to be the end of one. None if it is not."""
        self._peek()
        window = self._text[self._at : self._at + _RUN_CHARACTERS]
        opening = _FIRST_KEY.match(window)
        last = window.rfind(opening[0]) if opening else 0
        text = window[:last].rstrip()
        if not text.endswith(",") or "\\u003" in text:
            return None
        try:
            run: list[Any] = json.loads(f"[{text[:-1]}]")
            # A repeated key would be written back once, and so lose its colon.
            if orjson.dumps(run).count(b":") != text.count(":"):
                return None
        except (ValueError, RecursionError, orjson.JSONEncodeError):
            return None
        self._at += len(text) - 1
        return run

    def _keys(self, holder: dict[str, Any]) -> Iterator[str]:
        for _ in self._separated("}"):
            self._expect('"', "Expecting property name enclosed in double quotes")
            key = self._value()
            if key in holder:
                raise DocumentError(f"{self._origin}: an object gives {shown(key)} twice")
            self._expect(":", "Expecting ':' delimiter")
            self._at += 1
            yield key

    def _separated(self, closer: str) -> Iterator[None]:
        self._at += 1
        if self._peek() != closer:
            yield
            while self._peek() != closer:
                self._expect(",", "Expecting ',' delimiter")
                self._at += 1
                yield
        self._at += 1

    def _expect(self, character: str, complaint: str) -> None:
        if self._peek() != character:
            raise self._fault(self._at, complaint)

    def _peek(self) -> str:
        """The next character that is no space, or none at the end."""
        while (character := self._text[self._at : self._at + 1]) <= " ":
            self._at = _SPACE.match(self._text, self._at).end()  # type: ignore[union-attr]
            if self._at < len(self._text) or not self._read_more():
                return self._text[self._at : self._at + 1]
        return character

    def _value(self, limit: int | None = None) -> Any:
        self._peek()
        while True:
            safe = len(self._text) - _LONGEST_TOKEN  # a token past this may have been cut short
            try:
                value, end = self._decode(self._text, self._at)
                if end <= safe or self._ended:
                    self._at = end
                    return value
            except json.JSONDecodeError as error:
                if self._ended or (error.pos <= safe and not error.msg.startswith("Unterminated")):
                    raise self._fault(error.pos, error.msg) from None
            except RecursionError:
                raise DocumentError(f"{self._origin}: the JSON is nested too deeply") from None
            except (BadValueError, ValueError) as error:
                raise DocumentError(f"{self._origin}: {error}") from None
            if limit and len(self._text) - self._at > limit:
                return _TOO_LARGE
            self._read_more()

    def _read_more(self) -> bool:
        """At least as much as is left, so that a long value costs linear time."""
        self._line, self._column = self._place(self._at)
        pieces = [self._text[self._at :]]
        wanted = len(pieces[0])
        for piece in self._chunks:
            pieces.append(piece)
            if (wanted := wanted - len(piece)) < 0:
                break
        else:
            self._ended = True
        self._text, self._at = "".join(pieces), 0
        return len(self._text) > len(pieces[0])

    def _place(self, at: int) -> tuple[int, int]:
        lines = self._text.count("\n", 0, at)
        column = at - self._text.rfind("\n", 0, at) - 1 if lines else self._column + at
        return self._line + lines, column

    def _fault(self, at: int, complaint: str) -> DocumentError:
        line, column = self._place(at)
        return DocumentError(
            f"{self._origin}:{line}: not valid JSON at column {column + 1} ({complaint})"
        )


def first_value(head: str) -> Any:
    """The first value of a text that may be cut short, as far as it goes. None if it is no JSON."""
    closers: list[str] = []
    end, missing = 0, ""
    for token in _TOKEN.finditer(head):
        if token[0] in _CLOSERS:
            closers.append(_CLOSERS[token[0]])
            if len(closers) > _LONGEST_TOKEN:
                return None
        elif token[0] == ",":
            end, missing = token.start(), "".join(reversed(closers))
        elif token[0] in ("]", "}"):
            del closers[-1:]
            if not closers:
                end, missing = token.end(), ""
                break
    try:
        return json.loads(head[:end].strip() + missing)
    except ValueError:
        return None


def list_under(holder: dict[str, Any], key: str, origin: str) -> list[Any]:
    members = holder.get(key, [])
    if not isinstance(members, list):
        raise DocumentError(f"{origin}: {key!r} must be a list, not {shown(members)}")
    return members


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        for key, value in pairs:
            if members[key] is not value and members[key] != value:
                raise BadValueError(f"an object gives {shown(key)} two different values")
    return members
