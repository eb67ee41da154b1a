"""ISO 8601 times and intervals, as spans of microseconds since 1970 in UTC."""

import re
from calendar import monthrange
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_YEAR_OR_MONTH = re.compile(r"(\d{4})(?:-(\d\d))?", re.ASCII)
_DATE_ALONE = re.compile(r"\d{4}-\d\d-\d\d|\d{8}|\d{4}-?W\d\d-?\d", re.ASCII)
# Python takes any character between the date and the time, so 2026-03-01-05:00 would be 5 a.m.
_DATE_AND_TIME = re.compile(rf"({_DATE_ALONE.pattern})[T ].+", re.ASCII)


class TimeSpan(NamedTuple):
    """Both ends belong to it."""

    first: int
    last: int

    def overlaps(self, other: "TimeSpan") -> bool:
        return self.first <= other.last and other.first <= self.last


ALWAYS = TimeSpan(-(2**63), 2**63 - 1)


def parse_time(text: str) -> TimeSpan:
    """An instant, or a whole day, month or year. UTC unless a zone is given. Raises ValueError."""
    try:
        return _span(text.strip().upper())
    except (ValueError, OverflowError):
        raise ValueError(
            f"{text[:80]!r} is no ISO 8601 time, such as 2026-03-01 or 2026-03-01T10:00:00Z"
        ) from None


def parse_interval(text: str) -> TimeSpan:
    """FROM/TO, where `..` is an open end, or one time alone. Raises ValueError."""
    if "/" not in text:
        return parse_time(text)
    start, end = (
        ALWAYS if side.strip() in ("", "..") else parse_time(side) for side in text.split("/", 1)
    )
    if start.first > end.last:
        raise ValueError(f"{text[:80]!r} ends before it starts")
    return TimeSpan(start.first, end.last)


def _span(text: str) -> TimeSpan:
    if match := _YEAR_OR_MONTH.fullmatch(text):
        year, first_month, last_month = int(match[1]), int(match[2] or 1), int(match[2] or 12)
        last_day = monthrange(year, last_month)[1]
        return _days(date(year, first_month, 1), date(year, last_month, last_day))
    if _DATE_ALONE.fullmatch(text):
        return _days(date.fromisoformat(text), date.fromisoformat(text))
    if not _DATE_AND_TIME.fullmatch(text):
        raise ValueError(text)
    instant = _microseconds(datetime.fromisoformat(text))
    return TimeSpan(instant, instant)


def _days(first: date, last: date) -> TimeSpan:
    return TimeSpan(
        _microseconds(datetime.combine(first, time.min)),
        _microseconds(datetime.combine(last, time.max)),
    )


def _microseconds(moment: datetime) -> int:
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // timedelta(microseconds=1)
