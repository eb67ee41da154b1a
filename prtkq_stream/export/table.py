"""Answers as flat rows, for spreadsheets and for a GIS's attribute table."""

import csv
import io
from typing import Any

from prtkq_stream.export.places import Box, corners_of
from prtkq_stream.result import Answer, Result

_COLUMNS = ("rank", "probability", "lower", "upper", "estimated", "document", "dewey", "path")
_PLACE_COLUMNS = (*Box._fields, "polygon", "crs")
# A spreadsheet would run a cell that starts with one of these.
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def answers_to_csv(result: Result) -> str:
    rows = [_row(rank, answer) for rank, answer in enumerate(result.answers, 1)]
    first = (*_COLUMNS, "tag", "snippet", *_PLACE_COLUMNS)
    columns = list(dict.fromkeys([*first, *(name for row in rows for name in row)]))
    text = io.StringIO()
    # Quoted, so that a program that splits at semicolons finds no formula inside a cell either.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    csv.writer(text).writerow(columns)
    writer.writerows([_as_text(row.get(name)) for name in columns] for row in rows)
    return text.getvalue()


def flat_fields(rank: int, answer: Answer) -> dict[str, Any]:
    """With evidence, each keyword gives the columns `count:KEYWORD` and `best:KEYWORD`.

    A near query's subject comes first, so where neighbours are of its class these describe them.
    """
    fields = {"rank": rank} | answer.to_dict() | {"crs": answer.attributes.get("crs")}
    del fields["attributes"]
    for evidence in answer.evidence or ():
        best = evidence.matches[0].probability if evidence.matches else 0.0
        fields |= {f"count:{evidence.keyword}": evidence.count, f"best:{evidence.keyword}": best}
    return fields


def _row(rank: int, answer: Answer) -> dict[str, Any]:
    row = flat_fields(rank, answer)
    row.pop("evidence", None)
    if corners := corners_of(answer.attributes):
        ring = ", ".join(f"{x:.12g} {y:.12g}" for x, y in (*corners, corners[0]))
        row |= Box.around(corners)._asdict() | {"polygon": f"POLYGON (({ring}))"}
    return row


def _as_text(cell: object) -> object:
    if isinstance(cell, str) and (cell.lstrip().startswith(_FORMULA_STARTS) or cell[:1].isspace()):
        return f"'{cell}"
    return cell
