"""Files that no format recognises: what they hold, and how to say what that means."""

import re
import shlex
from contextlib import suppress

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.fields import CLASS_NAMES, SCORE_NAMES
from prtkq_stream.sources.detections.head import Head, Header
from prtkq_stream.sources.detections.readers.json_nested import ANY_KEY
from prtkq_stream.sources.detections.readers.json_paths import samples
from prtkq_stream.sources.detections.records.batch import Records
from prtkq_stream.sources.detections.records.nested_cells import opened
from prtkq_stream.sources.detections.records.objects import Objects
from prtkq_stream.sources.detections.records.rows import count_numbers
from prtkq_stream.sources.detections.records.table import tables
from prtkq_stream.sources.detections.unknown import COLUMNS_ADVICE, no_shape, numbers_within

_JSON_BOXES = re.compile(r'"(b?box(es)?|score|confidence|xmin)"\s*:', re.IGNORECASE)


def seems_to_hold_detections(head: Head) -> bool:
    """If not, it may well lie in a folder for some other reason."""
    return bool(_JSON_BOXES.search(head.text) if head.is_json else head.rows)


def likely_header(head: Head) -> Header | None:
    """The widest row that has no numbers."""
    wordy = [header for header in head.headers if not count_numbers(header.row)]
    return max(wordy, key=lambda header: (header.delimiter != " ", len(header.names)), default=None)


def unknown_layout(head: Head) -> str:
    if head.is_json:
        return _unknown_json(head)
    if records := _first_records(head):
        return no_shape(records, head.options.fields or {})
    if head.rows:
        first = " ".join(head.rows[0])
        return (
            f"cannot tell what the {len(head.rows[0])} columns of `{first:.100}` are; "
            f"{COLUMNS_ADVICE}, or give its --format"
        )
    return "cannot tell its format: it holds neither XML, nor JSON, nor a table; see --format"


def _first_records(head: Head) -> Records | None:
    if header := likely_header(head):
        with suppress(DocumentError):
            for table in tables([head.text], header.delimiter, ""):
                return opened(table.take(table.lines > header.row.line).under(header.row))
    return None


def _unknown_json(head: Head) -> str:
    found = list(samples(head))
    members = list(head.first_value.values()) if isinstance(head.first_value, dict) else []
    if members[1:] and all(
        type(one) is dict and one.keys() == members[0].keys() for one in members
    ):
        found = [((ANY_KEY,), Objects.of(members[:1], str))]
    if not found:
        return f"it holds no JSON objects; if it has rows of numbers, {COLUMNS_ADVICE}"
    path, records = max(found, key=lambda sample: _promise_of(sample[1]))
    advice = no_shape(records, head.options.fields or {})
    where = f"--field {shlex.quote('records=' + '.'.join(path))} " if path else ""
    return advice.replace("for example ", f"for example {where}")


def _promise_of(records: Records) -> tuple[bool, bool, int]:
    """Records of detections have numbers, most likely beside a class or a score."""
    count = sum(len(numbers_within(records.values(name)[0])) for name in records.names)
    return count > 1, not records.names.keys().isdisjoint(CLASS_NAMES + SCORE_NAMES), count
